import math
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest

from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.problem import Metric
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.alvim_taillard.kernels import tabu_search as tabu
from depotwise_solver.published.alvim_taillard.kernels.tabu_search import tabu_search
from depotwise_solver.published.shared.network import make_network
from depotwise_solver.travel.coordinates import CoordinatePlaces


def dealt_out(size, count, seed, route_cost=0.0, slack=3):
    """A network, and routes that take its customers in turn, each from a depot of its own."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(1, 10, size).astype(float)
    routes = RouteSet.from_lists((route, np.arange(route, size, count)) for route in range(count))
    customers, depots = (
        CoordinatePlaces(rng.random((rows, 2)) * 100, Metric.EUCLIDEAN) for rows in (size, count)
    )
    capacity = routes.totals(demand).max() + slack
    return make_network(customers, demand, depots, np.full(count, math.inf), capacity, route_cost, 0), routes


def length(network, route, visits):
    depot = len(network.demand) + route
    if network.demand[list(visits)].sum() > network.vehicle_capacity:
        return math.inf
    return sum(network.cost[leg] for leg in pairwise([depot, *visits, depot]))


def total(network, visits):
    return sum(length(network, route, stops) for route, stops in enumerate(visits))


def search(network, routes, iterations, keep_going=lambda: True):
    return tabu_search(network, routes, iterations, make_rng(0), keep_going)


def best_gain(network, routes):
    """Of any one transfer or swap, by trying every position."""
    visits = [stops.tolist() for _, stops in routes]

    def after(route, leaving, coming):
        rest = [stop for stop in visits[route] if stop != leaving]
        orders = ([*rest[:at], coming, *rest[at:]] for at in range(len(rest) + 1))
        least = min(length(network, route, order) for order in ([rest] if coming is None else orders))
        return length(network, route, visits[route]) - least

    return max(
        after(one, customer, partner) + after(other, partner, customer)
        for one, other in combinations(range(len(visits)), 2)
        for customer, partner in product([None, *visits[one]], [None, *visits[other]])
    )


@pytest.mark.parametrize("seed", range(12))
def test_an_iteration_makes_the_best_transfer_or_swap(seed):
    network, routes = dealt_out(5 + 2 * seed, 4, seed, route_cost=seed % 3 * 20)
    assert search(network, routes, 1)[1] == pytest.approx(best_gain(network, routes))


@pytest.mark.parametrize("seed", range(8))
def test_the_gain_is_that_of_a_full_recomputation(seed):
    network, routes = dealt_out(40, 6, seed, route_cost=seed % 2 * 50, slack=10 * seed)
    visits, gain = search(network, routes, 200)
    assert sorted(np.concatenate(visits)) == list(range(40))
    assert gain > 0
    assert total(network, visits) == pytest.approx(total(network, [stops for _, stops in routes]) - gain)


def test_the_search_climbs_out_of_a_local_optimum():
    network, routes = dealt_out(40, 6, 0)
    while (found := search(network, routes, 1))[1] > 0:
        routes = RouteSet.from_lists(enumerate(found[0]))
    assert search(network, routes, 40)[1] > 0


def test_a_tiny_problem_reaches_its_optimum():
    network, routes = dealt_out(6, 2, 1)
    optimum = min(
        total(network, [order[:cut], order[cut:]]) for order in permutations(range(6)) for cut in range(7)
    )
    assert total(network, search(network, routes, 100)[0]) == pytest.approx(optimum)


def test_a_route_that_costs_too_much_is_emptied():
    network, routes = dealt_out(4, 3, 2, route_cost=1000, slack=40)
    assert sorted(map(len, search(network, routes, 20)[0])) == [0, 0, 4]


def test_slices_leave_the_result_alone(monkeypatch):
    network, routes = dealt_out(30, 5, 3)
    visits, gain = search(network, routes, 60)
    monkeypatch.setattr(tabu, "_PAIRS_PER_SLICE", 1)
    sliced, sliced_gain = search(network, routes, 60)
    assert ([stops.tolist() for stops in sliced], sliced_gain) == ([stops.tolist() for stops in visits], gain)


def test_without_time_the_routes_stay():
    network, routes = dealt_out(30, 5, 3)
    visits, gain = search(network, routes, 60, keep_going=lambda: False)
    assert (np.concatenate(visits).tolist(), gain) == (routes.customers.tolist(), 0)
