"""Finds the servers' binaries: builds that are installed on the system, and the copies in pip wheels."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

ENVIRONMENT = {"PATH": os.defpath, "LC_ALL": "C", "TZ": "UTC"}
"""All that a server inherits. A build is tried with the same, in case it depends on more."""

_SECONDS_TO_ANSWER = 5


def installed(programs: Sequence[str], version: str, *also_in: Path) -> Iterator[Path]:
    """Yield the folders, those of the PATH first, where each program's `--version` matches `version`."""
    # Links stay as they are, because Valkey acts on the name that it is called by.
    for folder in dict.fromkeys([*map(Path, os.get_exec_path()), *also_in]):
        if folder.is_absolute() and all(re.search(version, _version(folder / name)) for name in programs):
            yield folder


def in_wheel(package: str, pattern: str) -> Path:
    """Return the file that matches `pattern` in a package, unimported: its wrapper changes the system."""
    spec = find_spec(package)
    if spec is not None and spec.origin is not None:
        for binary in Path(spec.origin).parent.glob(pattern):
            return binary
    raise FileNotFoundError(f"the package {package} is not installed, or has no {pattern}")


def runnable(binary: Path) -> Path:
    """Return a binary that this system can load. A wheel may install where its binary cannot run."""
    with suppress(subprocess.TimeoutExpired):
        done = subprocess.run(
            [binary, "--version"], env=ENVIRONMENT, capture_output=True, timeout=_SECONDS_TO_ANSWER
        )
        if done.returncode:
            reason = " ".join(done.stderr.decode(errors="replace").split()) or f"status {done.returncode}"
            raise OSError(f"the wheel's build does not run on this system ({reason})")
    return binary


def announce(binary: Path) -> None:
    """Name the binary in the servers' log, which is the keeper's output."""
    print(f"starting {binary}", file=sys.stderr, flush=True)


def _version(binary: Path) -> str:
    try:
        return subprocess.check_output(
            [binary, "--version"], env=ENVIRONMENT, errors="replace", timeout=_SECONDS_TO_ANSWER
        )
    except (OSError, subprocess.SubprocessError):
        return ""
