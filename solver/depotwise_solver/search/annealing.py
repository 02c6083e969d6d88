"""The search's main loop, and the way in and out of its arrays."""

import math
from typing import Any

from depotwise_solver.arrays import Ints
from depotwise_solver.kernels.compiling import hot_kernel, step, whole
from depotwise_solver.kernels.randomness import Rng, below, uniform
from depotwise_solver.search.costs import penalised_cost
from depotwise_solver.search.edits import depot_stop, insert, start_route
from depotwise_solver.search.hooks import days, fleet
from depotwise_solver.search.intrinsics import copy_record
from depotwise_solver.search.journal import keep, note_stop, undo
from depotwise_solver.search.moves.depots import change_depots, offer_open_depots
from depotwise_solver.search.moves.recreate import order_removed, reinsert
from depotwise_solver.search.moves.ruin import remove_barred, remove_strings, remove_surplus_route
from depotwise_solver.search.moves.tails import exchange_tails
from depotwise_solver.search.moves.vehicles import (
    change_vehicle,
    moves_vehicle,
    recall_unserved,
    remove_misfits,
)
from depotwise_solver.search.state import NOWHERE, Change, Routes, Subproblem, Tuning

_PENALTY_RANGE = 1e-16, 1e16
_SHEDDING_RATE = 0.05
_URGENCY = 4
"""A penalty rises this much faster until its limit has been kept once."""
_OVERTIME = 0.3
_CENTRE_DRAWS = 4
_REACH = 20
"""About the most that one ruin and recreation saves, in typical legs."""


@hot_kernel
def anneal(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    best: Routes,
    penalties: Any,
    temperatures: tuple[float, float],
    iterations: int,
    tuning: Tuning,
    rng: Rng,
) -> bool:
    """Cool from the first temperature to the second. `best` gets the best solution on the way.

    Routes that break a limit at the end get a little overtime, since nobody could go on from them.
    Return whether they end within the limits, or no further outside than `best`.
    """
    temperature = temperatures[0]
    cooling = (temperatures[1] / temperatures[0]) ** (1 / iterations)
    for done in range(iterations + int(_OVERTIME * iterations)):
        if done >= iterations and _is_as_feasible(routes.totals, best.totals):
            return True
        centre = _centre(problem, routes, rng)
        allowance = -temperature * problem.spacing[centre] * math.log(1 - uniform(rng))
        sheds_route = fleet.price_surplus(routes, penalties) and uniform(rng) < _SHEDDING_RATE
        ceiling = penalised_cost(routes.totals, penalties) + allowance
        moves_depot = uniform(rng) < tuning.depot_move_rate
        if sheds_route:
            centre = remove_surplus_route(problem, routes, change, rng)
        elif moves_depot:
            centre = change_depots(problem, routes, change, centre, penalties, rng)
        elif moves_vehicle(problem.fleet, routes, centre, tuning, rng):
            change_vehicle(problem.fleet, problem, routes, change, centre, penalties, rng)
        elif uniform(rng) < tuning.tail_rate:
            exchange_tails(problem, routes, change, centre, penalties, allowance, tuning, rng)
        accepted = not moves_depot or _is_within_reach(routes, ceiling, problem.spacing[centre])
        if accepted:
            remove_misfits(problem.fleet, problem, routes, change, rng)
            remove_strings(problem, routes, change, centre, tuning, rng)
            recall_unserved(problem.fleet, problem, routes, change, centre, tuning, rng)
            remove_barred(problem.site_rules, problem, routes, change)
            order_removed(problem, change, rng)
            accepted = reinsert(problem, routes, change, penalties, ceiling, tuning, rng)
        if accepted:
            keep(problem, routes, change)
            _remember_if_best(problem, routes, best)
        else:
            undo(problem, routes, change)
        if change.count.stale_offer:
            offer_open_depots(problem, routes, change)
        _adapt_penalties(routes.totals, best.totals, penalties, tuning)
        temperature *= cooling
    return _is_as_feasible(routes.totals, best.totals)


