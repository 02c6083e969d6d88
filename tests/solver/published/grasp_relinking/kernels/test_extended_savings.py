from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.grasp_relinking.kernels.extended_savings import merge_routes
from depotwise_solver.published.shared.tours import make_tours, to_route_set
from tests.solver.published.shared.small_networks import full_cost, random_case


def merged(network, opening_cost, routes, usable, most_candidates, seed=0):
    tours = make_tours(network, RouteSet.from_lists(routes))
    merge_routes(
        network, tours, opening_cost, np.array(usable), most_candidates, make_rng(seed), lambda: True
    )
    return [(depot, visits.tolist()) for depot, visits in to_route_set(tours)]


def mergers(routes, usable):
    for one, other in combinations(routes, 2):
        rest = [route for route in routes if route not in (one, other)]
        for depot, way, other_way in product(usable, (1, -1), (1, -1)):
            yield [*rest, (depot, one[1][::way] + other[1][::other_way])]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 11), st.sampled_from([[0, 1, 2, 3], [0, 2, 3]]))
def test_with_one_candidate_each_merger_is_the_best_by_full_recomputation(seed, customers, usable):
    network, opening_cost, routes = random_case(seed, customers, longest_route=1)
    found = merged(network, opening_cost, routes, usable, most_candidates=1)

    def cost(routes):
        return full_cost(network, opening_cost, routes)

    while cost(best := min(mergers(routes, usable), key=cost, default=routes)) < cost(routes) - 1e-9:
        routes = best
    assert cost(found) == pytest.approx(cost(routes))


def test_more_candidates_give_various_feasible_routes_that_no_merger_improves():
    network, opening_cost, routes = random_case(3, 25, longest_route=1)
    costs = set()
    for seed in range(8):
        found = merged(network, opening_cost, routes, range(4), most_candidates=7, seed=seed)
        costs.add(cost := full_cost(network, opening_cost, found))
        assert cost < full_cost(network, opening_cost, routes)
        assert all(full_cost(network, opening_cost, other) >= cost for other in mergers(found, range(4)))
    assert len(costs) > 4
