"""This machine's prepared graphs. Each is a folder, named by its digest, that appears only when whole."""

import fcntl
import hashlib
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from platformdirs import user_cache_path

from depotwise_solver.roads.engine import Engine
from depotwise_solver.roads.local import LocalEngine, bindings
from depotwise_solver.roads.network import Roads, RoadsError

Supplier = Callable[[str, Path], bool]
"""Writes the files of the graph with a digest into a folder, if it has that graph."""

suppliers: dict[str, Supplier] = {}
"""By any name. They are asked for a graph that was prepared elsewhere."""


def root() -> Path:
    return Path(os.environ.get("DEPOTWISE_CACHE") or user_cache_path("depotwise")) / "roads"


@lru_cache(maxsize=8)
def _engine(roads: Roads, _process: int) -> Engine:
    if roads.url:
        # The HTTP client is slow to load, and every problem passes through this module.
        from depotwise_solver.roads.server import ServerEngine

        return ServerEngine(roads)
    bindings()
    return LocalEngine(folder_of(roads), roads.anchor)


def engine_of(roads: Roads) -> Engine:
    return _engine(without_survey(roads), os.getpid())


def without_survey(roads: Roads) -> Roads:
    return roads if roads.survey is None else replace(roads, survey=None)


def folder_of(roads: Roads) -> Path:
    """The graph's folder, which is first fetched if need be."""
    if not re.fullmatch("[0-9a-f]{64}", roads.graph):
        raise RoadsError(f"{roads.graph!r} is not the digest of a road graph")
    if (folder := root() / roads.graph).is_dir():
        return folder
    with workshop(roads.graph) as (draft, _):
        if folder.is_dir():
            return folder
        if not any(supply(roads.graph, draft) for supply in list(suppliers.values())):
            raise RoadsError(f"the graph of {roads.name} is not on this machine; read the problem again")
        if digest_of(draft) != roads.graph:
            raise RoadsError(f"the stored graph of {roads.name} is damaged")
        return draft.rename(folder)


@contextmanager
def workshop(name: str) -> Iterator[tuple[Path, int]]:
    """An empty folder that one process has at a time, and its lock. What is left in it is removed."""
    try:
        root().mkdir(parents=True, exist_ok=True)
        lock = (root() / f"{name}.lock").open("w")
    except OSError as error:
        raise RoadsError(
            f"road graphs cannot be kept in {root()}: {error.strerror}; set DEPOTWISE_CACHE"
        ) from None
    draft = root() / f"{name}.draft"
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            yield draft, lock.fileno()
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def digest_of(folder: Path) -> str:
    return hashlib.sha256(
        b"".join(file.name.encode() + hashed(file) for file in files_of(folder))
    ).hexdigest()


def files_of(folder: Path) -> list[Path]:
    return sorted(folder.iterdir())


def hashed(file: Path) -> bytes:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()
