from itertools import combinations

import numpy as np
import pytest

from depotwise_solver.construction.savings import savings_routes
from depotwise_solver.model.problem import Metric
from depotwise_solver.travel.coordinates import CoordinatePlaces


def places(points):
    return CoordinatePlaces.at(np.array(points, float), Metric.EUCLIDEAN)


def textbook_savings(points, demand, capacity, route_cost):
    """Clarke and Wright on lists, from a depot at the origin."""

    def saving(pair):
        a, b = points[list(pair)]
        return np.hypot(*a) + np.hypot(*b) - np.hypot(*(a - b)) + route_cost

    routes = [[customer] for customer in range(len(points))]
    for i, j in sorted(combinations(range(len(points)), 2), key=saving, reverse=True):
        left = next((route for route in routes if i in (route[0], route[-1])), None)
        right = next((route for route in routes if j in (route[0], route[-1])), None)
        if left and right and left is not right and demand[left + right].sum() <= capacity:
            routes = [route for route in routes if route not in (left, right)]
            routes.append((left if left[-1] == i else left[::-1]) + (right if right[0] == j else right[::-1]))
    return sorted(min(route, route[::-1]) for route in routes)


@pytest.mark.parametrize("size", [1, 2, 7, 40])
def test_routes_equal_the_textbook_algorithm(size):
    rng = np.random.default_rng(size)
    points, demand = rng.normal(size=(size, 2)), rng.integers(0, 10, size).astype(float)
    routes = savings_routes(places(points), demand, places([[0, 0]]), 25, route_cost=0.5)
    assert sorted(visits.tolist() for _, visits in routes) == textbook_savings(points, demand, 25, 0.5)
    assert not routes.depots.any()


@pytest.mark.parametrize("distinct_points", [1, 3, 50, 3000])
def test_no_two_routes_are_left_to_join_even_on_shared_points(distinct_points):
    rng = np.random.default_rng(0)
    points = rng.random((distinct_points, 2))[rng.integers(distinct_points, size=3000)]
    routes = savings_routes(places(points), np.ones(3000), places([[2, 2]]), 20)
    assert sorted(routes.customers) == list(range(3000))
    assert routes.sizes.max() <= 20
    assert np.sort(routes.sizes)[:2].sum() > 20


def test_far_groups_without_demand_share_one_route():
    rng = np.random.default_rng(0)
    points = rng.random((600, 2)) + np.repeat(np.arange(6), 100)[:, None] * 50
    assert len(savings_routes(places(points), np.zeros(600), places([[0, 90]]), 1)) == 1


def test_three_tenths_fit_a_vehicle_of_that_size():
    assert len(savings_routes(places([[1, 0], [1, 1], [2, 1]]), np.full(3, 0.1), places([[0, 0]]), 0.3)) == 1
