"""No route takes a leg that the matrix forbids, or that the roads lack."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.check.travel import looked_up, route_legs
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet


def faults(case: Case, inward: Floats, homeward: Floats) -> Iterator[Fault]:
    starts = case.routes.starts
    cause = "which no roads join both ways" if case.problem.roads else "which the matrix forbids"

    def leg(stop: int, origin: str, destination: str) -> Fault:
        return case.stop_fault(stop, f"goes from {origin} to {destination}, {cause}")

    def leg_to(stop: int) -> Fault:
        route = case.route_of(stop)
        origin = case.depot_of(route) if stop == starts[route] else case.customer_at(stop - 1)
        return leg(stop, origin, case.customer_at(stop))

    def leg_home(route: int) -> Fault:
        last = starts[route + 1] - 1
        return leg(last, case.customer_at(last), case.depot_of(route))

    yield from case.each(np.isinf(inward), leg_to, "legs are forbidden")
    yield from case.each(np.isinf(homeward), leg_home, "legs back to a depot are forbidden")


def estimates(problem: Problem, routes: RouteSet) -> list[str]:
    """A note on how many legs the matrix only estimates, if it has any estimates."""
    if (marks := problem.estimated) is None:
        return []
    count = sum(
        each.sum() for each in route_legs(problem, routes, lambda _, *ends: looked_up(problem, marks, *ends))
    )
    total = len(routes.customers) + np.count_nonzero(routes.sizes)
    return [f"Legs that are estimates, since the matrix lacks their pairs: {count:,.0f} of {total:,}."]
