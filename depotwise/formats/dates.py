"""Times with a date, which count from the midnight before the first of them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from statistics import median_low

from depotwise.formats.clock import DAY, split_date, time_of_day

MOST_DAYS_APART = 7


class Calendar:
    """The dates that a problem's times have. Day and month are read in the order that keeps them closest."""

    def __init__(self, texts: Iterable[str]) -> None:
        stamps = [stamp for stamp in map(split_date, texts) if stamp[0]]
        names = [name for name, _, _ in stamps]
        days = min((_days(set(names), order) for order in ("ymd", "dmy", "mdy")), key=_disorder)
        middle = median_low([days[name] for name in names if name in days] or [0])
        self._days = {name: day for name, day in days.items() if abs(day - middle) <= MOST_DAYS_APART}
        self._zone = next((_offset(zone) for _, _, zone in stamps), None)
        self._first = 0.0
        known = [at for stamp in stamps if (at := self._since_first(*stamp)) is not None]
        self._first = min(known, default=DAY) // DAY * DAY

    @property
    def first_day(self) -> str:
        return str(date.fromordinal(max(int(self._first // DAY), 1)))

    def minutes(self, text: str) -> float | None:
        name, time, zone = split_date(text)
        return self._since_first(name, time, zone) if name else time_of_day(time)

    def _since_first(self, name: str, time: str, zone: str) -> float | None:
        minutes, offset = time_of_day(time), _offset(zone)
        if name not in self._days or minutes is None or (offset is None) != (self._zone is None):
            return None
        return self._days[name] * DAY - self._first + minutes - (offset or 0) + (self._zone or 0)


def _days(names: set[str], order: str) -> dict[str, int]:
    days = {}
    for name in names:
        numbers = re.split("[-/.]", name)
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, map(int, numbers), strict=True))
        with suppress(ValueError):
            days[name] = date(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"]).toordinal()
    return days


def _disorder(days: dict[str, int]) -> tuple[int, int]:
    """Fewer dates are worse, and then a longer span."""
    return -len(days), max(days.values(), default=0) - min(days.values(), default=0)


def _offset(zone: str) -> int | None:
    if not zone:
        return None
    return 0 if zone.isalpha() else int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[3:].strip(":") or 0))
