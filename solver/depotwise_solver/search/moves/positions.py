"""Finds where one customer costs least: on a leg of some route, or on a new route.

A position is one whole number, with its cost above and its leg below. So choosing the better of two needs
no branch, and no processor could predict one here.
"""

from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.search.costs import DEAREST
from depotwise_solver.search.edits import depot_stop
from depotwise_solver.search.hooks import days, depots, fleet, loads, orders, sites
from depotwise_solver.search.hooks.times import added_lateness, is_timed, lateness_alone, neighbours_of
from depotwise_solver.search.intrinsics import short_loop
from depotwise_solver.search.state import LEG_BITS, NO_LEG, NOWHERE, Change, Routes, Subproblem

_BARRED = 1 << 45


@step
def price_routes(problem: Subproblem, routes: Routes, change: Change, customer: int, penalties: Any) -> None:
    """Fill in `change.prices`: what the customer's load costs in each route, as a position without a leg."""
    loads.price_loads(routes, change, problem.demand[customer], penalties)
    orders.price_routes(problem.fleet, routes, change, customer)
    depots.price_loads(problem, routes, change, customer, penalties)
    change.prices[NOWHERE] = _BARRED << LEG_BITS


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
    """The least cost beside a neighbour or on a fresh leg, and that leg; or else `to_beat` and `NO_LEG`."""
    best = (int(min(max(to_beat, -DEAREST), 3.5 * DEAREST)) << LEG_BITS) + NO_LEG
    for rank in range(1, neighbours):
        short_loop()
        pair = neighbours_of(problem.timing, problem.near_customers, customer, rank)
        best = _between(problem, routes, change, customer, pair, best, penalties)
    for index in range(change.count.fresh):
        short_loop()
        start = routes.stops[change.fresh[index]]
        leg = start.node, start.node_after, start.cut_after + change.prices[start.route]
        best = _on_leg(problem, routes, change, customer, leg, best, penalties)
    for index in range(change.count.touched):
        short_loop()
        stop = depot_stop(problem, whole(change.touched[index]))
        best = _between(problem, routes, change, customer, (stop, stop), best, penalties)
    for route in range(routes.totals.slots * looks_far):
        if routes.slots[route].room >= problem.demand[customer]:
            stop = depot_stop(problem, route)
            for _ in range(routes.slots[route].size // 2 + 1):
                short_loop()
                best = _between(problem, routes, change, customer, (stop, stop), best, penalties)
                stop = whole(routes.stops[routes.stops[stop].after].after)
    best = orders.best_noted(problem.fleet, problem, routes, change, customer, best, penalties)
    return to_beat if best & NO_LEG == NO_LEG else float(best >> LEG_BITS), best & NO_LEG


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
    one, other = routes.stops[pair[0]], routes.stops[pair[1]]
    after = one.node, one.node_after, one.cut_after + change.prices[one.route]
    before = other.node_before, other.node, other.cut_before + change.prices[other.route]
    best = _on_leg(problem, routes, change, customer, after, best, penalties)
    return _on_leg(problem, routes, change, customer, before, best, penalties)


@step
def _on_leg(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    leg: tuple[int, int, int],
    best: int,
    penalties: Any,
) -> int:
    """`leg` is the nodes at its ends, and its cut with the price of its route."""
    way = problem.arriving[customer, leg[0]] + problem.leaving[customer, leg[1]]
    position = (way << LEG_BITS) + leg[2]
    if days.is_mixed(problem.fleet):
        orders.note_position(problem.fleet, routes, change, position, way, best)
        return best
    if is_timed(problem.timing) and position < best:
        late = penalties.time * added_lateness(problem.timing, routes, customer, position & NO_LEG)
        position += int(min(max(late, -DEAREST), DEAREST)) << LEG_BITS
    return min(best, position)


@step
def best_depot(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    reopens_freely: bool,
    to_beat: float,
    penalties: Any,
) -> tuple[int, int]:
    """The offered depot, or the nearest site, with the cheapest route for this customer alone; or else -1.

    With it comes the type of that route's vehicle.

    One customer can seldom pay for a depot. So if the search `reopens_freely`, an offered depot that stands
    empty is chosen as if it were paid for already.
    """
    rules = problem.site_rules
    regained = sites.most_regained(rules, routes, penalties)
    least = orders.least_cost(problem.fleet, change.shortest_trips[customer]) + problem.route_cost - regained
    if (least >= to_beat) & (change.count.stale_offer == 0):
        return -1, 0
    demand, offered, best = problem.demand[customer], whole(change.count.offered), (-1, 0)
    to_beat -= problem.route_cost + penalties.fill * loads.added_fill(problem.vehicle_capacity, demand)
    may_exceed = fleet.may_restore_surplus(routes, change, penalties)
    longest_trip = int(min(to_beat + regained, DEAREST))
    change.offered[offered] = problem.near_sites[customer, 0]
    for index in range(offered + depots.may_open_another(problem, routes)):
        node = whole(change.offered[index])
        trip = problem.arriving[customer, node] + problem.leaving[customer, node]
        if orders.least_cost(problem.fleet, trip) > longest_trip:
            continue
        site, depot = problem.sites[node], routes.depots[node]
        cost, row = orders.price_alone(
            problem.fleet, problem, routes, customer, node, trip, to_beat + regained, penalties
        )
        if depot.routes == 0:
            is_paid = reopens_freely and index < offered
            cost += 0.0 if is_paid else site.opening_cost
            cost += sites.opening_price(rules, problem, routes, node, is_paid, penalties)
        cost += sites.serving_price(rules, problem, routes, customer, node, penalties)
        if cost < to_beat and (fleet.has_vehicle(problem, routes, node) or may_exceed):
            cost += depots.penalty(depot, demand, penalties)
            if not days.is_mixed(problem.fleet):
                cost += penalties.time * lateness_alone(problem.timing, customer, node)
            if cost < to_beat:
                to_beat, best = cost, (node, row)
    return best
