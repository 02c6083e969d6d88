"""Service times and windows. On the clock they become minutes; in the plane they may be in any unit."""

import re
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from depotwise.formats.clock import DAY, length_of_time, split_date, split_window, time_of_day
from depotwise.formats.planner.cells import NOTHING, Cells
from depotwise.formats.planner.vocabulary import unit_of
from depotwise.formats.report import warn
from depotwise.formats.tables.table import Column
from depotwise.formats.units import MINUTES_PER
from depotwise_solver.arrays import Floats
from depotwise_solver.figures import moment

_UNCLEAR = "write times as 08:30, or put the unit in the header, as in 'opens (min)' or 'opens (h)'"
_LONGEST_CLEAR_SERVICE = 300


class Bare(Enum):
    """What a time that is written as a bare number means."""

    OWN_UNITS = auto()
    """The problem has no clock."""
    MINUTES = auto()
    UNSTATED = auto()
    """Minutes, hours or a share of the day, as the header or the values show."""


def service_times(cells: Cells, bare: Bare) -> Floats | float:
    if "service_time" not in cells.fields:
        return 0.0
    column = cells.fields["service_time"]
    numbers = cells.settled(column, "service_time")
    cells.refuse(column, numbers < 0, "is negative")
    in_seconds = re.search(r"(?<!:)mm:ss", column.header.lower()) is not None
    written = _written(cells, column, numbers, bare, length_of_time, "a length of time such as 10 or 0:10")
    if (pairs := np.isfinite(written)).any():
        pairs &= column.matches(r"\d+:\d\d")
    if in_seconds:
        written[pairs] /= 60
    else:
        unclear = pairs & (written >= _LONGEST_CLEAR_SERVICE)
        cells.refuse(column, unclear, "may be hours or minutes; write it as 0:10:00 or as 10 min")
    return np.nan_to_num(np.where(np.isnan(numbers), written, _service_minutes(cells, column, numbers, bare)))


def windows(cells: Cells, bare: Bare) -> tuple[Floats | float, Floats | float]:
    ends = _ends(cells)
    if not ends:
        return 0.0, np.inf
    numbers = {end: cells.settled(column) for end, column in ends.items()}
    scaled = numbers if bare is Bare.OWN_UNITS else _moments(cells, ends, numbers, bare)
    dates: list[str] = []

    def on_one_day(text: str) -> float | None:
        date, time = split_date(text)
        dates.extend([date] if date and not dates else [])
        return time_of_day(time) if date in ("", *dates) else None

    times = {"opens": np.zeros(len(cells.table)), "closes": np.full(len(cells.table), np.inf)}
    for end, column in ends.items():
        cells.refuse(column, numbers[end] < 0, "is negative")
        what = "a time such as 08:30 or 8:30 AM, on the same day as the others"
        values = _written(cells, column, numbers[end], bare, on_one_day, what)
        if end == "closes":
            values[values == 0] = DAY
        values = np.where(np.isnan(values), scaled[end], values)
        times[end] = np.where(np.isnan(values), times[end], values)
    if "closes" in ends:
        hint = "" if bare is Bare.OWN_UNITS else "; write 02:00 on the next day as 26:00"
        cells.refuse(ends["closes"], times["closes"] < times["opens"], f"is before the window opens{hint}")
    return times["opens"], times["closes"]


def _ends(cells: Cells) -> dict[str, Column]:
    fields = cells.fields
    if "window" not in fields:
        return {end: fields[end] for end in ("opens", "closes") if end in fields}
    column = fields["window"]
    texts, index = column.distinct()
    pairs = [split_window(text) for text in texts]
    unread = np.array([pair is None for pair in pairs], bool)[index] & ~column.matches(
        f"{NOTHING}|24/7|24 ?h"
    )
    cells.refuse_unread(column, unread, "is not one window such as 08:00-12:00")
    return {
        end: Column.of_text(column.header, [pair[side] if pair else "" for pair in pairs]).take(index)
        for side, end in enumerate(("opens", "closes"))
    }


