"""A depot sends no more vehicles than it has."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.figures import counted


def faults(case: Case, rows: Ints) -> Iterator[Fault]:
    """`rows` are those of the open depots."""
    vehicles = case.problem.depots.vehicles[rows]
    sent = np.bincount(np.searchsorted(rows, case.routes.depots[case.days.firsts]), minlength=len(rows))
    what = "route" if case.problem.vehicles is None else "vehicle"

    def too_many(index: int) -> Fault:
        runs, has = counted(sent[index], what), counted(vehicles[index], "vehicle")
        return case.depot_fault(rows[index], f"runs {runs}, but has {has}")

    return case.each(sent > vehicles, too_many, "depots run too many routes")
