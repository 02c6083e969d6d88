"""Removes strings of consecutive customers from the routes that pass near a node."""

import math

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.randomness import Rng, below, uniform
from depotwise_solver.kernels.search.edits import position_of, remove
from depotwise_solver.kernels.search.state import Change, Routes, Subproblem, Tuning


@step
def remove_strings(
    problem: Subproblem, routes: Routes, change: Change, centre: int, tuning: Tuning, rng: Rng
) -> None:
    longest = min(tuning.longest_string, len(problem.demand) / max(routes.totals.routes, 1))
    strings = int(1 + uniform(rng) * (4 * tuning.mean_removed / (1 + longest) - 1))
    for rank in range(problem.near_customers.shape[1]):
        customer = problem.near_customers[centre, rank]
        route = routes.route_of[customer]
        if route >= 0 and not change.is_ruined[route]:
            length = int(1 + uniform(rng) * min(routes.size[route], longest))
            _remove_string(problem, routes, change, customer, length, tuning, rng)
            change.is_ruined[route] = True
            strings -= 1
            if strings <= 0:
                return


@step
def _remove_string(
    problem: Subproblem, routes: Routes, change: Change, customer: int, length: int, tuning: Tuning, rng: Rng
) -> None:
    """Remove `length` customers from a stretch around `customer`, whose middle may stay."""
    route = routes.route_of[customer]
    size, position, kept = routes.size[route], position_of(routes, whole(customer)), 0
    if 1 < length < size and uniform(rng) < tuning.split_rate:
        kept = 1
        while length + kept < size and uniform(rng) > tuning.split_depth:
            kept += 1
    earliest, latest = max(1, position - length - kept + 1), min(position, size - length - kept + 1)
    first = earliest + below(rng, latest - earliest + 1)
    if kept > 0:
        head = 1 + below(rng, length - 1)
        remove(problem, routes, change, route, first + head + kept, length - head)
        length = head
    remove(problem, routes, change, route, first, length)


@step
def remove_surplus_route(problem: Subproblem, routes: Routes, change: Change, rng: Rng) -> int:
    """Empty a short route of a depot that sends too many, and return one of its customers."""
    chosen, least = 0, math.inf
    for route in range(routes.totals.slots):
        depot, weight = routes.stops[route, 0], routes.size[route] * (1 + uniform(rng))
        if 0 < weight < least and routes.depot_routes[depot] > problem.vehicles[depot]:
            chosen, least = route, weight
    customer = whole(routes.stops[chosen, 1])
    remove(problem, routes, change, chosen, 1, routes.size[chosen])
    return customer
