"""Removes strings of consecutive customers from the routes that pass near a node."""

import math

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.randomness import Rng, below, uniform
from depotwise_solver.search.edits import depot_stop, remove
from depotwise_solver.search.hooks import fleet, sites
from depotwise_solver.search.intrinsics import short_loop
from depotwise_solver.search.journal import RUINED
from depotwise_solver.search.state import NOWHERE, Change, Routes, SiteRules, Subproblem, Tuning

_MOST_REMOVED = 40


@step
def remove_strings(
    problem: Subproblem, routes: Routes, change: Change, centre: int, tuning: Tuning, rng: Rng
) -> None:
    longest = min(tuning.longest_string, len(problem.demand) / max(routes.totals.routes, 1))
    strings = int(1 + uniform(rng) * (4 * tuning.mean_removed / (1 + longest) - 1))
    for rank in range(problem.near_customers.shape[1]):
        customer = whole(problem.near_customers[centre, rank])
        route = routes.stops[customer].route
        if route != NOWHERE and change.marks[route] != RUINED:
            size = routes.slots[route].size
            length, middle = int(1 + uniform(rng) * min(size, longest)), 0
            if 1 < length < size and uniform(rng) < tuning.split_rate:
                middle = 1 + below(rng, min(size - length, tuning.longest_middle))
            _remove_string(problem, routes, change, customer, length, middle, rng)
            change.marks[route] = RUINED
            strings -= 1
            if strings <= 0:
                return


@step
def _remove_string(
    problem: Subproblem, routes: Routes, change: Change, customer: int, length: int, middle: int, rng: Rng
) -> None:
    """Remove `length` customers around this one, and keep `middle` others. A string may pass the depot."""
    stops, customers = routes.stops, len(problem.demand)
    for _ in range(below(rng, length + middle)):
        short_loop()
        customer = whole(stops[customer].before)
    end = change.count.removed + length
    pause = end - 1 - below(rng, length - 1) if middle else end
    while change.count.removed < end:
        if change.count.removed == pause:
            pause = end
            for _ in range(middle):
                short_loop()
                customer = whole(stops[customer].after)
        if customer >= customers:
            customer = whole(stops[customer].after)
        customer = remove(problem, routes, change, customer, pause - change.count.removed)


@step
def remove_barred(rules: SiteRules | None, problem: Subproblem, routes: Routes, change: Change) -> None:
    """Remove from the touched routes the customers that their depot may not serve."""
    if rules is None:
        return
    for index in range(change.count.touched * (routes.totals.breaches > 0)):
        route = whole(change.touched[index])
        stop = whole(routes.stops[depot_stop(problem, route)].after)
        while stop < len(problem.demand) and change.count.removed < _MOST_REMOVED:
            if sites.is_barred(rules, routes, stop, route):
                stop = remove(problem, routes, change, stop, 1)
            else:
                stop = whole(routes.stops[stop].after)


@step
def remove_surplus_route(problem: Subproblem, routes: Routes, change: Change, rng: Rng) -> int:
    """Empty a short route of a depot that sends too many, and return one of its customers."""
    chosen, least = 0, math.inf
    for route in range(routes.totals.slots):
        depot, weight = routes.slots[route].depot, routes.slots[route].size * (1 + uniform(rng))
        if 0 < weight < least and fleet.has_surplus(problem, routes, whole(depot)):
            chosen, least = route, weight
    customer = whole(routes.stops[depot_stop(problem, chosen)].after)
    remove(problem, routes, change, customer, routes.slots[chosen].size)
    return customer
