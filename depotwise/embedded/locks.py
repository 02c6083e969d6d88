"""File locks. The system frees them when their holders die, so none is ever stale."""

import fcntl
from pathlib import Path
from typing import BinaryIO


def try_lock(file: BinaryIO, kind: int = fcntl.LOCK_EX) -> bool:
    """Take the lock on an open file, unless that would mean waiting."""
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_free(path: Path, kind: int = fcntl.LOCK_EX) -> bool:
    """Whether the lock could be taken now."""
    try:
        with path.open("rb") as file:
            return try_lock(file, kind)
    except (FileNotFoundError, IsADirectoryError):
        return True


def is_shared(path: Path) -> bool:
    """Whether the lock is held, and not exclusively."""
    return not is_free(path) and is_free(path, fcntl.LOCK_SH)
