"""A depot serves no more than its capacity, and no more depots are open than the cap allows."""

from collections.abc import Iterator

from depotwise_solver.arrays import Ints
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.figures import figure
from depotwise_solver.model.problem import LOAD_TOLERANCE
from depotwise_solver.model.solution import OpenDepots


def faults(case: Case, depots: OpenDepots, rows: Ints) -> Iterator[Fault]:
    """`rows` are those of the open depots."""

    def overloaded(index: int) -> Fault:
        load, capacity = figure(depots.loads[index]), figure(depots.capacities[index])
        return case.depot_fault(rows[index], f"serves {load}, over its capacity of {capacity}")

    is_overloaded = depots.loads > depots.capacities * (1 + LOAD_TOLERANCE)
    yield from case.each(is_overloaded, overloaded, "depots are overloaded")
    if (cap := case.problem.max_depots) is not None and len(depots) > cap:
        yield Fault(f"{len(depots):,} depots are open, over the limit of {cap:,}")
