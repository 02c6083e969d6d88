"""GTVNS (section 3.3.1): a tabu search in one neighbourhood at a time, whose result is taken or dropped."""

import math

from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.improvement.search import GranularSearch
from depotwise_solver.published.granular.improvement.tabu_search import TabuSearch
from depotwise_solver.published.granular.kernels.moves import KINDS
from depotwise_solver.published.granular.solution import CostedRoutes
from depotwise_solver.published.granular.vns.description import GtvnsParameters

_PATIENCE = 3
"""A local minimum is one that this many further moves do not beat."""


def improve(env: Environment, parameters: GtvnsParameters, start: CostedRoutes) -> GranularSearch:
    search, kind, feasible_cost = TabuSearch(env, parameters, start), 0, math.inf
    for _ in search.iterations():
        if not search.tours.excess.any():
            feasible_cost = search.tours.cost[0]
        kind = 0 if try_neighbourhood(search, kind, feasible_cost) else (kind + 1) % KINDS
        if search.is_due(parameters.reroute_every):
            search.reroute()
    return search


def try_neighbourhood(search: TabuSearch, kind: int, feasible_cost: float) -> bool:
    """Steps 2 to 4. Return whether the current solution was replaced.

    `feasible_cost` is that of the last current solution that was feasible.
    """
    current, excess = CostedRoutes.from_tours(search.tours), search.tours.excess.copy()
    minimum, least, failures = None, math.inf, 0
    while failures < _PATIENCE and search.move((kind, kind + 1)):
        failures += 1
        if search.penalised_cost < least - search.network.least_gain:
            minimum, least, failures = CostedRoutes.from_tours(search.tours), search.penalised_cost, 0
        if not search.env.has_time():
            break
    if minimum is None:
        return False
    to_match = feasible_cost if minimum.feasible else current.cost + search.penalties.weight @ excess
    search.go_to((minimum if least <= to_match else current).routes)
    return bool(least <= to_match)
