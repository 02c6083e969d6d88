"""Columns of text cells, which know where in their file each row stands."""

import datetime
import json
import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from depotwise.formats.fields import WHOLE_ID, quoted
from depotwise.formats.files import limits
from depotwise.formats.report import Report
from depotwise_solver.arrays import Flags, Ids, Ints
from depotwise_solver.errors import InputError

# A spreadsheet shows 24:00 and later as the first days of its calendar.
_DAY_ZERO, _FIRST_REAL_DAY = datetime.datetime(1899, 12, 31), datetime.datetime(1900, 2, 1)


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    cells: pa.LargeStringArray
    """Trimmed, and empty where the cell is."""
    typed: Flags
    """The cells that were stored as numbers, whose point is surely a decimal point."""

    @staticmethod
    def of_text(header: str, cells: Any, typed: Flags | bool = False) -> "Column":
        text = pa.array(cells, pa.large_string()) if isinstance(cells, Sequence) else cells
        text = pc.utf8_trim_whitespace(text.cast(pa.large_string()).fill_null(""))
        whole = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
        return Column(header, whole, np.broadcast_to(typed, len(whole)))

    @staticmethod
    def of_values(header: str, values: Sequence[Any]) -> "Column":
        typed = np.array([not isinstance(value, str) for value in values], bool)
        return Column.of_text(header, list(map(cell_text, values)), typed)

    def __getitem__(self, row: int) -> str:
        return self.cells[row].as_py()

    @cached_property
    def blank(self) -> Flags:
        return pc.binary_length(self.cells).to_numpy() == 0

    def holds(self, character: str) -> bool:
        """Whether any cell has this ASCII character."""
        _, offsets, data = self.cells.buffers()
        if len(self.cells) == 0 or data is None:
            return False
        first, end = np.frombuffer(offsets, np.int64)[
            [self.cells.offset, self.cells.offset + len(self.cells)]
        ]
        return bool((np.frombuffer(data, np.uint8)[first:end] == ord(character)).any())

    def equals(self, text: str) -> Flags:
        return pc.equal(self.cells, text).to_numpy(zero_copy_only=False)

    def matches(self, pattern: str) -> Flags:
        """Which cells match as a whole, in any letter case."""
        found = pc.match_substring_regex(self.cells, f"^(?:{pattern})$", ignore_case=True)
        return found.to_numpy(zero_copy_only=False)

    def distinct(self) -> tuple[list[str], Ints]:
        """The different texts in order of appearance, and each cell's index among them."""
        coded = self.cells.dictionary_encode()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy()

    def to_numpy(self) -> Ids:
        return self.cells.to_numpy(zero_copy_only=False).astype(np.dtypes.StringDType())

    def carried(self) -> Ids:
        """Numbers if every cell was stored as one, and otherwise the text as it stands."""
        if self.typed.all():
            for pattern, kind in ((WHOLE_ID, pa.int64()), (r"-?\d{1,15}(\.\d+)?(e-\d+)?", pa.float64())):
                if self.matches(pattern).all():
                    return self.cells.cast(kind).to_numpy()
        return self.to_numpy()

    def take(self, rows: Flags | Ints | slice) -> "Column":
        if isinstance(rows, slice):
            return Column(self.header, self.cells[rows], self.typed[rows])
        cells = self.cells.filter(rows) if rows.dtype == bool else self.cells.take(rows)
        return Column(self.header, cells, self.typed[rows])


@dataclass(frozen=True, eq=False)
class Table:
    origin: str
    """The file and the sheet, unless the caller names them."""
    columns: tuple[Column, ...]
    numbers: Ints
    """What the user's program calls each row."""
    row_pattern: str = "row {}"
    usual_mark: str = "."
    """The decimal mark that the source suggests; empty if it suggests none."""
    surplus: Ints | None = None
    """In delimited text, how many more cells each row has than the header, or in all before one is known."""

    def __len__(self) -> int:
        return len(self.numbers)

    def row_name(self, row: int) -> str:
        return self.row_pattern.format(self.numbers[row])

    def place(self, row: int, column: Column | None = None) -> str:
        within = self.row_name(row) + (f", column {column.header!r}" if column else "")
        return f"{self.origin}: {within}" if self.origin else within

    def texts(self, row: int) -> list[str]:
        return [column[row] for column in self.columns]

    def take(self, rows: Flags | Ints | slice) -> "Table":
        if not isinstance(rows, slice) and rows.dtype == bool and rows.all():
            return self
        return replace(
            self,
            columns=tuple(column.take(rows) for column in self.columns),
            numbers=self.numbers[rows],
            surplus=None if self.surplus is None else self.surplus[rows],
        )

    def with_column(self, index: int, column: Column) -> "Table":
        return replace(self, columns=(*self.columns[:index], column, *self.columns[index + 1 :]))

    def refuse(self, report: Report, column: Column, faulty: Flags, fault: str) -> None:
        """Record, for each marked cell, its place, its text and `fault`."""

        def describe(row: int) -> str:
            return f"{self.place(row, column)}: {quoted(column[row]) if column[row] else 'the cell'} {fault}"

        report.refuse(self.origin, faulty, describe)


def require_size(rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, limits.ROWS + limits.ROWS_ABOVE_HEADER, f"{limits.ROWS:,} rows"),
        (columns, limits.COLUMNS, f"{limits.COLUMNS:,} columns"),
        (rows * columns, limits.CELLS, f"{limits.CELLS:,} cells"),
    ):
        if count > limit:
            raise InputError(f"the table has more than the limit of {what}")


def cell_text(value: Any) -> str:
    match value:
        case str():
            plain = value if value.isascii() else value.encode(errors="replace").decode()
            return unicodedata.normalize("NFC", plain)
        case None:
            return ""
        case bool() | np.bool_():
            return "true" if value else "false"
        case float() | np.floating():
            return "" if math.isnan(value) else str(value).removesuffix(".0")
        case Real():
            return str(value)
        case list() | dict():
            return json.dumps(value, ensure_ascii=False, default=str).encode(errors="replace").decode()
    return "" if str(value) in ("<NA>", "NaT") else _time_text(value)


def _time_text(value: Any) -> str:
    match value:
        case datetime.timedelta() if value >= datetime.timedelta():
            seconds = round(value.total_seconds())
            return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        case datetime.time():
            return _time_text(datetime.datetime.combine(_DAY_ZERO, value, None) - _DAY_ZERO)
        case datetime.datetime() if not value.tzinfo and _DAY_ZERO <= value < _FIRST_REAL_DAY:
            return _time_text(value - _DAY_ZERO)
        case datetime.date() if _DAY_ZERO.toordinal() <= value.toordinal() < _FIRST_REAL_DAY.toordinal():
            return _time_text(datetime.timedelta(value.toordinal() - _DAY_ZERO.toordinal()))
    return str(value)
