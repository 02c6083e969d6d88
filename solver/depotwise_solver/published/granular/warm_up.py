"""Compiles the kernels that the four granular methods share."""

import numpy as np

from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.published.granular.construction.single_tours import giant_tour
from depotwise_solver.published.granular.environment import Environment, GranularJob
from depotwise_solver.published.granular.improvement.tabu_search import TabuSearch
from depotwise_solver.published.granular.improvement.vrph import Vrph
from depotwise_solver.published.granular.parameters import TabuParameters
from depotwise_solver.published.granular.solution import CostedRoutes


def warm_up() -> None:
    """Route customers who cannot be packed into the depots, with all parts of VRPH, and make a move."""
    problem = Problem(
        customers=Customers(coordinates=np.arange(10.0).reshape(5, 2), demand=2),
        depots=Depots(coordinates=[[0, 0], [20, 0]], capacity=5),
        vehicle_capacity=5,
    )
    job = GranularJob(problem, "granular-tabu-mdvrp", {}, seed=0, effort=0.01)
    env = Environment(job, LocalContext(problem))
    giant_tour(env)
    vrph = Vrph(env)
    vrph.improve(vrph.initial_routes(), [0, 1])
    start = CostedRoutes.of(env.network, RouteSet.from_lists([(0, [0]), (0, [1, 2, 3, 4])]))
    search = TabuSearch(env, TabuParameters(), start)
    search.dissolve_small_routes()
    search.advance()
