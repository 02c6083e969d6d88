"""Rewrites tables that were printed, pasted or saved twice as plain delimited text. No line moves."""

import re

from depotwise.formats.fields import quoted
from depotwise.formats.files import limits
from depotwise.formats.tables.separators import HeaderScore
from depotwise_solver.errors import InputError

_TOP_CHARACTERS = 2**18
_RULE = re.compile(r"^(?=.*---)[-+|:,; \t]++$", re.MULTILINE)
_ROW_COUNT = re.compile(r"^\(\d+ rows?( affected)?\)\s*\Z", re.MULTILINE)
_QUOTED_LINE = re.compile(r'^"((?=.*[,;\t|])(?:[^"\n]++|"")*+)"$', re.MULTILINE)
_EMPTY_CELLS = re.compile(r"(?<!;);++$", re.MULTILINE)
_TEXT_FORMULA = re.compile(r'(?<![^,;\t|\n])(?:=("[^"\n]*")|"="("[^"\n]*")"")(?![^,;\t|\n])')
_SEPARATOR = re.compile(r"[;\t|]|(?<!\d),|,(?!\d)|,\S*,")
_WORD = re.compile(r'"(?:[^"]|"")*+"(?!\S)|\S+')


def as_delimited(text: str, score: HeaderScore) -> str:
    """The top of the text decides what is rewritten, so an ordinary file is not searched."""
    if any(map(_RULE.match, _top(text))):
        text = _ROW_COUNT.sub("", _RULE.sub("", text))
    # A spreadsheet that expects another separator keeps each line in one cell, and saves it so.
    if all("," in line and line.endswith(";") and ";" not in line.rstrip(";") for line in _top(text)):
        text = _EMPTY_CELLS.sub("", text)
    top = _top(text)
    if any(_holds_a_row(line, top[0]) for line in top[1:]):
        text = _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)
    # Exports write ="007" to keep a spreadsheet from dropping the zeros.
    if any(_TEXT_FORMULA.search(line) for line in top if '="' in line):
        text = _TEXT_FORMULA.sub(r"\1\2", text)
    return _with_tabs(text) if is_spaced(text, score) else text


def is_pasted(opening: str, score: HeaderScore) -> bool:
    """Whether `as_delimited` would change the text that starts so."""
    return is_spaced(opening, score) or as_delimited(opening, lambda row: 0) != opening


def is_spaced(text: str, score: HeaderScore) -> bool:
    """Whether only spaces separate the names in the first line, and as many values in most lines below."""
    if len(top := _top(text)) < 2 or re.search(r"[,;\t|]", top[0]):
        return False
    names = _WORD.findall(top[0].lstrip().removeprefix("#"))
    plain = (line for line in top[1:] if not _SEPARATOR.search(re.sub('"[^"]*"', "", line)))
    fitting = sum(len(_WORD.findall(line)) == len(names) for line in plain)
    return len(names) > 2 and 2 * fitting >= len(top) - 1 and score(names) >= 2


def _top(text: str) -> list[str]:
    lines = text[:_TOP_CHARACTERS].split("\n", limits.ROWS_ABOVE_HEADER)
    return [line for line in lines[: limits.ROWS_ABOVE_HEADER] if line.strip()]


def _holds_a_row(line: str, first: str) -> bool:
    """Whether the line is one quoted cell, with the separators of a whole row inside."""
    found = _QUOTED_LINE.match(line)
    return found is not None and any(found[1].count(mark) >= first.count(mark) >= 2 for mark in ",;\t|")


def _with_tabs(text: str) -> str:
    rows = [_WORD.findall(line) for line in re.sub(r"\A(\s*)#", r"\1", text).split("\n")]
    width = len(next(filter(None, rows)))
    for number, row in enumerate(rows, 1):
        if len(row) not in (0, width):
            raise InputError(
                f"row {number}: {quoted(' '.join(row))} has {len(row)} values between its spaces, but the "
                f'header has {width}; put quotes around a value with a space, and write "" for an empty one'
            )
    return "\n".join(map("\t".join, rows))
