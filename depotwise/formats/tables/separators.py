"""Finds what separates the cells of delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from depotwise.formats.files import limits

HeaderScore = Callable[[Sequence[str]], int]
"""How many different names that it knows are among the cells of a row."""

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'\s*"?sep=(.)"?\s*?\n', re.IGNORECASE)
_LONGEST_CELL = 2**24


def find_separator(opening: str, score: HeaderScore) -> tuple[str, int]:
    """Return the separator that gives the best header, or else the most even rows, and the score."""
    lines = opening[: 2**18].split("\n")[: limits.ROWS_ABOVE_HEADER + 1]
    declared = _DECLARED.match(opening)

    def merits(separator: str) -> tuple[int, int]:
        rows = [row for line in lines for row in split_rows([line], separator) if len(row) > 1]
        return max(map(score, rows), default=0), max(Counter(map(len, rows)).values(), default=0)

    found = {each: merits(each) for each in (declared[1] if declared else _SEPARATORS)}
    best = max(found, key=found.__getitem__)
    return best if found[best][1] else ",", found[best][0]


def split_rows(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def usual_mark(separator: str) -> str:
    """Spreadsheets write semicolons where the comma is taken as the decimal mark."""
    return {",": ".", ";": ","}.get(separator, "")
