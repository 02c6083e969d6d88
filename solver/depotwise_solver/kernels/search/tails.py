"""Lets two routes exchange their tails (2-opt*), which no removal of short strings can do."""

from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.randomness import Rng, below
from depotwise_solver.kernels.search.edits import penalised_cost, position_of, swap_tails, undo
from depotwise_solver.kernels.search.state import Change, Routes, Subproblem, Tuning

_DETOUR, _LEEWAY = 3, 30
"""How far travel, and the cost with penalties, may rise, in typical legs. Reinsertion has to repair that."""


@step
def exchange_tails(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    penalties: Any,
    ceiling: float,
    tuning: Tuning,
    rng: Rng,
) -> None:
    """Go on from `customer` to a neighbour on another route, unless the cost rises far above `ceiling`."""
    near = problem.near_customers
    neighbour = near[customer, below(rng, min(tuning.near_customers, near.shape[1]))]
    one, other = whole(routes.route_of[customer]), whole(routes.route_of[neighbour])
    if one == other:
        return
    cut, other_cut = position_of(routes, customer), position_of(routes, whole(neighbour)) - 1
    longest = max(cut + routes.size[other] - other_cut, other_cut + routes.size[one] - cut)
    if other_cut == 0 or longest > routes.stops.shape[1] - 2:
        return
    added = problem.leaving[customer, neighbour] - routes.legs[one, cut] - routes.legs[other, other_cut]
    added += problem.leaving[routes.stops[other, other_cut], routes.stops[one, cut + 1]]
    if penalised_cost(routes, penalties) + added <= ceiling + _DETOUR * problem.spacing[customer]:
        swap_tails(problem, routes, change, one, cut, other, other_cut)
        if penalised_cost(routes, penalties) > ceiling + _LEEWAY * problem.spacing[customer]:
            undo(problem, routes, change)
