"""No route takes a leg that the matrix forbids."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.check.faults import Case, Fault


def faults(case: Case, inward: Floats, homeward: Floats) -> Iterator[Fault]:
    starts = case.routes.starts

    def leg(stop: int, origin: str, destination: str) -> Fault:
        return case.stop_fault(stop, f"goes from {origin} to {destination}, which the matrix forbids")

    def leg_to(stop: int) -> Fault:
        route = case.route_of(stop)
        origin = case.depot_of(route) if stop == starts[route] else case.customer_at(stop - 1)
        return leg(stop, origin, case.customer_at(stop))

    def leg_home(route: int) -> Fault:
        last = starts[route + 1] - 1
        return leg(last, case.customer_at(last), case.depot_of(route))

    yield from case.each(np.isinf(inward), leg_to, "legs are forbidden")
    yield from case.each(np.isinf(homeward), leg_home, "legs back to a depot are forbidden")
