"""XLSX workbooks. No formula is run: a cell holds the result that was saved with it."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from depotwise.formats.files import limits
from depotwise.formats.files.source import Source
from depotwise.formats.report import listed, warn
from depotwise.formats.tables.sheet_marks import Marks, find_marks
from depotwise.formats.tables.table import Column, Table
from depotwise_solver.errors import InputError
from depotwise_solver.figures import counted

_DAMAGE = (BadZipFile, CalamineError, EOFError, KeyError, ParseError, RuntimeError, ValueError, zlib.error)


class Workbook:
    def __init__(self, source: Source) -> None:
        self._name, self._hidden_rows = source.name, dict[str, int]()
        content = source.read()
        with _refusing_damage():
            self._archive = ZipFile(io.BytesIO(content))
            _require_workbook(self._archive)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def sheet_called(self, name: str) -> str:
        for sheet in self.sheets:
            if sheet.strip().casefold() == name.strip().casefold():
                return sheet
        raise InputError(f"there is no sheet {name!r}, only {listed(list(map(repr, self.sheets)))}")

    def rows(self, sheet: str) -> list[list[Any]]:
        with _refusing_damage():
            marks = find_marks(self._archive, sheet)
            rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        _restore(rows, marks)
        self._hidden_rows[sheet] = marks.hidden_rows
        return rows

    def grid(self, sheet: str) -> Table:
        """Every row of a sheet, the header among them."""
        rows = self.rows(sheet)
        columns = tuple(Column.of_values("", values) for values in zip(*rows, strict=True))
        return Table(f"{self._name}, sheet {sheet!r}", columns, np.arange(1, len(rows) + 1), usual_mark="")

    def warn_of_hidden_rows(self, sheet: str) -> None:
        if count := self._hidden_rows[sheet]:
            warn(f"{self._name}, sheet {sheet!r}: {counted(count, 'hidden or filtered row')} read too")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the XLSX workbook is damaged or truncated ({error})") from None


def _require_workbook(archive: ZipFile) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("this is a ZIP archive, but no XLSX workbook; unpack it, or save it as XLSX")
    if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
        raise InputError(f"unpacked, the workbook holds more than the limit of {limits.FILE_BYTES:,} bytes")
    # Python stops at a part's stated size, and the XLSX library does not.
    if (part := archive.testzip()) is not None:
        raise BadZipFile(f"{part} fails its checksum")


def _restore(rows: list[list[Any]], marks: Marks) -> None:
    for (row, column), digits in marks.digits.items():
        value = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
        if isinstance(value, int | float) and value >= 0 and value % 1 == 0:
            rows[row][column] = f"{int(value):0{digits}}"
    if marks.errors:
        height, width = (int(last) + 1 for last in np.max(list(marks.errors), axis=0))
        rows.extend([] for _ in range(height - len(rows)))
        width = max(width, len(rows[0]))
        for cells in rows:
            cells.extend([""] * (width - len(cells)))
    for (row, column), text in marks.errors.items():
        rows[row][column] = text
