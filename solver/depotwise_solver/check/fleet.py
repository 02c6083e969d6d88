"""A depot runs no more routes than it has vehicles."""

from collections.abc import Iterator

from depotwise_solver.arrays import Ints
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.figures import counted
from depotwise_solver.model.solution import OpenDepots


def faults(case: Case, depots: OpenDepots, rows: Ints) -> Iterator[Fault]:
    """`rows` are those of the open depots."""
    vehicles = case.problem.depots.vehicles[rows]

    def too_many(index: int) -> Fault:
        runs, has = counted(depots.route_counts[index], "route"), counted(vehicles[index], "vehicle")
        return case.depot_fault(rows[index], f"runs {runs}, but has {has}")

    return case.each(depots.route_counts > vehicles, too_many, "depots run too many routes")
