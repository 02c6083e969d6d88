"""The decorators that compile kernels, and the cache that keeps them.

numba's own cache misses a change in a called function of another file, and needs a writable install. So
the cache lives in the user's cache folder, under a hash of the sources, the versions and the CPU.
"""

import hashlib
import os
import re
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])

whole = cast(Callable[[Any], int], np.int64)
"""Widens a narrow integer inside a kernel, which `int` does not. Each width would compile a step anew."""

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rf"^ *from ({_PACKAGE.name}[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_key(module: str) -> str:
    """A hash of all that a module's kernels may compile from: it, and what it imports of this package."""
    digest = hashlib.sha256(f"{sys.version}{numba.__version__}{np.__version__}".encode())
    digest.update(f"{binding.get_host_cpu_name()}{numba.config.BOUNDSCHECK}".encode())
    found, pending = set(), [module]
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += _imports(name)
    for name in sorted(found):
        digest.update(_source(name).encode())
    return digest.hexdigest()[:16]


@cache
def _source(module: str) -> str:
    """Empty for a name that is no module of this package."""
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    files = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return files[0].read_text(encoding="utf-8") if files else ""


@cache
def _imports(module: str) -> list[str]:
    """A name that is imported from a package may be a module too. Parsing the file would be slow."""
    found = []
    for origin, names in _IMPORT.findall(_source(module)):
        found += [origin, *(f"{origin}.{name}" for name in re.findall(r"\b[a-z]\w*", names))]
    return [name for name in found if _source(name)]


@cache
def cache_folder(module: str) -> Path:
    """The folder of a module's compiled kernels: under `DEPOTWISE_CACHE`, or else the user's cache folder."""
    root = Path(os.environ.get("DEPOTWISE_CACHE") or user_cache_path("depotwise"))
    try:
        return _writable(root / f"kernels-{cache_key(module)}")
    except OSError:
        return _writable(_temporary_root() / f"kernels-{cache_key(module)}")


def _writable(folder: Path) -> Path:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


def _temporary_root() -> Path:
    """The same for all of a user's processes, or each would compile anew. It holds code, so it is private."""
    with suppress(OSError, AttributeError):
        root = Path(tempfile.gettempdir(), f"depotwise-kernels-{os.geteuid()}")
        root.mkdir(mode=0o700, exist_ok=True)
        found = root.lstat()
        if stat.S_ISDIR(found.st_mode) and (found.st_uid, found.st_mode & 0o077) == (os.geteuid(), 0):
            return root
    return Path(tempfile.mkdtemp(prefix="depotwise-kernels-"))


def _compile(function: F, **options: bool) -> F:
    # numba reads the folder while it decorates; the user's own numba code keeps its setting.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder(function.__module__))
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def hot_kernel(function: F) -> F:
    """Compile a function that allocates nothing, without reference counting.

    Counting references to every array of a named tuple would cost more than most steps of a search.
    """
    return _compile(function, _nrt=False)


def step(function: F) -> F:
    """Compile a small part of a hot kernel. It is inlined, and only kernels can call it."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **options)(function))
