"""Moves that open, close or move a depot, or give a route another one.

Each keeps every route's round of customers, and returns the node around which the search should then
ruin and recreate, so that the routes adapt before the move is judged.
"""

import math
from typing import Any

import numpy as np

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.randomness import Rng, below, uniform
from depotwise_solver.search.edits import depot_stop, reattach
from depotwise_solver.search.hooks import depots, fleet, loads, orders, sites, vehicles
from depotwise_solver.search.hooks.times import is_timed, lateness_added_by
from depotwise_solver.search.intrinsics import short_loop
from depotwise_solver.search.state import Change, Routes, Subproblem

_PASSING_CUSTOMERS = 32
"""A route passes near a site if it visits one of its nearest customers."""


@step
def offer_open_depots(problem: Subproblem, routes: Routes, change: Change) -> None:
    count = 0
    for node in range(len(problem.sites)):
        change.offered[count] = change.offered_before[count] = node
        count += (routes.depots[node].routes > 0) | problem.sites[node].open_anyway
    change.count.offered = change.count.offered_before = count
    change.count.stale_offer = False
    trips = change.shortest_trips
    for customer in range(len(trips)):
        trips[customer] = problem.opening_trips[customer]
    for index in range(count):
        leaving, arriving = problem.leaving[change.offered[index]], problem.arriving[change.offered[index]]
        for customer in range(len(trips)):
            trips[customer] = min(trips[customer], np.int32(leaving[customer] + arriving[customer]))


@step
def change_depots(
    problem: Subproblem, routes: Routes, change: Change, customer: int, penalties: Any, rng: Rng
) -> int:
    """Make one move, chosen at random, near `customer`."""
    route = whole(routes.stops[customer].route)
    depot = whole(routes.slots[route].depot)
    draw, is_served = uniform(rng), not orders.is_unserved(problem.fleet, routes, customer)
    if is_served and draw < (0.8 if problem.sites[depot].open_anyway else 0.25):
        _switch_depot(problem, routes, change, route, rng)
        return customer
    closes, opens = is_served and draw < 0.8, draw >= 0.35
    site = _site_near(problem, depot if closes else customer, rng)
    opens = opens and routes.depots[site].routes == 0 and not problem.sites[site].open_anyway
    rival = sites.open_rival(problem.site_rules, routes, site)
    if opens and rival >= 0:
        closes, depot = True, rival
    change.count.stale_offer = closes or opens
    if opens:
        change.offered[change.count.offered] = site
        change.count.offered += 1
    if closes and change.count.offered > 1:
        _close_depot(problem, routes, change, depot, penalties)
    if opens:
        _attract_routes(problem, routes, change, site, penalties)
    return site if opens else depot


@step
def _has_vehicle(problem: Subproblem, routes: Routes, route: int, node: int) -> bool:
    has_type = vehicles.type_at(problem.fleet, routes, route, node) != vehicles.NO_TYPE
    return has_type and fleet.has_vehicle(problem, routes, node)


@step
def _site_near(problem: Subproblem, node: int, rng: Rng) -> int:
    return whole(problem.near_sites[node, int(uniform(rng) ** 2 * problem.near_sites.shape[1])])


@step
def _switch_depot(problem: Subproblem, routes: Routes, change: Change, route: int, rng: Rng) -> None:
    """Attach the route anew, to the nearer of two offered depots."""
    one = change.offered[below(rng, change.count.offered)]
    other = change.offered[below(rng, change.count.offered)]
    distance = problem.arriving[routes.stops[depot_stop(problem, route)].after]
    depot = whole(one if distance[one] < distance[other] else other)
    reattach(problem, routes, change, depot, _attachment(problem, routes, route, depot)[1])


@step
def _close_depot(problem: Subproblem, routes: Routes, change: Change, depot: int, penalties: Any) -> None:
    """Hand each of the depot's routes to the offered depot that takes it most cheaply."""
    change.count.offered -= 1
    for index in range(change.count.offered):
        if change.offered[index] == depot:
            change.offered[index] = change.offered[change.count.offered]
    for route in range(routes.totals.slots):
        slot = routes.slots[route]
        if slot.size == 0 or slot.depot != depot:
            continue
        load = loads.load_of(problem, slot)
        best_cost, best_depot, best_first = math.inf, depot, 0
        for index in range(change.count.offered):
            other = whole(change.offered[index])
            added, first = _attachment(problem, routes, route, other)
            cost = added + depots.penalty(routes.depots[other], load, penalties)
            cost += penalties.time * lateness_added_by(problem.timing, routes, route, other)
            cost += sites.moving_price(problem.site_rules, problem, routes, route, other, penalties)
            if cost < best_cost and _has_vehicle(problem, routes, route, other):
                best_cost, best_depot, best_first = cost, other, first
        if best_depot != depot:
            reattach(problem, routes, change, best_depot, best_first)


@step
def _attract_routes(problem: Subproblem, routes: Routes, change: Change, site: int, penalties: Any) -> None:
    """Hand to a site the routes that are cheaper from there, of those that pass near or need a new depot."""
    passing = 0  # A bit for each slot; slots that share one are tried in vain.
    for rank in range(min(_PASSING_CUSTOMERS, problem.near_customers.shape[1])):
        passing |= 1 << (routes.stops[problem.near_customers[site, rank]].route & 63)
    for route in range(routes.totals.slots):
        slot, home = routes.slots[route], routes.stops[depot_stop(problem, route)]
        depot, load = routes.depots[slot.depot], loads.load_of(problem, slot)
        is_surplus = fleet.has_surplus(problem, routes, whole(slot.depot))
        is_nearer = problem.leaving[site, routes.stops[home.after].node] < home.leg
        needs_depot = is_surplus | (depot.room < 0) | (slot.lateness > 0) | sites.applies(problem.site_rules)
        if not ((passing >> (route & 63) & 1) | is_nearer | needs_depot):
            continue
        if slot.size > 0 and slot.depot != site and _has_vehicle(problem, routes, route, site):
            added, first = _attachment(problem, routes, route, site)
            penalty = depots.penalty(routes.depots[site], load, penalties) - penalties.fleet * is_surplus
            cost = added + penalty + depots.penalty(depot, -load, penalties)
            cost += sites.moving_price(problem.site_rules, problem, routes, route, site, penalties)
            if cost < penalties.time * slot.lateness:
                cost += penalties.time * lateness_added_by(problem.timing, routes, route, site)
            if cost < 0:
                reattach(problem, routes, change, site, first)


@step
def _attachment(problem: Subproblem, routes: Routes, route: int, depot: int) -> tuple[int, int]:
    """The least travel that attaching the route to `depot` adds, and the customer who then comes first."""
    home = routes.stops[depot_stop(problem, route)]
    arriving, leaving = problem.arriving[depot], problem.leaving[depot]
    shortcut, stop = problem.leaving[home.before, home.after], routes.stops[home.after]
    # Detour and customer share one number, as in `positions`.
    best = ((arriving[home.before] + leaving[home.after] - shortcut) << 16) + home.after
    # Windows fix where a round begins.
    for _ in range(0 if is_timed(problem.timing) else routes.slots[route].size - 1):
        short_loop()
        best = min(best, ((arriving[stop.node] + leaving[stop.after] - stop.leg) << 16) + stop.after)
        stop = routes.stops[stop.after]
    return (best >> 16) + shortcut - home.leg - routes.stops[home.before].leg, best & 0xFFFF
