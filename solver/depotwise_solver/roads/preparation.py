"""Turns an OpenStreetMap extract into a graph, once for each content and profile."""

import hashlib
import os
import re
import subprocess
from collections import deque
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from depotwise_solver.errors import InputError
from depotwise_solver.roads import graphs
from depotwise_solver.roads.local import BASE_NAME, bindings
from depotwise_solver.roads.network import Roads, RoadsError

PROFILES = "car", "bicycle", "foot"

Progress = Callable[[float], None]
"""Is told the share of some work that is done."""

_SUFFIXES = {
    rb"(?s).{0,16}OSMHeader": "pbf",
    rb"(\xef\xbb\xbf)?\s*<": "xml",
    rb"BZh": "bz2",
    rb"\x1f\x8b": "gz",
}
_SCRATCH = "cnbg", "cnbg_to_ebg", "ebg", "enw", "restrictions"
"""The files that only the contraction reads."""
_READING_SHARE = 0.25
_TICKS = {"extract": 40, "contract": 100}
"""About how many percentages each program prints: ten for each of its passes."""


def prepared(extract: Path, profile: str, progress: Progress) -> Roads:
    """`progress` hears nothing where the graph is there already."""
    suffix, script = _suffix(extract), _script(profile)
    index = graphs.root() / f"{_recipe(extract, script)}.txt"
    if not _known(index):
        progress(0)
        with graphs.workshop(index.stem) as (draft, lock):
            if not _known(index):
                _build(extract, suffix, script, draft, lock, progress)
                if not (graphs.root() / (digest := graphs.digest_of(draft))).is_dir():
                    draft.rename(graphs.root() / digest)
                index.write_text(digest)
    return Roads(extract.name, profile if profile in PROFILES else script.name, graph=index.read_text())


def _known(index: Path) -> bool:
    return index.is_file() and len(digest := index.read_text()) == 64 and (index.parent / digest).is_dir()


def _home() -> Path:
    return Path(bindings().__file__).parent


def _suffix(extract: Path) -> str:
    """OSRM goes by a file's name, and Depotwise by its content."""
    try:
        with extract.open("rb") as stream:
            head = stream.read(256)
    except OSError as error:
        raise InputError(f"{extract}: {error.strerror}") from None
    for pattern, suffix in _SUFFIXES.items():
        if re.match(pattern, head):
            return ".osm" if suffix == "xml" else f".osm.{suffix}"
    raise InputError(f"{extract}: this is no OpenStreetMap extract (.osm.pbf or .osm), or it is damaged")


def _script(profile: str) -> Path:
    if profile in PROFILES:
        return _home() / "share" / "profiles" / f"{profile}.lua"
    if not Path(profile).is_file():
        raise InputError(
            f"there is no profile {profile!r}; choose from {', '.join(PROFILES)}, or name a Lua file"
        )
    return Path(profile).absolute()


def _recipe(extract: Path, script: Path) -> str:
    """A profile may load the scripts beside it, and those in `lib`."""
    beside = sorted([*script.parent.glob("*.lua"), *script.parent.glob("lib/*.lua")])
    digests = b"".join(map(graphs.hashed, [extract, script, *beside]))
    return hashlib.sha256(version("osrm-bindings").encode() + digests).hexdigest()


def _build(extract: Path, suffix: str, script: Path, draft: Path, lock: int, progress: Progress) -> None:
    (source := draft / f"map{suffix}").symlink_to(extract.absolute())
    reading = ["--profile", str(script), "--output", str(draft / BASE_NAME), str(source)]
    if failure := _run("extract", reading, lock, lambda done: progress(_READING_SHARE * done)):
        raise _refusal(extract, script, failure.replace(str(source), extract.name))
    rest = 1 - _READING_SHARE
    if failure := _run(
        "contract", [str(draft / BASE_NAME)], lock, lambda done: progress(1 - rest * (1 - done))
    ):
        raise RoadsError(f"{extract}: OSRM could not prepare the graph: {failure}")
    for file in (source, *(draft / f"{BASE_NAME}.{name}" for name in _SCRATCH)):
        file.unlink(missing_ok=True)


def _refusal(extract: Path, script: Path, failure: str) -> InputError:
    if "no edges" in failure.lower():
        return InputError(f"{extract}: the extract has no roads that the profile {script.stem} may use")
    if re.search(r"\blua\b|profile|sol:", failure, re.IGNORECASE):
        return InputError(f"{script}: OSRM cannot run this profile: {failure}")
    return InputError(
        f"{extract}: the extract is damaged or incomplete; download it again. OSRM says: {failure}"
    )


def _run(program: str, arguments: list[str], lock: int, progress: Progress) -> str:
    """Return why the program failed, if it did. It shares the lock, in case it outlives this process."""
    command = [str(_home() / "bin" / f"osrm-{program}"), *arguments]
    variables = os.environ | {"LUA_PATH": f"{_home()}/share/profiles/?.lua;;"}
    last, ticks = deque([""], maxlen=20), 0
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=variables, pass_fds=[lock]
    ) as child:
        try:
            for line in child.stdout or ():
                last.append(re.sub(r"\x1b\[\d*m", "", line.decode(errors="replace")).strip())
                ticks += len(re.findall(rb"\d0%", line))
                progress(min(ticks / _TICKS[program], 1))
        except BaseException:
            child.kill()
            raise
    if child.returncode == 0:
        return ""
    if child.returncode in (-9, -15, -2):
        raise RoadsError(
            f"osrm-{program} was killed, perhaps for want of memory; cut the extract to the area"
        )
    errors = [line for line in last if re.search(r"\[error\]|what\(\)", line)] or [last[-1]]
    return re.sub(r"^(\[[^]]*\] *|what\(\): *)+", "", errors[-1]) or f"exit status {child.returncode}"
