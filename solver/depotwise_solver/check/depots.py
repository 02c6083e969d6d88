"""An open depot is available, has no open rival and keeps its loads. Their number keeps its limits."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.figures import counted, figure
from depotwise_solver.model.solution import OpenDepots
from depotwise_solver.tolerances import LOAD_TOLERANCE


def faults(case: Case, depots: OpenDepots, rows: Ints) -> Iterator[Fault]:
    """`rows` are those of the open depots."""
    yield from case.each(
        case.problem.depots.status[rows] == "closed",
        lambda index: case.depot_fault(rows[index], "is used, but its status is closed"),
        "closed depots are used",
    )
    yield from _loads(case, depots, rows)
    yield from _rivals(case, rows)
    if (cap := case.problem.max_depots) is not None and len(depots) > cap:
        yield Fault(f"{len(depots):,} depots are open, over the limit of {cap:,}")
    used = int(np.count_nonzero(depots.route_counts))
    if (least := case.problem.min_depots) is not None and used < least:
        yield Fault(f"routes leave from {counted(used, 'depot')}, under the least number of {least:,}")


def _loads(case: Case, depots: OpenDepots, rows: Ints) -> Iterator[Fault]:
    least, periods = case.problem.depots.min_load[rows], case.problem.periods

    def serves(index: int, limit: str) -> Fault:
        span = "" if periods == 1 else f" in {figure(periods)} periods"
        return case.depot_fault(rows[index], f"serves {figure(depots.loads[index])}{span}, {limit}")

    yield from case.each(
        depots.loads > depots.capacities * (1 + LOAD_TOLERANCE),
        lambda index: serves(index, f"over its capacity of {figure(depots.capacities[index])}"),
        "depots are overloaded",
    )
    yield from case.each(
        depots.loads < least * (1 - LOAD_TOLERANCE),
        lambda index: serves(index, f"under its least load of {figure(least[index])}"),
        "depots serve too little",
    )


def _rivals(case: Case, rows: Ints) -> Iterator[Fault]:
    sites = case.problem.depots
    rows = rows[sites.group[rows] != ""]
    _, firsts, group = np.unique(sites.group[rows], return_index=True, return_inverse=True)
    first = rows[firsts][group]

    def beside(index: int) -> Fault:
        rival, name = sites.ids[first[index]], sites.group[rows[index]]
        return case.depot_fault(rows[index], f"is open beside depot {rival} of the same group, {name}")

    return case.each(first != rows, beside, "depots are open beside one of their group")
