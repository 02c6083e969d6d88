"""The tables as the sheets of an XLSX workbook."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import xl_col_to_name

from depotwise.writers import tables
from depotwise.writers.placed import PlacedSolution
from depotwise.writers.tables import Field, Kind, Table
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem

MOST_ROWS = 2**20 - 1
_MOST_CARRIED_COLUMNS = 16_000
_LONGEST_TEXT = 32_767
_LARGEST_EXACT_NUMBER = 10**15 - 1
_MINUTES_IN_A_DAY = 1440
_WIDEST_COLUMN = 48


def require(problem: Problem) -> None:
    """Refuse what a sheet would cut off."""
    for kind, places, rows in (
        ("customers", problem.customers, len(problem.customers)),
        ("depots", problem.depots, len(problem.customers) + int(problem.depots.already_open.sum())),
    ):
        if min(rows, len(places)) > MOST_ROWS:
            raise InputError(
                f"a sheet holds {MOST_ROWS:,} rows, too few for {len(places):,} {kind}; use .csv"
            )
        if len(places.extras) > _MOST_CARRIED_COLUMNS:
            raise InputError(f"a sheet cannot hold the {kind}' {len(places.extras):,} columns; use .csv")
        for name, values in (("id", places.ids), *places.extras.items()):
            if values.dtype.kind == "T" and np.strings.str_len(values).max() > _LONGEST_TEXT:
                raise InputError(
                    f"a cell holds {_LONGEST_TEXT:,} characters, too few for the {kind}' {name!r}; use .csv"
                )


def write(placed: PlacedSolution, file: BinaryIO, _: Path) -> None:
    solution = placed.solution
    rare = {
        "vehicles": solution.vehicles,
        "fleet": solution.vehicles,
        "unserved": solution.unserved,
        "skipped": solution.skipped_rows,
    }
    names = [name for name in tables.BY_NAME if rare.get(name, True)]
    sheets = ((name.capitalize(), tables.BY_NAME[name](placed)) for name in names)
    write_sheets(sheets, file, "Summary" if placed.faults else None)


def write_sheets(sheets: Iterable[tuple[str, Table]], file: BinaryIO, active: str | None = None) -> None:
    with tempfile.TemporaryDirectory(prefix="depotwise-") as scratch:
        book = Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        for name, table in sheets:
            _write_sheet(book, name, table)
        if active is not None:
            book.get_worksheet_by_name(active).activate()
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def _write_sheet(book: Any, name: str, table: Table) -> None:
    if len(table[0].values) > MOST_ROWS:
        raise InputError(f"a sheet holds {MOST_ROWS:,} rows, too few for the {name.lower()}; use .csv")
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "font_color": "#ffffff", "bg_color": "#14233a"})
    for column, field in enumerate(table):
        sheet.set_column(column, column, _width(field))
        _write_text(sheet, 0, column, field.header, heading)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table[0].values), len(table) - 1)
    _tint_faults(book, sheet, table)
    formats = [book.add_format({"num_format": _number_format(field)}) for field in table]
    for rows in tables.blocks(table):
        columns = [
            field.cells(rows, clock=lambda at: round(at * 60) / 60 / _MINUTES_IN_A_DAY) for field in table
        ]
        for row, cells in enumerate(zip(*columns, strict=True), rows.start + 1):
            for column, cell in enumerate(cells):
                _write_cell(sheet, row, column, cell, formats[column])


def _tint_faults(book: Any, sheet: Any, table: Table) -> None:
    """Tint each row with a fault of its own, since the sentence may be far to the right."""
    for column, field in enumerate(table):
        if field.kind is Kind.FAULTS and field.name == "faults":
            tint = book.add_format({"font_color": "#9c0006", "bg_color": "#ffe3e0"})
            rule = {"type": "formula", "criteria": f'={xl_col_to_name(column, True)}2<>""', "format": tint}
            sheet.conditional_format(1, 0, len(field.values), len(table) - 1, rule)


def _write_cell(sheet: Any, row: int, column: int, cell: Any, number_format: Any) -> None:
    if cell is None or cell == "":
        return
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, str) or (isinstance(cell, int) and abs(cell) > _LARGEST_EXACT_NUMBER):
        _write_text(sheet, row, column, str(cell))
    else:
        sheet.write_number(row, column, cell, number_format)


def _write_text(sheet: Any, row: int, column: int, text: str, *look: Any) -> None:
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"a cell holds {_LONGEST_TEXT:,} characters, too few for the text {text[:40]!r}...")
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own rich-text XML, and copy it into the sheet unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *look)
    else:
        sheet.write_string(row, column, text, *look)


def _number_format(field: Field) -> str:
    if field.kind is Kind.CLOCK:
        return "[hh]:mm"
    if field.kind is Kind.FIGURE and field.values.dtype.kind == "f":
        largest = np.abs(np.nan_to_num(field.values)).max(initial=0)
        if largest >= 1:
            return "#,##0.00" if (np.nan_to_num(field.values) % 1).any() else "#,##0"
    return "0" if field.values.dtype.kind in "iu" else "General"


def _width(field: Field) -> int:
    sample = [cell for cell in field.cells(slice(200)) if cell is not None]
    texts = (
        f"{cell:,.2f}" if field.kind is Kind.FIGURE and isinstance(cell, float) else cell for cell in sample
    )
    return min(max([len(field.header) + 2, *(len(str(text)) for text in texts)]) + 3, _WIDEST_COLUMN)