@hot_kernel
def load_routes(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    best: Routes,
    depots: Ints,
    starts: Ints,
    visits: Ints,
) -> None:
    """Fill empty arrays with the routes of a `RouteSet`, which must visit every customer."""
    for index in range(len(depots)):
        leg = start_route(problem, routes, change, whole(depots[index]))
        for position in range(starts[index], starts[index + 1]):
            customer = whole(visits[position])
            insert(problem, routes, change, customer, leg)
            note_stop(change, customer)
            leg = customer
    keep(problem, routes, change)
    begin(problem, routes, change, best)


@step
def begin(problem: Subproblem, routes: Routes, change: Change, best: Routes) -> None:
    """Take the loaded routes as the best so far."""
    offer_open_depots(problem, routes, change)
    _remember(problem, routes, best)


@hot_kernel
def read_routes(routes: Routes, depots: Ints, starts: Ints, visits: Ints) -> None:
    """Fill the arrays of a `RouteSet`, from the stops alone."""
    index = position = 0
    for home in range(len(visits), len(visits) + routes.totals.slots):
        if routes.stops[home].route != NOWHERE:
            stop = routes.stops[home].after
            while stop != home:
                visits[position], position, stop = stop, position + 1, routes.stops[stop].after
            depots[index], starts[index + 1], index = routes.stops[home].node, position, index + 1


@step
def _centre(problem: Subproblem, routes: Routes, rng: Rng) -> int:
    """A random customer, and more likely one whose route is overloaded or late."""
    centre = below(rng, len(problem.demand))
    if routes.totals.vehicle_excess > 0 or routes.totals.late_routes > 0:
        for _ in range(_CENTRE_DRAWS):
            slot = routes.slots[routes.stops[centre].route]
            if slot.room < 0 or slot.lateness > 0:
                break
            centre = below(rng, len(problem.demand))
    return centre


@step
def _is_within_reach(routes: Routes, ceiling: float, spacing: float) -> bool:
    """Whether moving a few customers might pay for a depot move. They may well cure the limits it broke."""
    return routes.totals.travel + routes.totals.fixed_cost <= ceiling + _REACH * spacing


@step
def _is_as_feasible(now: Any, best: Any) -> bool:
    loads_fit = now.vehicle_excess <= best.vehicle_excess and now.depot_excess <= best.depot_excess
    counts_fit = now.breaches <= best.breaches and now.left_out <= best.left_out
    return loads_fit and counts_fit and now.lateness <= best.lateness


@step
def _remember_if_best(problem: Subproblem, routes: Routes, best: Routes) -> None:
    """Limits that the first solution broke may stay broken, but less is better. No vehicle is overloaded."""
    new, old = routes.totals, best.totals
    if new.vehicle_excess == 0 and _rank(new) < _rank(old):
        _remember(problem, routes, best)


@step
def _remember(problem: Subproblem, routes: Routes, best: Routes) -> None:
    copy_record(routes.totals, best.totals)
    for stop in range(depot_stop(problem, routes.totals.slots)):
        copy_record(routes.stops[stop], best.stops[stop])
    for route in range(routes.totals.slots * days.is_mixed(problem.fleet)):
        copy_record(routes.slots[route], best.slots[route])
        days.copy_trip(problem.fleet, routes, best, route)


@step
def _rank(totals: Any) -> tuple[float, float, float, float, float]:
    miscounts = float(totals.fleet_excess + totals.breaches)
    return (
        totals.lateness,
        miscounts,
        float(totals.depot_excess),
        float(totals.left_out),
        totals.travel + totals.fixed_cost,
    )


@step
def _adapt_penalties(now: Any, best: Any, penalties: Any, tuning: Tuning) -> None:
    penalties.vehicle = _adapted(penalties.vehicle, now.vehicle_excess, best.vehicle_excess, tuning)
    penalties.depot = _adapted(penalties.depot, now.depot_excess, best.depot_excess, tuning)
    penalties.time = _adapted(penalties.time, now.late_routes, best.late_routes, tuning)


@step
def _adapted(penalty: float, excess: int, least_excess: int, tuning: Tuning) -> float:
    rate = tuning.penalty_step * (_URGENCY if least_excess > 0 else 1)
    penalty *= 1 + rate * (tuning.feasible_share - (excess == 0))
    return min(max(penalty, _PENALTY_RANGE[0]), _PENALTY_RANGE[1])
