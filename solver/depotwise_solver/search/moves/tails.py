"""Lets two routes exchange their tails (2-opt*), which no removal of short strings can do."""

from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.randomness import Rng, below
from depotwise_solver.search.edits import swap_tails
from depotwise_solver.search.hooks import loads, orders, sites
from depotwise_solver.search.hooks.times import neighbours_of
from depotwise_solver.search.state import Change, Routes, Subproblem, Tuning

_DETOUR, _LEEWAY = 3, 20
"""How far travel, and the cost with penalties, may rise, in typical legs. Reinsertion has to repair that."""


@step
def exchange_tails(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    penalties: Any,
    allowance: float,
    tuning: Tuning,
    rng: Rng,
) -> None:
    """Go on from `customer` to a neighbour on another route, unless the cost rises far above `allowance`."""
    near, stops = problem.near_customers, routes.stops
    rank = below(rng, min(tuning.near_customers, near.shape[1]))
    neighbour = neighbours_of(problem.timing, near, customer, rank)[1]
    one, other_cut = stops[customer], whole(stops[neighbour].before)
    if one.route == stops[neighbour].route or other_cut >= len(problem.demand):
        return
    if orders.is_unserved(problem.fleet, routes, customer) or orders.is_unserved(
        problem.fleet, routes, neighbour
    ):
        return
    added = problem.leaving[customer, neighbour] - one.leg - stops[other_cut].leg
    added += problem.leaving[other_cut, stops[one.after].node]
    if added > allowance + _DETOUR * problem.spacing[customer]:
        return
    if sites.is_barred(problem.site_rules, routes, neighbour, whole(one.route)):
        return
    if orders.lacks_skills(problem.fleet, routes, neighbour, whole(one.route)):
        return
    moved = _load_after(problem, routes, other_cut) - _load_after(problem, routes, customer)
    penalty = loads.exchange_penalty(
        routes, whole(one.route), whole(stops[neighbour].route), moved, penalties
    )
    if added + penalty <= allowance + _LEEWAY * problem.spacing[customer]:
        swap_tails(problem, routes, change, customer, other_cut)


@step
def _load_after(problem: Subproblem, routes: Routes, customer: int) -> int:
    load, stop = 0, routes.stops[customer].after
    while stop < len(problem.demand):
        load, stop = load + problem.demand[stop], routes.stops[stop].after
    return load
