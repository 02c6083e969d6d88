"""Windows, releases and lengths of time. On the clock they become minutes; in the plane, any unit serves."""

import re
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import Any

import numpy as np
import pyarrow.compute as pc

from depotwise.formats.clock import DATE, DAY, length_of_time, split_date, split_window, time_of_day
from depotwise.formats.dates import MOST_DAYS_APART, Calendar
from depotwise.formats.planner.cells import NO_LIMIT, NOTHING, Cells
from depotwise.formats.planner.fields import Fields
from depotwise.formats.planner.vocabulary import unit_of
from depotwise.formats.report import warn
from depotwise.formats.tables.table import Column
from depotwise.formats.units import MINUTES_PER
from depotwise.formats.weekly import DAY_NAMES, WEEK, Weekly, weekly_hours
from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.figures import moment

_UNCLEAR = "write times as 08:30, or put the unit in the header, as in 'opens (min)' or 'opens (h)'"
_LONGEST_CLEAR_SERVICE = 300
_HOURS = ("opens", "closes", "window", "release")
_ONE_WINDOW = "Depotwise has one for each place, so keep only the one to be planned"
_ONE_DAY = "keep only the hours of the day to be planned, or give --column window= to plan without windows"


class Bare(Enum):
    """What a time that is written as a bare number means."""

    OWN_UNITS = auto()
    """The problem has no clock."""
    MINUTES = auto()
    UNSTATED = auto()
    """Minutes, hours or a share of the day, as the header or the values show."""


def lengths_of_time(cells: Cells, field: str, bare: Bare, is_limit: bool = False) -> Floats | float:
    """A limit is on a whole day, so it is hours long, and an empty cell is none."""
    empty = np.inf if is_limit else 0.0
    if field not in cells.fields:
        return empty
    column = cells.fields[field]
    if is_limit:
        column = Column.of_text(
            column.header, pc.if_else(column.matches(NO_LIMIT), "", column.cells), column.typed
        )
    numbers = cells.settled(column, field)
    cells.refuse(column, numbers < 0, "is negative")
    in_seconds = re.search(r"(?<!:)mm:ss", column.header.lower()) is not None
    written = _written(cells, column, numbers, bare, length_of_time, "a length of time such as 10 or 0:10")
    if (pairs := np.isfinite(written)).any():
        pairs &= column.matches(r"\d+:\d\d")
    if in_seconds:
        written[pairs] /= 60
    elif not is_limit:
        unclear = pairs & (written >= _LONGEST_CLEAR_SERVICE)
        cells.refuse(column, unclear, "may be hours or minutes; write it as 0:10:00 or as 10 min")
    usual = (24, np.inf) if is_limit else (1, _LONGEST_CLEAR_SERVICE)
    minutes = np.where(np.isnan(numbers), written, _bare_minutes(cells, column, numbers, bare, usual))
    cells.refuse_large(column, minutes := np.nan_to_num(minutes, nan=empty))
    return minutes


def calendar_of(tables: Iterable[Fields]) -> Calendar | None:
    """The dates of all tables' windows; None unless some table has several, so that dates matter."""
    dated = {
        each.table: [text for field in _HOURS if field in each for text in _dated(each, field)]
        for each in tables
    }
    if any(len({split_date(text)[::2] for text in texts}) > 1 for texts in dated.values()):
        return Calendar(text for texts in dated.values() for text in texts)
    days = [(split_date(texts[0])[0], table.origin) for table, texts in dated.items() if texts]
    for other, origin in days[1:]:
        if other != days[0][0]:
            warn(f"{origin}: the hours are on {other}, but are taken for {days[0][0]}, as in {days[0][1]}")
    return None


def moments(cells: Cells, bare: Bare, calendar: Calendar | None) -> dict[str, Any]:
    """The table's `opens`, `closes` and `release`, if it has any. They are in one unit."""
    ends = _ends(cells) | (
        {"release": _with_midnights(cells.fields["release"])} if "release" in cells.fields else {}
    )
    if not ends:
        return {}
    numbers = {end: cells.settled(column) for end, column in ends.items()}
    scaled = numbers if bare is Bare.OWN_UNITS else _bare_moments(cells, ends, numbers, bare)
    parse = calendar.minutes if calendar else lambda text: time_of_day(split_date(text)[1])
    what = "a time such as 08:30 or 8:30 AM"
    if calendar:
        what += f", with a date within {MOST_DAYS_APART} days of the others and a zone if they have one"
        cells.report.note(
            f"Times count from the start of {calendar.first_day}: 28:00 is 04:00 on the next day"
        )
    times = {"opens": np.zeros(len(cells.table)), "closes": np.full(len(cells.table), np.inf)}
    for end, column in ends.items():
        cells.refuse(column, numbers[end] < 0, "is negative")
        values = _written(cells, column, numbers[end], bare, parse, what)
        if end == "closes":
            values[values == 0] = DAY
        values = np.where(np.isnan(values), scaled[end], values)
        times[end] = np.where(np.isnan(values), times.get(end, 0.0), values)
        if end != "closes":
            cells.refuse_large(column, times[end])
    if calendar:
        _warn_of_several_days(cells, times["opens"], times["closes"])
    if "closes" in ends:
        hint = "" if bare is Bare.OWN_UNITS else "; write 02:00 on the next day as 26:00"
        cells.refuse(ends["closes"], times["closes"] < times["opens"], f"is before the window opens{hint}")
    return times


