"""Finds the table in a grid of cells: below its title, and without empty rows and columns."""

import re
from dataclasses import replace

import numpy as np

from depotwise.formats.files import limits
from depotwise.formats.report import Report, warn
from depotwise.formats.tables.separators import HeaderScore
from depotwise.formats.tables.table import Column, Table
from depotwise.formats.units import UNITS
from depotwise_solver.arrays import Flags
from depotwise_solver.figures import counted

_KNOWN_UNIT = re.compile(
    rf"[(\[][^\d]+[)\]]|[°$€£#]|h?h:mm(:ss)?|m³|{'|'.join(sorted(UNITS))}", re.IGNORECASE
)


def below_header(grid: Table, score: HeaderScore) -> Table:
    """The header is the row with the most known names, or else the first of the fullest."""
    top = [grid.texts(row) for row in range(min(len(grid), limits.ROWS_ABOVE_HEADER + 1))]
    if not top:
        return grid
    rows = [_uncommented(row, score) for row in top]
    scores = list(map(score, rows))
    at = int(np.argmax(scores if max(scores) >= 2 else [sum(map(bool, row)) for row in top]))
    names = rows[at]
    if at > 0 and score(merged := _with_names_above(top[at - 1], names)) > scores[at]:
        names = merged
    first = at + 1
    if first < len(top) - 1 and _gives_units(top[first], top[first + 1]):
        names, first = list(map(_with_unit, names, top[first])), first + 1
    body = grid.take(slice(first, None))
    columns = [
        Column(" ".join(name.split()) or f"column {index + 1}", column.cells, column.typed)
        for index, (name, column) in enumerate(zip(names, body.columns, strict=True))
        if name or not column.blank.all()
    ]
    surplus = None if grid.surplus is None else grid.surplus[first:] - grid.surplus[at]
    table = replace(body, columns=tuple(columns), surplus=surplus)
    return table.take(~_is_filler(body, top[at]))


def check_widths(table: Table, report: Report) -> None:
    """A row with too many cells has had its values shifted, unless all just end in a separator."""
    if table.surplus is None or len(table) == 0:
        return
    surplus = table.surplus
    unnamed = [~column.blank for column in table.columns if re.fullmatch(r"column \d+", column.header)]
    overfull = (surplus > 0) & (np.any(unnamed, axis=0) | (surplus != np.median(surplus)))
    report.refuse(
        table.origin,
        overfull,
        lambda row: (
            f"{table.place(row)}: the row has {counted(surplus[row], 'cell')} more than the header; "
            "put quotes around a value that holds the separator, such as a number with a comma"
        ),
    )
    if (short := surplus < 0).any():
        warn(
            f"{table.place(int(short.argmax()))}: the last cells are missing, and count as empty "
            f"({counted(short.sum(), 'such row')})"
        )


def _uncommented(row: list[str], score: HeaderScore) -> list[str]:
    """NumPy and others write # before the header. In `# pallets` it may also be part of the name."""
    if row and row[0].startswith("#") and score([bare := row[0].lstrip("# ")]) > score(row[:1]):
        return [bare, *row[1:]]
    return row


def _with_names_above(above: list[str], names: list[str]) -> list[str]:
    """A cell that is merged over two rows keeps its text in the upper one."""
    return [name or upper for upper, name in zip(above, names, strict=True)]


def _gives_units(row: list[str], below: list[str]) -> bool:
    """Whether the row has only units or dashes, wherever the next has numbers."""
    above_numbers = [
        cell for cell, lower in zip(row, below, strict=True) if re.match(r"[-+]?[\d.,:]+$", lower)
    ]
    has_name = bool(row[0]) and not re.fullmatch(r"units?:?|\W+|text", row[0], re.IGNORECASE)
    known = [cell for cell in above_numbers if _KNOWN_UNIT.fullmatch(cell)]
    if len(above_numbers) < 2 or any(cell not in ("", "-", *known) for cell in above_numbers):
        return False
    return bool(known) or ("-" in above_numbers and not has_name)


def _with_unit(name: str, cell: str) -> str:
    return f"{name} ({cell.strip('()[]')})" if name and _KNOWN_UNIT.fullmatch(cell) else name


def _is_filler(body: Table, header: list[str]) -> Flags:
    """Empty rows, and the header again where files were joined."""
    empty = np.ones(len(body), bool)
    for column in body.columns:
        empty &= column.blank
    repeats = np.arange(len(body))
    for name, column in zip(header, body.columns, strict=True):
        if name and len(repeats):
            cells = column if len(repeats) == len(body) else column.take(repeats)
            repeats = repeats[cells.equals(name)]
    empty[repeats] = True
    return empty
