"""Rows of a table that are no place: totals, and remarks below the table."""

import numpy as np

from depotwise.formats.planner.fields import Fields
from depotwise.formats.report import Report, listed
from depotwise.formats.tables.numbers import read_numbers
from depotwise_solver.arrays import Flags

_TOTAL = (
    r"(.* )?((grand|sub) ?-?)?(totals?|sum|summe|gesamt|gesamtsumme|gesamtergebnis|totale|totaal|somme|suma)"
    r"( ?[:(].*)?|(total|sum) .*"
)
_SUMMED = ("demand", "capacity", "opening_cost", "count")
_MOST_ROWS_BELOW = 5


def without_totals(fields: Fields, report: Report) -> Fields:
    """A customer may be called Total, so the word alone drops no row."""
    table = fields.table
    if len(table) < 2:
        return fields
    dropped = np.zeros(len(table), bool)
    if fields.axes:
        placeless = np.flatnonzero(fields[fields.axes[0]].blank & fields[fields.axes[1]].blank)
        dropped[placeless] = _is_labelled(fields.take(placeless))
    last = len(table) - 1 - _remarks(fields)
    dropped[last + 1 :] = True
    dropped[last] |= _is_sum_of_rest(fields, last, ~dropped)
    if dropped.any():
        rows = listed([table.row_name(row) for row in np.flatnonzero(dropped)[:1_000]], 5)
        report.note(f"  left out as totals or remarks: {rows}")
    return fields.take(~dropped)


def _is_labelled(fields: Fields) -> Flags:
    return np.any([column.matches(_TOTAL) for column in fields.table.columns], axis=0)


def _remarks(fields: Fields) -> int:
    """How many last rows hold one cell each, and stand apart below an empty row."""
    table = fields.table
    for count in range(1, min(_MOST_ROWS_BELOW + 1, len(table))):
        if sum(map(bool, table.texts(len(table) - count))) != 1 or not fields.axes:
            break
        if table.numbers[-count] - table.numbers[-count - 1] > 1:
            return count
    return 0


def _is_sum_of_rest(fields: Fields, row: int, kept: Flags) -> bool:
    own = fields.take(slice(row, row + 1))
    is_nameless = "id" in fields and own["id"].blank[0] and all(own[axis].blank[0] for axis in fields.axes)
    if not (is_nameless or _is_labelled(own)[0]):
        return False
    for field in (*_SUMMED, *fields.axes):
        for values in read_numbers(fields[field].take(kept)) if field in fields else ():
            if values[-1] != 0 and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-4):
                return True
    return False
