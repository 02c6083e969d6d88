"""The numbers of a matrix that is written as text."""

import re
from collections.abc import Callable

import numpy as np

from depotwise.formats.report import Report
from depotwise.formats.tables.numbers import MARKS, read_numbers, settle_mark
from depotwise.formats.tables.table import Column
from depotwise_solver.arrays import Floats

_MISSING = "|-|\N{EN DASH}|x|n/?a|#n/a|nan|null|none|\\+?inf(inity)?|∞"
_UNITS = {
    "distances": {"km": "km|kilomet(re|er)s?", "m": "m|met(re|er)s?", "mi": "mi|miles?"},
    "durations": {"min": "mins?|minutes?", "s": "s|secs?|seconds?", "h": "h|hrs?|hours?"},
}


class Values:
    """Reads a matrix piece by piece, all by the decimal mark of the first piece that shows or needs one."""

    def __init__(self, decimal: str | None, usual_mark: str) -> None:
        self._mark, self._usual = MARKS.get(decimal or ""), usual_mark

    def read(self, column: Column, place: Callable[[int], str], report: Report) -> Floats:
        """NaN stands for a missing pair."""
        readings = read_numbers(column)
        values, ambiguous = readings.either, readings.ambiguous
        if self._mark is None and (ambiguous.any() or readings.shown_marks()):
            self._mark = settle_mark(readings, (), self._usual)
        if self._mark is not None:
            values = np.where(ambiguous, readings.by(self._mark), values)
        else:
            first = ambiguous & (ambiguous.cumsum() == 1)
            report.refuse("", first, lambda at: f"{place(at)} is ambiguous; give --decimal point or comma")
        if (unread := np.isnan(values)).any():
            unread[unread] = ~column.take(unread).matches(_MISSING)
            report.refuse("", unread, lambda at: f"{place(at)} is not a number")
        # Whether a fraction is only slightly negative depends on the unit, which is settled later.
        is_code = (values < 0) & (values == np.round(values))
        report.refuse("", is_code, lambda at: f"{place(at)} is negative; leave a forbidden pair empty")
        return values


def stated_unit(header: str, kind: str) -> str:
    """The unit that a header such as `distance (m)` names, or nothing."""
    words = re.findall("[a-z]+", header.lower())
    named = (unit for unit, names in _UNITS[kind].items() for word in words if re.fullmatch(names, word))
    return next(named, "")
