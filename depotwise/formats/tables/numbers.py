"""Numbers as people write them. Each cell is read with a decimal point and with a decimal comma.

Most cells allow only one reading, or give the same by both. Those that do not, such as 1,200, follow the
others.
"""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from depotwise.formats.tables.table import Column
from depotwise_solver.arrays import Flags, Floats

MARKS = {"point": ".", "comma": ","}

_NUMBER = r"[-+]?((\d+|[1-9]\d{0,2}(G\d{3})+|[1-9]\d?(G\d\d)+G\d{3})(D\d*)?|D\d+)(e[-+]?\d+)?"
_SAMPLED_CELLS = 2_000
_CURRENCY = r"(?:[$€£¥₹]|[A-Z]{1,2}\$|EUR|USD|GBP|CHF)"
_REWRITES = {
    "[\N{MINUS SIGN}\N{EN DASH}]": "-",
    "[\u200b\u200e\u200f\u202a-\u202e\ufeff]|^'": "",
    rf"^(-?){_CURRENCY} ?| ?{_CURRENCY}$": r"\1",
    r"^\((.*)\)$|^(.*\d)-$": r"-\1\2",
    "(\\d)[ '\N{RIGHT SINGLE QUOTATION MARK}](\\d{3})\\b": r"\1\2",
}
_PART = r"(\d+(?:[.,]\d+)?)"
_SECONDS = rf"{_PART} ?(?:\"|''|\u2032\u2032|\u201d)"
_DEGREES = re.compile(
    rf"([NSEW-]?) ?{_PART} ?(?:[°o] ?(?:{_PART} ?['\u2032\u2019] ?(?:{_SECONDS})?)?)? ?([NSEW]?)"
)


class Readings(NamedTuple):
    """NaN where a cell is no number in that way of writing."""

    point: Floats
    comma: Floats

    @property
    def ambiguous(self) -> Flags:
        return np.abs(self.point - self.comma) > 0

    @property
    def either(self) -> Floats:
        return np.where(np.isnan(self.point), self.comma, self.point)

    def by(self, mark: str) -> Floats:
        return self.comma if mark == "," else self.point

    def needing(self, mark: str) -> Flags:
        """The cells that are numbers only with this decimal mark."""
        return ~np.isnan(self.by(mark)) & np.isnan(self.by("." if mark == "," else ","))

    def shown_marks(self) -> set[str]:
        return {mark for mark in ".," if self.needing(mark).any()}


def read_numbers(column: Column) -> Readings:
    sample = column.cells[:_SAMPLED_CELLS]
    if len(column.cells) > _SAMPLED_CELLS and 2 * len(sample.unique()) < len(sample):
        coded = column.cells.dictionary_encode()
        point, comma = (
            way[coded.indices.to_numpy()] for way in _decorated_or_not(Column.of_text("", coded.dictionary))
        )
    else:
        point, comma = _decorated_or_not(column)
    return Readings(point, np.where(column.typed, point, comma))


def read_degrees(column: Column, hemispheres: str) -> Readings:
    """Also 48.1 N and 48°08'14"N. No latitude or longitude has thousands."""
    point, comma = read_numbers(column)
    point, comma = (
        np.where(abs(point) > abs(comma), np.nan, point),
        np.where(abs(comma) > abs(point), np.nan, comma),
    )
    if len(odd := np.flatnonzero(np.isnan(point) & np.isnan(comma) & ~column.blank)):
        texts, index = column.take(odd).distinct()
        point[odd] = comma[odd] = np.array([_degrees(text, hemispheres) for text in texts])[index]
    return Readings(point, comma)


def settle_mark(own: Readings, others: Iterable[Readings], usual: str) -> str | None:
    """The decimal mark of a column's ambiguous cells, if its other cells or the other columns show it."""
    if shown := own.shown_marks():
        return shown.pop() if len(shown) == 1 else None
    shown = {mark for readings in others for mark in readings.shown_marks()}
    # Where commas are usual, coordinates are often pasted in with points.
    if len(shown) == 1 and (shown, usual) != ({"."}, ","):
        return shown.pop()
    has_comma = (np.abs(own.point) > np.abs(own.comma)).any()
    return "." if not shown and usual == "." and not has_comma else None


def _decorated_or_not(column: Column) -> tuple[Floats, Floats]:
    point, comma = _both_ways(column)
    if len(odd := np.flatnonzero(np.isnan(point) & np.isnan(comma) & ~column.blank)):
        point[odd], comma[odd] = _both_ways(_undecorated(column.take(odd)))
    return point, comma


def _both_ways(column: Column) -> tuple[Floats, Floats]:
    point = _one_way(column, ".", ",")
    if column.typed.all() or not (column.holds(".") or column.holds(",")):
        return point, point.copy()
    return point, _one_way(column, ",", ".")


def _one_way(column: Column, mark: str, grouping: str) -> Floats:
    pattern = _NUMBER.replace("G", f"[{grouping}]").replace("D", f"[{mark}]")
    # A cast is quicker than a match, unless it fails.
    if not column.holds(grouping) and column.take(slice(_SAMPLED_CELLS)).matches(f"|{pattern}").all():
        with suppress(pa.ArrowInvalid):
            return _cast(column, ~column.blank, mark, grouping)
    return _cast(column, column.matches(pattern), mark, grouping)


def _cast(column: Column, rows: Flags, mark: str, grouping: str) -> Floats:
    chosen = column if rows.all() else column.take(rows)
    cells = pc.replace_substring(chosen.cells, grouping, "") if chosen.holds(grouping) else chosen.cells
    values = np.full(len(rows), np.nan)
    values[rows] = (
        (cells if mark == "." else pc.replace_substring(cells, mark, ".")).cast(pa.float64()).to_numpy()
    )
    values[np.isinf(values)] = np.nan
    return values


def _undecorated(column: Column) -> Column:
    """Without currency signs, spaces between thousands, and the accountants' ways to write a minus."""
    cells = pc.utf8_normalize(column.cells, "NFKC")
    for pattern, replacement in [*_REWRITES.items(), *list(_REWRITES.items())[-1:]]:
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return Column.of_text(column.header, cells)


def _degrees(text: str, hemispheres: str) -> float:
    found = _DEGREES.fullmatch(unicodedata.normalize("NFKC", text))
    if found is None or (side := found[1] + found[5]) not in ("", "-", *hemispheres):
        return np.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups()[1:4])
    value = degrees + minutes / 60 + seconds / 3600 if max(minutes, seconds) < 60 else np.nan
    return -value if side in ("-", "S", "W") else value
