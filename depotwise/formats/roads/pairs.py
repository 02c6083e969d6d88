"""A matrix as a table with a row for each pair: from, to, and a distance, a duration or both."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from depotwise.formats.fields import quoted
from depotwise.formats.files import limits
from depotwise.formats.options import Options
from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.fields import Fields, find_fields
from depotwise.formats.planner.vocabulary import PAIRS, words_of
from depotwise.formats.report import Report, warn
from depotwise.formats.roads.matrix import Matrix, require_size
from depotwise.formats.roads.values import Values, stated_unit
from depotwise.formats.tables.header import below_header, check_widths
from depotwise.formats.tables.table import Column, Table
from depotwise.formats.unused.columns import warn_of_table
from depotwise_solver.arrays import Floats

MOST_COLUMNS = 20
_NUMBER = re.compile(r"[-+]?[\d.,' ]*\d(e[-+]?\d+)?", re.IGNORECASE)
_WORDS = {
    "distance": r"dist|entfernung|strecke|afstand|length|kilomet|\b(km|miles|meters|metres|meter)\b",
    "duration": r"dura|duree|dauer|time|zeit|temps|tiempo|tempo|tijd|minut|second|\b(min|mins|sec|hours)\b",
    "from": r"\b(from|origin|origen|origine|source|src|start|input|von|de|desde|da|van|depart|i|o)\b",
    "to": r"\b(to|dest\w*|dst|target|end|nach|ziel|bis|vers|hasta|naar|arrivee|j|d)\b",
}
_NO_END = r"\b(lat|lon|lng|latitude|longitude|x|y)\b|^(column \d+|unnamed \d+|)$"


def lists_pairs(top: Sequence[Sequence[str]]) -> bool:
    """Whether the first rows of a table are pairs, and not a grid with the same ids along two sides."""
    rows = [[cell.strip() for cell in row] for row in top if any(map(str.strip, row))]
    if any(PAIRS.score(row) >= 3 for row in rows):
        return True
    widths = [sum(map(bool, row)) for row in rows]
    if len(rows) < 2 or not 3 <= max(widths) <= MOST_COLUMNS:
        return False
    header, *body = rows[next(at for at, width in enumerate(widths) if width >= max(max(widths) - 1, 2)) :]
    left = min((next(at for at, cell in enumerate(row) if cell) for row in body), default=0)
    firsts, seconds, thirds = ([row[at] for row in body if len(row) > at] for at in range(left, left + 3))
    corner, *names = header[left:] or [""]
    lasts = {row[-1] for row in body}.intersection(filter(None, header[:-1]))
    if len(lasts) == len(body) >= 2 and not _NUMBER.fullmatch(header[-1]):
        # This is a grid with its ids in the last column.
        return False
    labels = {_plain(cell) for cell in firsts}
    if sum(_plain(name) in labels for name in header if name) >= 2:
        # These are a grid's labels, unless they are the ends of a first pair without a header.
        return bool(corner) and len(names) <= 3 and len(header) == len(body[0]) and _plain(corner) in labels
    is_named = all(any(_names(name, end) for name in header) for end in ("from", "to"))
    ends = (seconds, thirds) if not corner else (firsts, seconds)
    return is_named or not set(ends[0]).isdisjoint(ends[1]) or (len(names) == 2 and corner in seconds)


def from_grid(grid: Table, origin: str, kind: str, options: Options) -> dict[str, Matrix]:
    """From rows of which the first may be a header, a title, or already a pair."""
    top = [grid.texts(row) for row in range(min(len(grid), limits.ROWS_ABOVE_HEADER + 1))]
    if top and len(top[0]) >= 3 and all(top[0]) and all(map(_NUMBER.fullmatch, top[0][2:])):
        columns = [replace(column, header=f"column {at}") for at, column in enumerate(grid.columns, 1)]
        return read(replace(grid, origin="", columns=tuple(columns), surplus=None), origin, kind, options)
    return read(replace(below_header(grid, _header_score), origin=""), origin, kind, options)


def read(table: Table, origin: str, kind: str, options: Options) -> dict[str, Matrix]:
    fields, report = _fields(table, origin, kind), Report()
    check_widths(table, report)
    labels, index = Column.of_text(
        "", pa.concat_arrays([fields["from"].cells, fields["to"].cells])
    ).distinct()
    require_size(len(labels))
    cells = index[: len(table)] * np.int64(len(labels)) + index[len(table) :]
    repeats = np.ones(len(cells), bool)
    repeats[np.unique(cells, return_index=True)[1]] = False
    table.refuse(report, fields["to"], repeats, "ends a pair that is listed before")
    found = {}
    for field in ("distance", "duration"):
        if field in fields:
            values = np.full((len(labels), len(labels)), np.inf)
            values.flat[cells] = _numbers(fields, field, options, report)
            unit = stated_unit(fields[field].header, f"{field}s")
            found[f"{field}s"] = Matrix(origin, values, labels, labels, unit=unit)
    report.raise_faults()
    warn_of_table(origin, fields.others, "a pair has only the columns called distance and duration")
    return found


def _fields(table: Table, origin: str, kind: str) -> Fields:
    """By the usual names; or else by a word in the names; or else by the order from, to, value."""
    fields = find_fields(table, PAIRS, Choices(None))
    found, headers = dict(fields.indexes), [column.header for column in fields.table.columns]
    if {"from", "to"} < found.keys():
        return fields
    for field in _WORDS:
        fitting = [at for at, name in enumerate(headers) if at not in found.values() and _names(name, field)]
        if fitting and field not in found:
            found[field] = min(fitting, key=lambda at: "id" not in words_of(headers[at]))
    rest = [at for at in range(len(headers)) if at not in found.values()]
    if len(headers) > 3 and rest[:1] == [0] and _counts_rows(table.columns[0]):
        rest = rest[1:]
    found |= {end: rest.pop(0) for end in ("from", "to") if end not in found and rest}
    if not {"from", "to"} <= found.keys():
        raise fields.lacking("the two ends of a pair", "call them from and to")
    if len(found) == 2:
        if len(rest) != 1:
            raise fields.lacking(f"the {kind}", "call the columns from, to, and distance or duration")
        found[kind.removesuffix("s")] = rest[0]
        warn(f"{origin}: {headers[rest[0]]!r} is read as the {kind}, from {headers[found['from']]!r}")
    return replace(fields, indexes=found)


def _header_score(row: Sequence[str]) -> int:
    """Where no name is known, the header is the first row of three cells or more without a number."""
    is_text = sum(map(bool, row)) >= 3 and not any(map(_NUMBER.fullmatch, row))
    return max(PAIRS.score(row), 2 * is_text)


def _names(header: str, field: str) -> bool:
    words = " ".join(words_of(header))
    return bool(re.search(_WORDS[field], words)) and not re.search(_NO_END, words)


def _counts_rows(column: Column) -> bool:
    """Whether it is the index that a data frame writes before its columns."""
    first = column.cells[:100].to_pylist()
    return any(first == [str(row + start) for row in range(len(first))] for start in (0, 1))


def _plain(label: str) -> str:
    return label.casefold().removesuffix(".0").lstrip("0'")


def _numbers(fields: Fields, field: str, options: Options, report: Report) -> Floats:
    table, column = fields.table, fields[field]
    values = Values(options.decimal, table.usual_mark)
    return values.read(column, lambda row: f"{table.place(row, column)}: {quoted(column[row])}", report)
