"""Finds where one customer costs least: on a leg of some route, or on a new route.

A position is one whole number, with its cost above and its leg below. So choosing the better of two needs
no branch, and no processor could predict one here.
"""

from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.search.costs import added_excess, added_fill, depot_penalty
from depotwise_solver.kernels.search.edits import depot_stop
from depotwise_solver.kernels.search.state import LANES, NOWHERE, Change, Routes, Subproblem
from depotwise_solver.kernels.search.timing import added_lateness, is_timed, lateness_alone, neighbours_of

_LEG_BITS = 16
NO_LEG = (1 << _LEG_BITS) - 1
_DEAREST = 2.0**43
"""Higher penalties count as this one, so that they fit."""
_BARRED = 1 << 45


@step
def price_routes(problem: Subproblem, routes: Routes, change: Change, customer: int, penalties: Any) -> None:
    """Fill in `change.prices`: what the customer's load costs in each route, as a position without a leg."""
    demand, prices = problem.demand[customer], change.prices
    vehicle, fill, depot = penalties.vehicle, penalties.fill, penalties.depot
    count = (routes.totals.slots + LANES - 1) // LANES * LANES
    for route in range(count):
        room = routes.slots[route].room
        price = vehicle * added_excess(room, demand) + fill * added_fill(room, demand)
        prices[route] = int(min(price, _DEAREST)) << _LEG_BITS
    for route in range(routes.totals.slots * problem.limits_depots):
        price = depot * added_excess(routes.depots[routes.slots[route].depot].room, demand)
        prices[route] += int(min(price, _DEAREST)) << _LEG_BITS
    prices[NOWHERE] = _BARRED << _LEG_BITS


@step
def best_leg(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    neighbours: int,
    looks_far: bool,
    to_beat: float,
    penalties: Any,
) -> tuple[float, int]:
    """The least cost beside a neighbour or a fresh stop, and that leg; or else `to_beat` and `NO_LEG`."""
    best = (int(min(max(to_beat, -_DEAREST), 3.5 * _DEAREST)) << _LEG_BITS) + NO_LEG
    for rank in range(1, neighbours):
        pair = neighbours_of(problem.timing, problem.near_customers, customer, rank)
        best = _between(problem, routes, change, customer, pair, best, penalties)
    for index in range(change.count.fresh):
        stop = whole(change.fresh[index])
        best = _between(problem, routes, change, customer, (stop, stop), best, penalties)
    for route in range(routes.totals.slots * looks_far):
        if routes.slots[route].room >= problem.demand[customer]:
            stop = depot_stop(problem, route)
            for _ in range(routes.slots[route].size // 2 + 1):
                best = _between(problem, routes, change, customer, (stop, stop), best, penalties)
                stop = whole(routes.stops[routes.stops[stop].after].after)
    leg = best & NO_LEG
    return to_beat if leg == NO_LEG else float(best >> _LEG_BITS), leg


@step
def _between(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    pair: tuple[int, int],
    best: int,
    penalties: Any,
) -> int:
    """The best of a position, that just after the pair's first stop, and that just before its second."""
    stops, arriving, leaving = routes.stops, problem.arriving[customer], problem.leaving[customer]
    first, second = stops[pair[0]], stops[pair[1]]
    for leg, end, route in (
        (pair[0], stops[first.after].node, first.route),
        (whole(second.before), second.node, second.route),
    ):
        detour = arriving[stops[leg].node] + leaving[end] - stops[leg].leg
        position = (detour << _LEG_BITS) + change.prices[route] + leg
        if is_timed(problem.timing) and position < best:
            late = penalties.time * added_lateness(problem.timing, routes, customer, leg)
            position += int(min(max(late, -_DEAREST), _DEAREST)) << _LEG_BITS
        best = min(best, position)
    return best


@step
def best_depot(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    reopens_freely: bool,
    to_beat: float,
    penalties: Any,
) -> int:
    """The offered depot, or the nearest site, with the cheapest route for this customer alone; or else -1.

    One customer can seldom pay for a depot. So if the search `reopens_freely`, an offered depot that stands
    empty is chosen as if it were paid for already.
    """
    demand, offered, best = problem.demand[customer], whole(change.count.offered), -1
    to_beat -= problem.route_cost + penalties.fill * added_fill(problem.vehicle_capacity, demand)
    # A route too many that was emptied by chance may come back, unless this is the time to be rid of it.
    may_exceed = penalties.fleet == 0 and routes.totals.fleet_excess < change.before.totals.fleet_excess
    longest_trip = int(min(to_beat, _DEAREST))
    change.offered[offered] = problem.near_sites[customer, 0]
    for index in range(offered + (routes.totals.depots < problem.max_depots)):
        node = whole(change.offered[index])
        trip = problem.arriving[customer, node] + problem.leaving[customer, node]
        if trip > longest_trip:
            continue
        site, depot, cost = problem.sites[node], routes.depots[node], float(trip)
        if depot.routes == 0 and not (reopens_freely and index < offered):
            cost += site.opening_cost
        if cost < to_beat and (depot.routes < site.vehicles or may_exceed):
            cost += depot_penalty(depot, demand, penalties)
            cost += penalties.time * lateness_alone(problem.timing, customer, node)
            if cost < to_beat:
                to_beat, best = cost, node
    return best
