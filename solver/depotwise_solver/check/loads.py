"""A route carries no more of any load than its vehicle's capacity, at any point of its way."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.check.timetable import Stops
from depotwise_solver.figures import figure
from depotwise_solver.tolerances import LOAD_TOLERANCE


def faults(case: Case, loads: Floats, other_loads: dict[str, Floats]) -> Iterator[Fault]:
    """`loads` are the most that each route has on board."""
    table, rows = case.days.table, case.days.route_rows
    yield from _overloads(case, loads, table.capacity[rows], "")
    for name, others in other_loads.items():
        yield from _overloads(case, others, table.capacities[name][rows], f" of {name}")


def _overloads(case: Case, loads: Floats, limits: Floats, kind: str) -> Iterator[Fault]:
    def overloaded(route: int) -> Fault:
        what = f"carries {figure(loads[route])}{kind}, over the vehicle capacity of {figure(limits[route])}"
        return case.route_fault(route, what)

    return case.each(loads > limits * (1 + LOAD_TOLERANCE), overloaded, "routes are overloaded")


def peak_loads(case: Case, deliveries: Floats) -> Floats:
    """A route leaves with its deliveries. At each stop it delivers first, and then collects."""
    customers, visits, stops = case.problem.customers, case.routes.customers, Stops(case.routes.starts)
    gained = stops.running(np.add, customers.pickup[visits] - customers.demand[visits])
    return deliveries + stops.last(stops.running(np.maximum, gained), 0.0).clip(0)
