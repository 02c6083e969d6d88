"""Rewrites comments, decimal commas and thousands separators, so that a parser sees only plain numbers."""

import re

from depotwise.formats.files.text import line_at
from depotwise_solver.errors import InputError

_COMMENT = re.compile(r"\n[^\S\n]*+(?:#|//).*")
_COMMA = re.compile(r",(?<=\d,)\d.*")
_PROSE = re.compile(r"[^\S\n]*(?:NAME|COMMENT)\b", re.IGNORECASE)
_MARKED = re.compile(
    r"^[^\S\n]*+(?:NAME|COMMENT)\b.*|(?<![^\s:=])[-+\N{MINUS SIGN}]?(\d++(?:[.,]\d++)++)(?!\S)",
    re.IGNORECASE | re.MULTILINE,
)
_WRITTEN_WITH = {
    ".": re.compile(r"(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?"),
    ",": re.compile(r"(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?"),
}
_TO_PLAIN = {".": str.maketrans("", "", ","), ",": str.maketrans(",", ".", ".")}


def without_comments(text: str) -> str:
    """Empty the lines that start with # or //."""
    # Such characters are usually near the top, so the rest of a large file is not searched.
    end = text.find("\n", max(text.rfind("#"), text.rfind("/"), 0))
    top = "\n" + text[: end if end >= 0 else None]
    return _COMMENT.sub("\n", top)[1:] + text[len(top) - 1 :] if _COMMENT.search(top) else text


def with_plain_numbers(text: str, first_line: int = 1) -> str:
    """`1,200` follows the decimal mark that the other numbers show, and is refused if they show none."""
    commas = _COMMA.finditer(text, 0, text.rfind(",") + 2)
    if all(_PROSE.match(text, text.rfind("\n", 0, comma.start()) + 1) for comma in commas):
        return text
    shown = {marks for number in _MARKED.finditer(text) if len(marks := _marks(number)) == 1}

    def plain(number: re.Match[str]) -> str:
        marks = _marks(number)
        # Where commas are usual, coordinates are often pasted in with points.
        if len(marks) == 2 and (len(shown) != 1 or (shown == {","} and "." in number[0])):
            if "." in number[0] and "," not in shown:
                return number[0]
            whole, decimals = re.split("[.,]", number[0])
            raise InputError(
                f"line {first_line - 1 + line_at(text, number.start())}: {number[0]!r} is ambiguous; "
                f"write {whole}{decimals}, or {whole}.{decimals}0"
            )
        return (
            number[0].translate(_TO_PLAIN[marks if len(marks) == 1 else min(shown)]) if marks else number[0]
        )

    return _MARKED.sub(plain, text)


def _marks(number: re.Match[str]) -> str:
    """The decimal marks with which this is a number."""
    return "".join(mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(number[1] or ""))
