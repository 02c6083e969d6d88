"""Numbers and ids, as text formats write them."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from depotwise.formats.files.limits import ID_CHARACTERS
from depotwise_solver.arrays import Ids
from depotwise_solver.errors import InputError
from depotwise_solver.validation import LARGEST_NUMBER

WHOLE_ID = r"(?:0|-?[1-9][0-9]{0,14})"
"""An id that is written the same again as a number, also by JavaScript. `007` and `+7` are not."""

_WHOLE_ID = re.compile(WHOLE_ID)
_QUOTED_CHARACTERS = 40


class Line(NamedTuple):
    """A line that is not blank, split at white space."""

    number: int
    fields: list[str]


def split_lines(text: str, first_number: int = 1) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), first_number):
        if fields := line.split():
            yield Line(number, fields)


def parse_number(field: str, line: int, what: str) -> float:
    try:
        if "_" not in field:
            return float(field.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        pass
    hint = "; separate values with spaces" if "," in field or ";" in field else ""
    raise InputError(f"line {line}: {what} is {quoted(field)}, which is not a number{hint}")


def parse_numbers(line: Line, meanings: Iterable[str]) -> list[float]:
    """`parse_number` for each field of a line, and quicker where all are plain."""
    try:
        if "_" not in "".join(line.fields):
            return list(map(float, line.fields))
    except ValueError:
        pass
    return [
        parse_number(field, line.number, what) for field, what in zip(line.fields, meanings, strict=False)
    ]


def parse_positive(field: str, line: int, what: str) -> float:
    if not 0 < (value := parse_number(field, line, what)) < math.inf:
        raise InputError(f"line {line}: {what} must be positive and finite, not {quoted(field)}")
    return value


def parse_amount(field: str, line: int, what: str) -> float:
    if not 0 <= (value := parse_number(field, line, what)) <= LARGEST_NUMBER:
        raise InputError(f"line {line}: {what} must be from 0 to {LARGEST_NUMBER:g}, not {value:g}")
    return value


def parse_count(field: str, line: int, what: str) -> int:
    count = parse_number(field, line, what)
    if not count.is_integer() or not 1 <= count < 2**31:
        raise InputError(
            f"line {line}: {what} must be a whole number from 1 to 2^31 - 1, not {quoted(field)}"
        )
    return int(count)


def parse_id(field: str, place: str) -> str:
    if not 0 < len(field) <= ID_CHARACTERS:
        raise InputError(f"{place}: an id must have 1 to {ID_CHARACTERS} characters, unlike {quoted(field)}")
    return field


def id_array(fields: Sequence[str]) -> Ids:
    """Whole numbers if that alters no id, and otherwise text."""
    if all(map(_WHOLE_ID.fullmatch, fields)):
        return np.fromiter(map(int, fields), np.int64, len(fields))
    return np.array(fields, np.dtypes.StringDType())


def quoted(field: str) -> str:
    return repr(field if len(field) <= _QUOTED_CHARACTERS else field[:_QUOTED_CHARACTERS] + "...")
