"""A customer lies within its depot's radius, and allows that depot."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.check.travel import travel
from depotwise_solver.figures import figure
from depotwise_solver.model.problem import has_allowed_depots, has_radii
from depotwise_solver.tolerances import RADIUS_TOLERANCE

_STOPS_AT_ONCE = 2**16


def faults(case: Case) -> Iterator[Fault]:
    for applies, find in ((has_radii, _too_far), (has_allowed_depots, _not_allowed)):
        if applies(case.problem):
            yield from find(case, np.repeat(case.routes.depots, np.diff(case.routes.starts)))


def _too_far(case: Case, homes: Ints) -> Iterator[Fault]:
    problem, visits = case.problem, case.routes.customers
    radius, distance = problem.depots.radius[homes], np.empty(len(visits))
    for start in range(0, len(visits), _STOPS_AT_ONCE):
        stops = slice(start, start + _STOPS_AT_ONCE)
        distance[stops] = travel(problem, len(problem.customers) + homes[stops], visits[stops])

    def too_far(stop: int) -> Fault:
        where = f"{figure(distance[stop])} from {case.depot_of(case.route_of(stop))}"
        what = (
            f"serves {case.customer_at(stop)}, which is {where}, beyond its radius of {figure(radius[stop])}"
        )
        return case.stop_fault(stop, what)

    return case.each(distance > radius * (1 + RADIUS_TOLERANCE), too_far, "customers are beyond a radius")


def _not_allowed(case: Case, homes: Ints) -> Iterator[Fault]:
    lists, ids = case.problem.customers.allowed_depots[case.routes.customers], case.problem.depots.ids
    is_barred = np.zeros(len(lists), np.bool_)
    listed = np.flatnonzero(lists != "")
    is_barred[listed] = [
        str(depot) not in map(str.strip, names.split(";"))
        for names, depot in zip(lists[listed], ids[homes[listed]], strict=True)
    ]

    def barred(stop: int) -> Fault:
        depot = case.depot_of(case.route_of(stop))
        return case.stop_fault(
            stop, f"serves {case.customer_at(stop)} from {depot}, but it allows only {lists[stop]}"
        )

    return case.each(is_barred, barred, "customers are served from a depot that they do not allow")
