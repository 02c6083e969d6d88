"""The one place where a file's bytes become text."""

import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from depotwise.formats.files import limits
from depotwise.formats.files.encodings import decode, marked_encoding
from depotwise.formats.files.source import GZIP, NPY, PARQUET, ZIP, FilePath, Source
from depotwise_solver.errors import InfeasibleError, InputError

__all__ = ["FilePath", "line_at", "naming", "opening_of", "read_text", "streamed", "text_of"]

_OTHER_KINDS = {
    ZIP: "a ZIP archive or an XLSX workbook, which does not serve here",
    PARQUET: "a Parquet file, which does not serve here",
    NPY: "a NumPy array, which serves only as --distances or --durations",
    b"\xd0\xcf\x11\xe0": "an XLS workbook, or one with a password; save it as XLSX without one",
    b"BZh9": "a bzip2 archive; unpack it first",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it first",
    GZIP: "a gzip archive inside another; unpack it first",
    b"%PDF": "a PDF document, which Depotwise does not read",
}
_FENCE = re.compile(r"\A(\s*+)```.*")


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name before the message of any error about its content."""
    try:
        yield
    except (InputError, InfeasibleError) as error:
        raise type(error)(f"{path}: {error}") from None


def read_text(path: FilePath) -> str:
    return text_of(Source(path))


def text_of(source: Source, most_lines: int | None = None) -> str:
    """Return a file's text, unpacked, with plain line ends, and without byte order marks or end padding."""
    opening_of(source)
    text = _tidied(decode(source.read(most_lines), source.encoding, source.name))
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def opening_of(source: Source) -> str:
    """The start of the text, good enough to tell the format."""
    for signature, kind in _OTHER_KINDS.items():
        if source.head.startswith(signature):
            raise InputError(f"this is {kind}")
    return _tidied(source.head.decode(marked_encoding(source.head) or "utf-8", "replace"))


@contextmanager
def streamed(source: Source, most_lines: int | None = None) -> Iterator[io.TextIOBase]:
    """Yield a matrix file as a stream of text, since it may be too large for memory."""
    source.require_within(limits.MATRIX_FILE_BYTES, most_lines)
    encoding = marked_encoding(source.head) or "utf-8"
    with source.open() as stream:
        is_small = len(stream.read(2**24)) < 2**24
        stream.seek(0)
        if is_small:
            yield io.StringIO(text_of(source))
        elif encoding == "utf-8" and "\ufffd" in opening_of(source)[:-1]:
            yield io.TextIOWrapper(stream, source.encoding or "cp1252", "replace")
        else:
            yield io.TextIOWrapper(stream, "utf-8-sig" if encoding == "utf-8" else encoding, "replace")


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _tidied(text: str) -> str:
    # Files that were joined have a byte-order mark each.
    text = text.lstrip("\ufeff\u200b\u200e\u2060").replace("\n\ufeff", "\n")
    # Ctrl-Z ends a DOS file.
    text = text.rstrip("\0\x1a \t") if not text.endswith("\n") else text
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\x1a\n", "\n")
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise InputError(f"line {line}: there is a zero byte, so this is binary data or damaged text")
    if _FENCE.match(text):
        text = _FENCE.sub(r"\1", text).rstrip().removesuffix("```")
    # macOS stores an accent apart from its letter, and the same id must match in every file.
    return unicodedata.normalize("NFC", text)
