"""The improvement phase of 2-Phase HGTS (sections 2.4 and 2.5)."""

import math

from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.improvement.perturbation import neighbouring_routes, perturb
from depotwise_solver.published.granular.improvement.search import GranularSearch
from depotwise_solver.published.granular.improvement.tabu_search import TabuSearch
from depotwise_solver.published.granular.improvement.vrph import Vrph
from depotwise_solver.published.granular.kernels.tours import to_route_set
from depotwise_solver.published.granular.solution import CostedRoutes
from depotwise_solver.published.granular.tabu.description import HgtsParameters
from depotwise_solver.travel.problems import customer_places


def improve(env: Environment, parameters: HgtsParameters, start: CostedRoutes) -> GranularSearch:
    search = TabuSearch(env, parameters, start)
    _reduce_routes(search)
    for _ in search.iterations():
        search.advance()
        if search.is_due(parameters.reroute_every):
            search.reroute()
        if search.is_stuck(parameters.perturb_after):
            _perturb(search)
    return search


def _reduce_routes(search: TabuSearch) -> None:
    network = search.network
    if len(search.best.routes) > math.ceil(network.demand.sum() / network.vehicle_capacity):
        involved = search.dissolve_small_routes()
        depots = [d for d in involved if search.tours.depot_load[d] <= network.depot_capacity[d]]
        search.go_to(Vrph(search.env).improve(to_route_set(search.tours), depots).routes)


def _perturb(search: TabuSearch) -> None:
    env, routes = search.env, to_route_set(search.tours)
    if len(routes) >= 3:
        first = int(env.rng.integers(len(routes)))
        chosen = neighbouring_routes(customer_places(env.problem).points, routes, first)
        search.go_to(perturb(search.network, routes, chosen, search.penalties.weight))
