from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from depotwise_solver.auto.location.facility.best_first import BestFirstSearch
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.regions.region import Region
from tests.solver.kernels.test_transport import cheapest_transport
from tests.solver.problems import scattered


@pytest.mark.parametrize("seed", range(3))
def test_the_best_options_are_those_of_a_full_listing(seed):
    problem = scattered(25, 7, seed, capacity=np.arange(7) * 5 + 45, opening_cost=np.arange(7) * 9 + 40)
    demand, depots = problem.customers.demand, problem.depots
    cost = 2 * cdist(problem.customers.coordinates, depots.coordinates) / problem.vehicle_capacity
    listing = sorted(
        (
            depots.opening_cost[option].sum()
            + cheapest_transport(cost[:, option], demand, depots.capacity[option]),
            option,
        )
        for size in range(1, 8)
        for option in map(list, combinations(range(7), size))
        if depots.capacity[option].sum() >= demand.sum()
    )
    found = BestFirstSearch(Region.whole(problem), weight=1).best_options(3, 60, LocalContext(problem))
    assert [list(option - 25) for option in found] == [option for _, option in listing[:3]]


def test_dear_sites_open_no_more_than_the_demand_needs():
    problem = scattered(400, 60, demand=5, capacity=50, opening_cost=np.linspace(20_000, 40_000, 60))
    (option,) = BestFirstSearch(Region.whole(problem), weight=1).best_options(1, 2, LocalContext(problem))
    assert len(option) == 40
