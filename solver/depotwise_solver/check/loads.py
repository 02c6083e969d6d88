"""A route carries no more than its vehicle's capacity."""

from collections.abc import Iterator

from depotwise_solver.arrays import Floats
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.figures import figure
from depotwise_solver.model.problem import LOAD_TOLERANCE


def faults(case: Case, loads: Floats) -> Iterator[Fault]:
    limit = case.problem.vehicle_capacity

    def overloaded(route: int) -> Fault:
        what = f"carries {figure(loads[route])}, over the vehicle capacity of {figure(limit)}"
        return case.route_fault(route, what)

    return case.each(loads > limit * (1 + LOAD_TOLERANCE), overloaded, "routes are overloaded")
