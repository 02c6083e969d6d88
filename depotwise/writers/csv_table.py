"""One table as CSV, with the byte-order mark from which spreadsheets know that it is UTF-8."""

import codecs
import csv
import re
from itertools import repeat
from pathlib import Path
from typing import Any, BinaryIO

from depotwise.writers.placed import PlacedSolution
from depotwise.writers.tables import blocks, claim, named_by, skipped, summary

# Apostrophes before a formula's sign get one more too, so that dropping one always gives the text back.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20])")
_NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+)?")


def write(placed: PlacedSolution, file: BinaryIO, path: Path) -> None:
    """Write the stops, or the table that a name such as plan.routes.csv asks for."""
    build = named_by(path, placed)
    table = build(placed)
    headers = [field.header for field in table]
    # A file holds one table, so the skipped rows come last, with a column of their own.
    appended = () if build in (summary, skipped) else placed.solution.skipped_rows
    own = [claim("skipped", {header.strip().lower() for header in headers})] if appended else []
    file.write(codecs.BOM_UTF8)
    writer = csv.writer(codecs.getwriter("utf-8")(file, "replace"))
    writer.writerow(map(_inert, headers + own))
    for rows in blocks(table):
        columns = [
            map(_inert, field.cells(rows)) if field.values.dtype.kind in "TO" else field.cells(rows)
            for field in table
        ]
        writer.writerows(zip(*columns, *[repeat("")] * len(own), strict=not own))
    writer.writerows([*[""] * len(headers), _inert(str(row))] for row in appended)


def _inert(cell: Any) -> Any:
    """Put an apostrophe before any text that a spreadsheet would take for a formula."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell
