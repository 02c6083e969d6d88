"""A matrix in CSV or XLSX, with ids along the top and down the left."""

import csv
from collections.abc import Iterator
from io import StringIO
from itertools import chain, islice

import numpy as np

from depotwise.formats.fields import quoted
from depotwise.formats.files import limits
from depotwise.formats.files.source import ZIP, Source
from depotwise.formats.files.text import opening_of, streamed, text_of
from depotwise.formats.options import Options
from depotwise.formats.planner.vocabulary import PAIRS
from depotwise.formats.report import Report
from depotwise.formats.roads import pairs
from depotwise.formats.roads.label_column import labels_first
from depotwise.formats.roads.matrix import Matrix, require_size
from depotwise.formats.roads.values import Values, stated_unit
from depotwise.formats.tables.delimited import read_grid
from depotwise.formats.tables.pasted import as_delimited, is_pasted
from depotwise.formats.tables.separators import find_separator, split_rows, usual_mark
from depotwise.formats.tables.table import Column, cell_text
from depotwise.formats.tables.workbook import Workbook
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError

_Row = tuple[int, list[str]]
_CELLS_AT_ONCE = 2**18
_LONGEST_LINE = 2**22


def read(source: Source, kind: str, options: Options) -> dict[str, Matrix]:
    if source.head.startswith(ZIP):
        book = Workbook(source)
        sheet = _sheet(book, kind)
        rows = ([cell_text(value) for value in row] for row in book.rows(sheet))
        top = list(islice(rows, limits.ROWS_ABOVE_HEADER + 1))
        if pairs.lists_pairs(top):
            return pairs.from_grid(book.grid(sheet), source.name, kind, options)
        return {kind: _matrix(source.name, chain(top, rows), kind, Values(options.decimal, "."))}
    opening = opening_of(source)
    rewritten = as_delimited(text_of(source), len) if is_pasted(opening, len) else None
    opening = rewritten[: len(opening)] if rewritten else opening
    separator, _ = find_separator(opening, PAIRS.score)
    lines = opening.split("\n")[: limits.ROWS_ABOVE_HEADER + 1]
    if pairs.lists_pairs([row for line in lines for row in split_rows([line], separator)]):
        grid = read_grid(text_of(source, limits.ROWS), "", PAIRS.score)
        return pairs.from_grid(grid, source.name, kind, options)
    with StringIO(rewritten) if rewritten else streamed(source, 2 * limits.MATRIX_PLACES) as text:
        cells = split_rows(iter(lambda: text.readline(_LONGEST_LINE), ""), separator)
        try:
            return {kind: _matrix(source.name, cells, kind, Values(options.decimal, usual_mark(separator)))}
        except csv.Error:
            raise InputError('a cell opens with a quote (") that is never closed') from None


def _sheet(book: Workbook, kind: str) -> str:
    words = ("dist", "km") if kind == "distances" else ("dur", "time", "min")
    named = [sheet for sheet in book.visible if any(word in sheet.lower() for word in words)] or book.visible
    if len(named) != 1:
        raise InputError(f"it is unclear which sheet holds the {kind}; call that one {kind!r}")
    return named[0]


def _matrix(origin: str, cells: Iterator[list[str]], kind: str, values: Values) -> Matrix:
    rows = ((number, row) for number, row in enumerate(cells, 1) if any(map(str.strip, row)))
    header, left, body = labels_first(origin, *_below_header(rows))
    labels = [cell.strip() for cell in header[left + 1 :]]
    while labels and not labels[-1]:
        labels.pop()
    require_size(len(labels))
    # Memory is taken only for the rows that are written to.
    matrix, names, report = np.empty((limits.MATRIX_PLACES, len(labels))), list[str](), Report()
    while block := list(islice(body, max(_CELLS_AT_ONCE // max(len(labels), 1), 1))):
        first = len(names)
        names += [row[left].strip() if len(row) > left else "" for _, row in block]
        require_size(len(names))
        matrix[first : len(names)] = _numbers(block, left + 1, labels, values, report)
    report.raise_faults()
    return Matrix(origin, matrix[: len(names)], names, labels, unit=stated_unit(header[left], kind))


def _below_header(rows: Iterator[_Row]) -> tuple[list[str], int, Iterator[_Row]]:
    """Return the header, the column of the labels, and the other rows.

    The header is the first row that has most of the labels below it, or else the first.
    """
    top = list(islice(rows, limits.ROWS_ABOVE_HEADER + 1))
    if len(top) < 2:
        raise InputError("the file has no matrix: it needs a header of ids, and a row for each of them")
    left = min(next(at for at, cell in enumerate(row) if cell.strip()) for _, row in top)
    below = {row[left].strip() for _, row in top} - {""}
    shared = [len(below.intersection(map(str.strip, row))) for _, row in top]
    filled = [sum(map(bool, row)) for _, row in top]
    at = next(
        at
        for at in range(len(top))
        if (shared[at] > 2 and 2 * filled[at] > max(filled)) or filled[at] >= max(filled) - 1
    )
    header = top[at][1]
    lacks_corner = header[left].strip() in below - {""} and all(
        len(row) == len(header) + 1 for _, row in top[at + 1 :]
    )
    return [""] * lacks_corner + header, left, chain(top[at + 1 :], rows)


def _numbers(block: list[_Row], start: int, labels: list[str], values: Values, report: Report) -> Floats:
    end = start + len(labels)
    for number, row in block:
        if len(row) < end or any(map(str.strip, row[end:])):
            raise InputError(
                f"row {number}: there are {len(row) - start:,} values for the header's {len(labels):,} ids"
            )
    column = Column.of_text("", list(chain.from_iterable(row[start:end] for _, row in block)))

    def place(at: int) -> str:
        return f"row {block[at // len(labels)][0]}, column {labels[at % len(labels)]!r}: {quoted(column[at])}"

    return values.read(column, place, report).reshape(len(block), len(labels))
