"""The one place where a file is opened and unpacked, and held to its limits."""

import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import IO, cast

from depotwise.formats.files import limits
from depotwise_solver.errors import InputError

FilePath = str | os.PathLike[str]

ZIP, PARQUET, NPY = b"PK\x03\x04", b"PAR1", b"\x93NUMPY"
GZIP = b"\x1f\x8b"

_HEAD_BYTES = 2**18
_BLOCK_BYTES = 2**22


class Source:
    """A file, gzipped or not, that can be read more than once."""

    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        self.path, self.encoding = Path(path), encoding
        self.name = os.fspath(path)

    @cached_property
    def head(self) -> bytes:
        """Enough of the content to tell its format."""
        with self.open() as stream:
            return stream.read(_HEAD_BYTES)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.path.open("rb") if self._piped is None else io.BytesIO(self._piped) as file:
                is_packed = file.read(len(GZIP)) == GZIP
                file.seek(0)
                yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if is_packed else file
        except EOFError:
            raise InputError("the gzip archive is truncated") from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"the gzip archive is damaged ({error})") from None
        except FileNotFoundError:
            raise InputError("there is no such file") from None
        except OSError as error:
            raise InputError(f"the file cannot be read: {error.strerror or error}") from None

    def read(self, most_lines: int | None = None) -> bytes:
        self.require_within(limits.FILE_BYTES, most_lines)
        with self.open() as stream:
            return stream.read()

    def require_within(self, most_bytes: int, most_lines: int | None = None) -> None:
        """Refuse a file with too many bytes or lines. It is read in blocks, to take little memory."""
        size = lines = 0
        with self.open() as stream:
            stored = self.path.stat().st_size
            for block in iter(partial(stream.read, _BLOCK_BYTES), b""):
                size += len(block)
                if max(size, stored) > most_bytes:
                    raise InputError(f"the file holds more than the limit of {most_bytes:,} bytes")
                if most_lines is not None:
                    lines += block.count(b"\n") or block.count(b"\r")
                    if lines > most_lines + limits.ROWS_ABOVE_HEADER:
                        raise InputError(f"the file has more than the limit of {most_lines:,} rows")

    @cached_property
    def _piped(self) -> bytes | None:
        """The content of a pipe or a device, kept because it can be read only once. None for a file."""
        if self.path.is_file():
            return None
        with self.path.open("rb") as file:
            return file.read(limits.FILE_BYTES + 1)
