"""Decodes bytes by their byte order mark, as UTF-8, or else by a code page guessed from the letters."""

import codecs
import re
from itertools import islice

from depotwise.formats.report import warn
from depotwise_solver.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_CODE_PAGES = (*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949)), "gb18030", "big5")
_FOREIGN_WORD = re.compile(rb"(?<![@-\xff])[@-\x7f]*+[\x80-\xff][@-\xff]*+")
_UNLIKE_WESTERN = re.compile(
    r"[^\0-\x7f\xa0]{3}|[a-zA-Z][£¥³¹¼¾¿¯ÐÝÞ]|[£¥³¹¼¾¯][a-zA-Z]|\ufffd|^[À-ÿ][^\0-\x7f]$"
)
_SNIFFED_BYTES = 64
_SAMPLED_WORDS = 2_000


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(_WESTERN, "replace"), error.end


codecs.register_error("depotwise-western", _as_western)


def marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every ASCII character.
    even, odd = head[:_SNIFFED_BYTES:2], head[1:_SNIFFED_BYTES:2]
    for zeros, characters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in characters:
            return encoding
    return None


def decode(data: bytes, chosen: str | None, name: str) -> str:
    """Return the text. The `chosen` code page applies only if the bytes are not Unicode.

    One command may read files of both kinds, with one `--encoding` for all.
    """
    marked = marked_encoding(data)
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked not in (None, "utf-8"):
            raise InputError(f"the file is damaged or truncated: it is not valid {marked}") from None
        line = data.count(b"\n", 0, error.start) + 1
        start = data.rfind(b"\n", 0, error.start) + 1
    if chosen is not None:
        return _decode_as(data, chosen)
    words = [word[0] for word in islice(_FOREIGN_WORD.finditer(data), _SAMPLED_WORDS)]
    is_mixed = marked is not None or 2 * sum(map(_is_utf8, words)) >= len(words)
    page = _WESTERN if is_mixed else _code_page(words)
    how = ("utf-8", "depotwise-western") if is_mixed else (page, "replace")
    example = data[start : start + 60].splitlines()[0].decode(*how)
    warn(
        f"{name}: line {line} is not UTF-8, and was read as {page}: {example!r}. "
        "If the letters are wrong, name the code page with --encoding"
    )
    return data.decode(*how)


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: this is neither UTF-8 nor {encoding}") from None


def _is_utf8(word: bytes) -> bool:
    return word.decode(errors="ignore").encode() == word


def _code_page(words: list[bytes]) -> str:
    # On a few words, statistics often miss the commonest page of all.
    unlike = sum(bool(_UNLIKE_WESTERN.search(word.decode(_WESTERN, "replace"))) for word in words)
    if 10 * unlike < len(words):
        return _WESTERN
    import chardet

    found = chardet.detect(b" ".join(words), include_encodings=_CODE_PAGES)["encoding"]
    return codecs.lookup(found or _WESTERN).name
