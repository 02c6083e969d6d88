"""Finds the ids that a table names, also after a spreadsheet has been at them."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from depotwise.formats.report import warn
from depotwise.formats.tables.table import Column
from depotwise_solver.arrays import Ids, Ints
from depotwise_solver.model.ids import rows_of


def find_ids(names: Sequence[str], ids: Ids, origin: str, may_repeat: bool = False) -> Ints:
    """Each name's row, or -1. A name that is no id may stand for the one id that looks like it: 7 for 007."""
    rows = rows_of(names, ids)
    if len(unknown := np.flatnonzero(rows < 0)):
        # Depotwise's own CSV files put an apostrophe before what a spreadsheet would run.
        rows[unknown] = rows_of([names[at].removeprefix("'") for at in unknown.tolist()], ids)
    if len(unknown := np.flatnonzero(rows < 0)):
        row_of: dict[str, int] = {}
        for row, key in enumerate(map(_likeness, map(str, ids.tolist()))):
            row_of[key] = -1 if key in row_of else row
        named = set() if may_repeat else set(rows.tolist())
        alike = (row_of.get(_likeness(names[at]), -1) for at in unknown.tolist())
        rows[unknown] = [-1 if row in named else row for row in alike]
        if len(found := unknown[rows[unknown] >= 0]):
            more = f", and {len(found) - 1:,} more likewise" if len(found) > 1 else ""
            warn(f"{origin}: {names[found[0]]!r} is taken for the id {str(ids[rows[found[0]]])!r}{more}")
    return rows


def spelled_alike(column: Column, origin: str) -> Column:
    """Give names that look alike, such as `Van 1` and `VAN  1`, the spelling of the first."""
    names, index = column.distinct()
    firsts: dict[str, int] = {}
    first = np.array([firsts.setdefault(_likeness(name), at) for at, name in enumerate(names)], np.int64)
    if len(odd := np.flatnonzero(first != np.arange(len(names)))) == 0:
        return column
    more = f", and {len(odd) - 1:,} more likewise" if len(odd) > 1 else ""
    warn(f"{origin}: {names[odd[0]]!r} is taken for {names[first[odd[0]]]!r}{more}")
    return Column.of_text(column.header, names).take(first[index])


def _likeness(name: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    is_number = re.fullmatch(r"\d{1,15}([.,]0+)?|\d([.,]\d{1,14})?e\+\d\d", plain)
    return repr(float(plain.replace(",", "."))) if is_number else plain
