"""A matrix as a table with a row for each pair: from, to, and a distance, a duration or both."""

import numpy as np
import pyarrow as pa

from depotwise.formats.fields import quoted
from depotwise.formats.files import limits
from depotwise.formats.files.source import Source
from depotwise.formats.files.text import text_of
from depotwise.formats.options import Options
from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.fields import Fields, find_fields
from depotwise.formats.planner.vocabulary import PAIRS
from depotwise.formats.report import Report
from depotwise.formats.roads.matrix import Matrix, require_size
from depotwise.formats.roads.values import Values, stated_unit
from depotwise.formats.tables.delimited import read_grid
from depotwise.formats.tables.header import below_header, check_widths
from depotwise.formats.tables.table import Column
from depotwise_solver.arrays import Floats


def read(source: Source, options: Options) -> dict[str, Matrix]:
    table = below_header(read_grid(text_of(source, limits.ROWS), "", PAIRS.score), PAIRS.score)
    fields, report = find_fields(table, PAIRS, Choices(None)), Report()
    if "from" not in fields or "to" not in fields:
        raise fields.lacking("the two ends of a pair", "call them from and to")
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
            found[f"{field}s"] = Matrix(source.name, values, labels, labels, unit=unit)
    report.raise_faults()
    return found


def _numbers(fields: Fields, field: str, options: Options, report: Report) -> Floats:
    table, column = fields.table, fields[field]
    values = Values(options.decimal, table.usual_mark)
    return values.read(column, lambda row: f"{table.place(row, column)}: {quoted(column[row])}", report)
