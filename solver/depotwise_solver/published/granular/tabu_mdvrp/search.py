"""The granular tabu search of ELTG (section 4.3)."""

from itertools import count

import numpy as np

from depotwise_solver.published.granular.construction.splitting import Splitter
from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.improvement.perturbation import perturb
from depotwise_solver.published.granular.improvement.search import GranularSearch
from depotwise_solver.published.granular.improvement.swapping import swap_depot
from depotwise_solver.published.granular.improvement.tabu_search import TabuSearch
from depotwise_solver.published.granular.kernels.tours import DURATION, LIMITS
from depotwise_solver.published.granular.solution import CostedRoutes
from depotwise_solver.published.granular.tabu_mdvrp.description import EltgParameters


def improve(env: Environment, parameters: EltgParameters, start: CostedRoutes) -> GranularSearch:
    search, splitter, swaps = TabuSearch(env, parameters, start), Splitter(env), count()
    search.dissolve_small_routes()
    for _ in search.iterations():
        search.advance()
        if search.is_due(parameters.reroute_every):
            search.reroute()
        if search.is_due(parameters.split_every):
            search.go_to(splitter.split(CostedRoutes.from_tours(search.tours)).routes)
        if search.is_due(parameters.swap_every) and (
            swapped := swap_depot(env, search.cheapest.routes, next(swaps))
        ):
            search.start_from(swapped)
        if search.is_stuck(parameters.perturb_after):
            _perturb(search)
    return search


def _perturb(search: TabuSearch) -> None:
    """Three random routes of the best solution, by the least cost + excess duration."""
    routes = search.best.routes
    if len(routes) >= 3:
        chosen = search.env.rng.choice(len(routes), 3, replace=False).tolist()
        search.go_to(perturb(search.network, routes, chosen, np.eye(LIMITS)[DURATION]))