def _dated(fields: Fields, field: str) -> list[str]:
    column = _with_midnights(fields[field])
    if not any(map(column.holds, "-/.")):
        return []
    texts = column.take(column.matches(f".*{DATE}[t, ].*")).distinct()[0]
    ends = [end for text in texts for end in split_window(text) or ()] if field == "window" else texts
    return [end for end in ends if split_date(end)[0]]


def _with_midnights(column: Column) -> Column:
    """Among a workbook's moments, the one at midnight comes as a bare date."""
    if not (column.typed.any() and column.holds("-") and column.holds(":")):
        return column
    cells = pc.replace_substring_regex(column.cells, r"^(\d{4}-\d\d-\d\d)$", r"\1 00:00")
    return Column.of_text(column.header, cells, column.typed)


def _warn_of_several_days(cells: Cells, opens: Floats, closes: Floats) -> None:
    is_dated = np.any([column.matches(f".*{DATE}.*") for column in _ends_as_written(cells)], axis=0)
    if (is_undated := ~is_dated & ((opens > 0) | np.isfinite(closes))).any():
        warn(
            f"{cells.table.place(int(is_undated.argmax()))}: a time without a date is taken for the first day"
        )
    if opens.max() - opens[is_dated].min(initial=np.inf) >= DAY or opens.max() - closes.min() >= DAY / 2:
        warn(
            f"{cells.table.origin}: the windows are on several days, which are planned as one: a vehicle may "
            "wait overnight, unless --max-duration forbids it. To plan each day alone, split the table"
        )


def _ends_as_written(cells: Cells) -> list[Column]:
    return [cells.fields[field] for field in _HOURS if field in cells.fields]


def _ends(cells: Cells) -> dict[str, Column]:
    fields = cells.fields
    if "window" not in fields:
        return {end: _with_midnights(fields[end]) for end in ("opens", "closes") if end in fields}
    column = fields["window"]
    texts, index = column.distinct()
    weeks = [weekly_hours(text) for text in texts]
    pairs = [
        min(week.windows) if week else split_window(text) for text, week in zip(texts, weeks, strict=True)
    ]
    unread = np.array([pair is None for pair in pairs], bool)[index]
    unread &= ~column.matches(rf"{NOTHING}|24/7|24 ?h|\[\]")
    cells.refuse_unread(column, unread, f"is not one window such as 08:00-12:00; {_ONE_WINDOW}")
    if any(weeks):
        _require_one_day(cells, weeks, index)
    return {
        end: Column.of_text(column.header, [pair[side] if pair else "" for pair in pairs]).take(index)
        for side, end in enumerate(("opens", "closes"))
    }


def _require_one_day(cells: Cells, weeks: list[Weekly | None], index: Ints) -> None:
    """A plan is for one day, so weekly hours serve only if it does not matter which."""
    column = cells.fields["window"]
    differs = np.array([week is not None and len(week.windows) > 1 for week in weeks])[index]
    cells.refuse(column, differs, f"has other hours on some days; {_ONE_DAY}")
    days = WEEK
    for at, week in enumerate(weeks):
        if week and not days & week.days:
            first = np.arange(len(index)) == (index == at).argmax()
            cells.refuse_column(column, first, f"is on other days than the rows above; {_ONE_DAY}")
            return
        days &= week.days if week else WEEK
    if days != WEEK and not differs.any():
        names = ", ".join(DAY_NAMES[day] for day in sorted(days))
        warn(f"{cells.table.origin}: by {column.header!r}, the plan holds only on these days: {names}")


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
        cells.refuse_column(
            column, first, "is on the clock, but x and y have no unit; give --speed, per hour"
        )
    return values


def _bare_minutes(
    cells: Cells, column: Column, numbers: Floats, bare: Bare, usual: tuple[float, float]
) -> Floats:
    if bare is Bare.OWN_UNITS or not (numbers > 0).any():
        return numbers
    if bare is Bare.MINUTES or unit_of(column.header) in MINUTES_PER:
        return _in_minutes(numbers, unit_of(column.header))
    if np.nanmax(numbers) < 1 and column.matches(r"0?[.,]\d{4,}|.*e-\d+").any():
        return _from_days(cells, column, numbers)
    if not usual[0] < np.nanmedian(numbers[numbers > 0]) < usual[1]:
        warn(
            f"{cells.table.origin}: {column.header!r} is read as minutes; for another unit, "
            f"write the header as '{column.header} (h)' or '{column.header} (s)'"
        )
    return numbers


def _bare_moments(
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
        cells.refuse_column(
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