def _written(
    cells: Cells, column: Column, numbers: Floats, bare: Bare, parse: Callable[[str], float | None], what: str
) -> Floats:
    """The minutes in the cells that are no bare number; NaN for the others."""
    values, rest = np.full(len(numbers), np.nan), np.isnan(numbers)
    if not rest.any():
        return values
    rest &= ~column.matches(f"{NOTHING}|inf(inity)?")
    texts, index = column.take(rest).distinct()
    values[rest] = np.array([parse(text) for text in texts], float)[index]
    cells.refuse_unread(column, rest & np.isnan(values), f"is not {what}")
    if bare is Bare.OWN_UNITS:
        first = np.isfinite(values) & (np.isfinite(values).cumsum() == 1)
        cells.refuse(column, first, "is on the clock, but x and y have no unit; give --speed, per hour")
    return values


def _service_minutes(cells: Cells, column: Column, numbers: Floats, bare: Bare) -> Floats:
    if bare is Bare.OWN_UNITS or not (numbers > 0).any():
        return numbers
    if bare is Bare.MINUTES or unit_of(column.header) in MINUTES_PER:
        return _in_minutes(numbers, unit_of(column.header))
    if np.nanmax(numbers) < 1 and column.matches(r"0?[.,]\d{4,}|.*e-\d+").any():
        return _from_days(cells, column, numbers)
    if not 1 < np.nanmedian(numbers[numbers > 0]) < _LONGEST_CLEAR_SERVICE:
        warn(
            f"{cells.table.origin}: {column.header!r} is read as minutes; for another unit, "
            f"write the header as '{column.header} (h)' or '{column.header} (s)'"
        )
    return numbers


def _moments(
    cells: Cells, ends: dict[str, Column], numbers: dict[str, Floats], bare: Bare
) -> dict[str, Floats]:
    """Bare numbers as minutes after midnight. Both ends of a window are in the same unit."""
    units = {end: unit for end, column in ends.items() if (unit := unit_of(column.header)) in MINUTES_PER}
    values = np.concatenate(list(numbers.values()))
    values = values[values > 0]
    if units or bare is Bare.MINUTES or len(values) == 0:
        shared = next(iter(units.values()), "min")
        return {end: _in_minutes(numbers[end], units.get(end, shared)) for end in ends}
    if values.max() <= 1 and values.min() < 1:
        return {end: _from_days(cells, ends[end], numbers[end]) for end in ends}
    end = max(ends, key=lambda end: np.nan_to_num(numbers[end]).max())
    row = int(np.nan_to_num(numbers[end]).argmax())
    is_padded = any(column.matches(r"0\d\d\d").any() for column in ends.values())
    if is_padded and (values % 100 < 60).all():
        return {end: numbers[end] // 100 * 60 + numbers[end] % 100 for end in ends}
    if doubt := _doubt(values):
        cells.refuse(
            ends[end], np.arange(len(cells.table)) == row, f"is ambiguous, since {doubt}; {_UNCLEAR}"
        )
        return numbers
    scale = 60 if values.max() <= 24 else 1
    reading = f"{ends[end][row]} is read as {moment(numbers[end][row] * scale, True)}"
    warn(f"{cells.table.place(row, ends[end])}: {reading}; if that is wrong, {_UNCLEAR}")
    return {end: numbers[end] * scale for end in ends}


def _doubt(values: Floats) -> str:
    """Why bare numbers are neither clearly hours nor clearly minutes."""
    if values.max() <= 24:
        return "" if (values * 4 % 1 == 0).all() else "8.30 may be 08:30 or 08:18"
    if values.max() > 2 * DAY:
        return "the times may be seconds, minutes or a spreadsheet's dates"
    if np.isin(values % 100, (0, 15, 30, 45)).all() and 500 <= values.min() <= values.max() <= 2400:
        return "830 may be 08:30 or minutes after midnight" if (values % 30).any() else ""
    return ""


def _in_minutes(numbers: Floats, unit: str) -> Floats:
    return numbers * MINUTES_PER.get(unit, 1.0)


def _from_days(cells: Cells, column: Column, numbers: Floats) -> Floats:
    """A time cell that has lost its format. Where it has lost digits too, it is the nearest minute."""
    short = column.matches(r"0?[.,]\d{3,5}")
    minutes = np.where(short, np.round(numbers * DAY), np.round(numbers * DAY * 60) / 60)
    if (numbers > 0).any():
        row = int((numbers > 0).argmax())
        reading = f"{column[row]} is read as {moment(minutes[row], True)}"
        cells.report.note(f"  {column.header!r} holds shares of a day, as time cells do: {reading}")
    return minutes
