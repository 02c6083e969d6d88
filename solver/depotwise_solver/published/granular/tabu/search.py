"""The improvement phase of 2-Phase HGTS (sections 2.4 and 2.5)."""

import math

from depotwise_solver.published.granular.improvement.perturbation import neighbouring_routes, perturb
from depotwise_solver.published.granular.improvement.search import Search
from depotwise_solver.published.granular.improvement.tabu_search import TabuSearch
from depotwise_solver.published.granular.improvement.vrph import Vrph
from depotwise_solver.published.granular.job import Workshop
from depotwise_solver.published.granular.kernels.tours import to_route_set
from depotwise_solver.published.granular.tabu.description import Parameters
from depotwise_solver.published.granular.trial import Trial
from depotwise_solver.travel.problems import customer_places


def improve(workshop: Workshop, parameters: Parameters, start: Trial) -> Search:
    search = TabuSearch(workshop, parameters, start)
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
        search.go_to(Vrph(search.workshop).improve(to_route_set(search.tours), depots).routes)


def _perturb(search: TabuSearch) -> None:
    workshop, routes = search.workshop, to_route_set(search.tours)
    if len(routes) >= 3:
        first = int(workshop.rng.integers(len(routes)))
        chosen = neighbouring_routes(customer_places(workshop.problem).points, routes, first)
        search.go_to(perturb(search.network, routes, chosen, search.penalties.weight))
