"""`--skip-bad-rows`: finds the rows of tables that have faults of their own, and leaves them out."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from depotwise.formats.files.limits import ID_CHARACTERS
from depotwise.formats.planner.fields import Fields
from depotwise.formats.report import MOST_SHOWN, Report, silence, warn
from depotwise_solver.arrays import Flags
from depotwise_solver.errors import InputError
from depotwise_solver.figures import counted
from depotwise_solver.model.skipped_row import SkippedRow
from depotwise_solver.validation import Kind


class _Trial(Report):
    """Keeps every fault of one table, by row."""

    is_trial = True

    def __init__(self) -> None:
        super().__init__()
        self.by_row: dict[int, list[str]] = defaultdict(list)

    def refuse(self, origin: str, faulty: Flags, describe: Callable[[int], str]) -> None:
        for row in np.flatnonzero(faulty).tolist():
            self.by_row[row].append(describe(row))


def without_bad_rows(
    tables: dict[Kind, Fields], read: Callable[[dict[Kind, Fields], dict[Kind, Report]], object]
) -> tuple[dict[Kind, Fields], tuple[SkippedRow, ...]]:
    """Read until no row has a fault, so that a bad row has no say in how the others are understood."""
    tables = {kind: replace(each, positions=np.arange(len(each.table))) for kind, each in tables.items()}
    skipped: dict[Kind, dict[int, SkippedRow]] = {kind: {} for kind in tables}
    while True:
        trials = {kind: _Trial() for kind in tables}
        with silence():
            read(tables, dict(trials))
        if not any(trial.by_row for trial in trials.values()):
            break
        for kind, trial in trials.items():
            tables[kind] = _without(tables[kind], kind, trial, skipped[kind])
    rows = tuple(found[position] for found in skipped.values() for position in sorted(found))
    if rows:
        warn("\n  ".join([f"skipped {counted(len(rows), 'bad row')}:", *map(str, rows)]))
    return tables, rows


def _without(fields: Fields, kind: Kind, trial: _Trial, skipped: dict[int, SkippedRow]) -> Fields:
    table, positions = fields.table, fields.positions
    assert positions is not None
    for row, faults in trial.by_row.items():
        place, position = table.place(row), int(positions[row])
        names = [fields[field][row][:ID_CHARACTERS] for field in ("id", "type") if field in fields]
        name = names[0] if names else str(position + 1)
        causes = (fault.removeprefix(place).lstrip(",: ") for fault in faults)
        skipped[position] = SkippedRow(kind, name, place, "; ".join(causes))
    kept = np.ones(len(table), bool)
    kept[list(trial.by_row)] = False
    if not kept.any():
        first = [str(skipped[position]) for position in sorted(skipped)[:MOST_SHOWN]]
        raise InputError(
            "\n  ".join([f"{table.origin}: every {kind}'s row is bad, so none is left:", *first])
        )
    return replace(fields.take(kept), positions=positions[kept])
