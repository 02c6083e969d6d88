"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from depotwise.formats.files.text import FilePath
from depotwise_solver.errors import DepotwiseError, InputError


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a new file, which takes the place of `path` only if the block ends well."""
    target, draft = _start_draft(path)
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise DepotwiseError(f"{os.fspath(path)}: writing failed: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def require_writable(path: FilePath) -> None:
    _, draft = _start_draft(path)
    draft.unlink()


def _start_draft(path: FilePath) -> tuple[Path, Path]:
    target = Path(os.path.realpath(path))
    draft = target.parent / f".depotwise-{secrets.token_hex(8)}.part"
    try:
        if target.exists() and not target.is_file():
            cause = "it is a folder" if target.is_dir() else "it is not an ordinary file"
        elif target.exists() and not os.access(target, os.W_OK):
            cause = "it is read-only"
        else:
            draft.touch(exist_ok=False)
            return target, draft
    except FileNotFoundError:
        cause = "its folder does not exist"
    except OSError as error:
        cause = str(error.strerror)
    raise InputError(f"{os.fspath(path)}: the file cannot be written: {cause}")
