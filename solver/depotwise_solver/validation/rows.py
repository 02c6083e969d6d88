"""Faults in a single customer or depot."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ids, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.figures import figure, moment
from depotwise_solver.ranges import LARGEST_NUMBER

_ROWS_NAMED = 20

Kind = Literal["customer", "depot", "vehicle type"]
Locate = Callable[[Kind, str, int], str]
"""From a kind of place, the name of one of its fields and a row, where that value is written: "line 7"."""


class Rows:
    """The customers, the depots or the vehicle types, and how to name one of them in a message."""

    def __init__(self, kind: Kind, ids: Ids, locate: Locate | None) -> None:
        self.kind, self.ids, self.locate = kind, ids, locate

    def name(self, field: str, row: int) -> str:
        place = f"{self.locate(self.kind, field, row)}: " if self.locate else ""
        return f"{place}{self.kind} {self.ids[row]}"

    def names(self, field: str, rows: Ints) -> str:
        """Each of the first few rows on a line of its own."""
        lines = [self.name(field, row) for row in rows[:_ROWS_NAMED].tolist()]
        lines += [f"and {len(rows) - len(lines):,} more"] if len(rows) > len(lines) else []
        return "".join(f"\n  {line}" for line in lines)

    def require_places(self, coordinates: Floats, on_globe: bool, parts: Floats | None = None) -> None:
        """The `parts` of a split demand after the first repeat its id."""
        if len(coordinates) == 0:
            raise InputError(f"the problem has no {self.kind}s")
        self._require_distinct_ids(parts)
        axes = {"longitude": 180, "latitude": 90} if on_globe else dict.fromkeys("xy", LARGEST_NUMBER)
        for values, (axis, limit) in zip(coordinates.T, axes.items(), strict=True):
            span = f"{'off the globe: ' if on_globe else ''}not between {figure(-limit)} and {figure(limit)}"
            self.refuse("coordinates", axis, values, ~np.isfinite(values), "not a finite number")
            self.refuse("coordinates", axis, values, np.abs(values) > limit, span)

    def require_amounts(
        self, field: str, values: Floats, *, words: str = "", may_be_infinite: bool = False
    ) -> None:
        words = words or field.replace("_", " ")
        self.refuse(field, words, values, np.isnan(values), "not a number")
        self.refuse(field, words, values, values < 0, "negative")
        if not may_be_infinite:
            self.refuse(field, words, values, values > LARGEST_NUMBER, f"above {figure(LARGEST_NUMBER)}")

    def require_counts(self, field: str, values: Floats) -> None:
        words = f"number of {field}"
        self.refuse(field, words, values, values != np.floor(values), "not a whole number")
        self.refuse(field, words, values, values < 0, "negative")

    def require_windows(self, opens: Floats, closes: Floats, clock_times: bool) -> None:
        self.require_amounts("opens", opens, words="opening time")
        self.require_amounts("closes", closes, words="closing time", may_be_infinite=True)
        if (backwards := closes < opens).any():
            row = int(backwards.argmax())
            raise InputError(
                f"{self.name('closes', row)} closes at {moment(closes[row], clock_times)}, "
                f"before it opens at {moment(opens[row], clock_times)}"
            )

    def refuse(self, field: str, words: str, values: Floats, faulty: Flags, fault: str) -> None:
        if faulty.any():
            row = int(faulty.argmax())
            raise InputError(
                f"{self.name(field, row)} has the {words} {figure(values[row])}, which is {fault}"
            )

    def _require_distinct_ids(self, parts: Floats | None) -> None:
        # Sorting text is slow, and ids whose hashes all differ are distinct.
        if self.ids.dtype.kind == "T" and np.diff(np.sort(np.fromiter(map(hash, self.ids), np.int64))).all():
            return
        order = np.argsort(self.ids, kind="stable")
        ranked = self.ids[order]
        repeats = order[1:][ranked[1:] == ranked[:-1]]
        if parts is not None:
            goes_on = (parts[repeats] == parts[repeats - 1] + 1) & (
                self.ids[repeats] == self.ids[repeats - 1]
            )
            repeats = repeats[~goes_on]
        if len(repeats):
            row = int(repeats.min())
            first = int((self.ids == self.ids[row]).argmax())
            earlier = self.locate(self.kind, "ids", first) if self.locate else f"row {first}"
            raise InputError(f"{self.name('ids', row)} repeats the id of {earlier}")
