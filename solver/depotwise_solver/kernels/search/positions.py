"""Finds where one customer costs least: on a leg of some route, or on a new route."""

import math
from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.randomness import Rng, uniform
from depotwise_solver.kernels.search.edits import added_excess, added_fill
from depotwise_solver.kernels.search.state import NODE, Change, Routes, Subproblem, Tuning
from depotwise_solver.kernels.search.timing import added_lateness, is_timed, lateness_alone

_LEG_BITS = 16


@step
def depot_penalty(problem: Subproblem, routes: Routes, depot: int, added: int, penalties: Any) -> float:
    return penalties.depot * added_excess(routes.depot_load[depot], added, problem.depot_capacity[depot])


@step
def best_new_route(
    problem: Subproblem, routes: Routes, change: Change, customer: int, penalties: Any, reopen_freely: bool
) -> tuple[float, int]:
    """The cheapest route for this customer alone: from an offered depot, or from the nearest site.

    One customer can seldom pay for a depot. So with `reopen_freely`, an offered depot that stands empty
    is chosen as if it were paid for already.
    """
    best_cost, best_depot = math.inf, whole(problem.near_sites[customer, 0])
    offered = change.count.offered
    # A route too many that was emptied by chance may come back, unless this is the time to be rid of it.
    spare_vehicles = len(problem.demand) * (
        penalties.fleet == 0 and routes.totals.fleet_excess < change.before.totals.fleet_excess
    )
    change.offered[offered] = best_depot
    for index in range(offered + (routes.totals.depots < problem.max_depots)):
        depot = whole(change.offered[index])
        cost = problem.route_cost + problem.arriving[customer, depot] + problem.leaving[customer, depot]
        if cost < best_cost and routes.depot_routes[depot] < problem.vehicles[depot] + spare_vehicles:
            cost += depot_penalty(problem, routes, depot, problem.demand[customer], penalties)
            cost += penalties.time * lateness_alone(problem.timing, customer, depot)
            if routes.depot_routes[depot] == 0 and not (reopen_freely and index < offered):
                cost += problem.opening_cost[depot]
            if cost < best_cost:
                best_cost, best_depot = cost, depot
    fill = added_fill(0, problem.demand[customer], problem.vehicle_capacity)
    return best_cost + penalties.fill * fill, best_depot


@step
def list_routes(
    problem: Subproblem, routes: Routes, change: Change, customer: int, looks_far: bool, tuning: Tuning
) -> int:
    """List the routes worth a look in `change.candidates`, and return their number.

    First come routes with room: those of this change, or all if it `looks_far`. Then come those of the
    customer's neighbours, full or not. The loops have no branch, because none could be predicted.
    """
    fullest = problem.vehicle_capacity - problem.demand[customer]
    change.count.listing += 1
    listing, count = change.count.listing, 0
    for index in range(routes.totals.slots if looks_far else change.count.touched):
        route = NODE(index) if looks_far else change.touched[index]
        has_room = routes.load[route] <= fullest
        change.candidates[count], change.listed_in[route] = route, listing * has_room
        count += has_room
    change.listed_in[-1] = listing
    for rank in range(1, min(tuning.near_customers, problem.near_customers.shape[1])):
        other = routes.route_of[problem.near_customers[customer, rank]]
        change.candidates[count] = other
        count += change.listed_in[other] != listing
        change.listed_in[other] = listing
    return count


@step
def best_position(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    candidates: int,
    customer: int,
    to_beat: float,
    penalties: Any,
    tuning: Tuning,
    rng: Rng,
) -> tuple[int, int]:
    """The route and leg that take this customer at less than `to_beat`; the route is -1 if none does."""
    demand = problem.demand[customer]
    best_route, best_leg = -1, 0
    for index in range(candidates):
        route = whole(change.candidates[index])
        excess = added_excess(routes.load[route], demand, problem.vehicle_capacity)
        cost = penalties.vehicle * excess + depot_penalty(
            problem, routes, routes.stops[route, 0], demand, penalties
        )
        cost += penalties.fill * added_fill(routes.load[route], demand, problem.vehicle_capacity)
        if cost >= to_beat or not 0 < routes.size[route] < routes.stops.shape[1] - 2:
            continue
        if is_timed(problem.timing):
            added, leg = _cheapest_in_time(
                problem, routes, customer, route, to_beat - cost, penalties, tuning, rng
            )
            if leg >= 0:
                to_beat, best_route, best_leg = cost + added, route, leg
            continue
        detour, leg = _shortest_detour(problem, routes, customer, route, -1)
        if cost + detour < to_beat and uniform(rng) < tuning.blink_rate:
            detour, leg = _shortest_detour(problem, routes, customer, route, leg)
        if cost + detour < to_beat:
            to_beat, best_route, best_leg = cost + detour, route, leg
    return best_route, best_leg


@step
def _shortest_detour(
    problem: Subproblem, routes: Routes, customer: int, route: int, skipped: int
) -> tuple[int, int]:
    """The least detour for this customer on any leg but `skipped`, and that leg."""
    arriving, leaving = problem.arriving[customer], problem.leaving[customer]
    stops, legs = routes.stops[route], routes.legs[route]
    # Detour and leg share one number, so that the loop is a minimum without a branch.
    best = 1 << 62
    for leg in range(routes.size[route] + 1):
        detour = arriving[stops[leg]] + leaving[stops[leg + 1]] - legs[leg]
        if skipped < 0 or leg != skipped:
            best = min(best, (detour << _LEG_BITS) + leg)
    return best >> _LEG_BITS, best & ((1 << _LEG_BITS) - 1)


@step
def _cheapest_in_time(
    problem: Subproblem,
    routes: Routes,
    customer: int,
    route: int,
    to_beat: float,
    penalties: Any,
    tuning: Tuning,
    rng: Rng,
) -> tuple[float, int]:
    """The least detour plus penalty for lateness, and its leg; -1 if none is under `to_beat`."""
    arriving, leaving = problem.arriving[customer], problem.leaving[customer]
    stops, legs, best_leg = routes.stops[route], routes.legs[route], -1
    for leg in range(routes.size[route] + 1):
        detour = arriving[stops[leg]] + leaving[stops[leg + 1]] - legs[leg]
        if detour < to_beat:
            cost = detour + penalties.time * added_lateness(problem.timing, routes, customer, route, leg)
            if cost < to_beat and uniform(rng) >= tuning.blink_rate:
                to_beat, best_leg = cost, leg
    return to_beat, best_leg
