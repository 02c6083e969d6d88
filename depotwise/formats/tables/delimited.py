"""CSV and TSV. Rows are numbered as a spreadsheet does: a quoted line break starts no new one."""

import csv
import re
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from depotwise.formats.files import limits
from depotwise.formats.tables.pasted import as_delimited
from depotwise.formats.tables.separators import HeaderScore, find_separator, split_rows, usual_mark
from depotwise.formats.tables.table import Column, Table, require_size
from depotwise_solver.arrays import Ints
from depotwise_solver.errors import InputError

_LINE = re.compile(r".*\n|.+")
_TOP = re.compile(rf"(?:.*+\n){{{2 * limits.ROWS_ABOVE_HEADER}}}")
_ROWS_AT_ONCE = 500


class _Block(NamedTuple):
    columns: list[pa.Array]
    widths: Ints


def read_grid(text: str, origin: str, score: HeaderScore) -> Table:
    """Every row of the text, the header among them."""
    text = as_delimited(text, score)
    separator, _ = find_separator(text, score)
    blocks = _regular_blocks(text, separator) or list(_any_blocks(text, separator))
    widths = np.concatenate([block.widths for block in blocks])
    columns = tuple(
        Column.of_text("", pa.chunked_array([_cells(block, index) for block in blocks]))
        for index in range(widths.max())
    )
    return Table(
        origin, columns, np.arange(1, len(widths) + 1), usual_mark=usual_mark(separator), surplus=widths
    )


def _cells(block: _Block, index: int) -> pa.Array:
    return block.columns[index] if index < len(block.columns) else pa.nulls(len(block.widths), pa.string())


def _regular_blocks(text: str, separator: str) -> list[_Block] | None:
    """Arrow is several times faster, where the rows below the top are equally wide and a line each."""
    top = _TOP.match(text)
    if top is None or top[0].count('"') % 2 or not separator.isascii():
        return None
    data = text.encode()
    if b'"' in data and f'{separator} "'.encode() in data:
        return None
    [first] = _any_blocks(top[0], separator)
    start, end = len(top[0].encode()), len(data) - len(data[-4096:]) + len(data[-4096:].rstrip(b"\n "))
    names, count = [str(index) for index in range(max(first.widths[-5:]))], data.count(b"\n", start, end) + 1
    require_size(count, len(names))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(memoryview(data)[start:end]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if not names or len(table) != count:
        return None
    return [first, _Block([column.combine_chunks() for column in table.columns], np.full(count, len(names)))]


def _any_blocks(text: str, separator: str) -> Iterator[_Block]:
    rows, count, widest = _rows(text, separator), 0, 0
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        widths = np.fromiter(map(len, block), np.int64)
        count, widest = count + len(block), max(widest, int(widths.max()))
        require_size(count, widest)
        yield _Block([pa.array(cells, pa.string()) for cells in zip_longest(*block)], widths)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in _LINE.finditer(text):
            taken.append(line[0])
            yield line[0]

    number = 0
    try:
        for row in split_rows(lines(), separator):
            # A stray quote would swallow the rows below it, up to the next quote.
            if len(taken) > 1:
                next(split_rows(taken, separator, strict=True))
            taken.clear()
            number += 1
            yield row
    except csv.Error:
        raise InputError(f'row {number + 1}: a cell opens with a quote (") that is never closed') from None
