from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.model.problem import Depots
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.cutting import Cutter
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split
from tests.solver.problems import scattered


def cut(problem, depots, count=4):
    """Routes of five customers, which the depots take in turns, and their parts."""
    region = Region.whole(problem)
    routes = RouteSet.from_sizes(np.resize(depots, 40), np.full(40, 5), np.arange(200))
    return region, routes, list(Cutter(region, routes).disjoint(count, np.random.default_rng(0)))


def test_the_parts_hold_every_route_once():
    region, routes, parts = cut(scattered(200), [200, 201])
    joined = RouteSet.join([part.lift(part.routes) for part in parts])
    assert sorted((depot, *visits) for depot, visits in joined) == sorted((d, *v) for d, v in routes)
    assert region.evaluate(joined).cost == pytest.approx(region.evaluate(routes).cost)


@pytest.mark.parametrize("at_customers", [False, True])
def test_the_parts_together_never_get_more_than_a_site_holds_or_the_cap_allows(at_customers):
    problem = scattered(200, demand=1, capacity=130, max_depots=5)
    if at_customers:
        problem = replace(problem, depots=Depots(coordinates=problem.customers.coordinates, capacity=130))
    region, _, parts = cut(problem, [3, 4] if at_customers else [200, 201])
    granted = np.zeros(len(region.places))
    for part in parts:
        granted[part.nodes[part.region.sites]] += part.region.depots.capacity[part.region.sites]
        assert part.region.evaluate(part.routes).depot_overload == 0
    assert granted[region.sites] == pytest.approx(130)
    assert sum(part.region.depots.cap for part in parts) == 5 - 2


def test_a_depot_with_routes_outside_is_free_and_lends_all_its_room_to_a_single_part():
    region, routes, _ = cut(scattered(200, demand=1, capacity=130), [200, 201])
    part = Cutter(region, routes).single(np.array([0, 2]), sites=np.array([201, 202]))
    assert list(part.nodes[10:]) == [200, 201, 202]
    assert list(part.region.depots.opening_cost[10:]) == [0, 0, 60]
    assert list(part.region.depots.capacity[10:]) == [40, 30, 130]


@pytest.mark.parametrize("weights", [None, np.ones(1000)])
@pytest.mark.parametrize("spread", [0, 1])
def test_groups_are_even_also_where_points_coincide(weights, spread):
    rng = np.random.default_rng(0)
    groups = list(split(rng.random((1000, 3)) * spread, 7, rng, weights))
    assert sorted(np.concatenate(groups)) == list(range(1000))
    assert all(141 <= len(group) <= 144 for group in groups)


@pytest.mark.parametrize("weights", [None, np.ones(1000)])
def test_groups_follow_their_shares_in_order_and_none_is_empty(weights):
    rng = np.random.default_rng(0)
    groups = list(split(rng.random((1000, 2)), 5, rng, weights, shares=np.array([4, 3, 2, 1, 1e-9])))
    assert sorted(np.concatenate(groups)) == list(range(1000))
    assert [len(group) for group in groups] == pytest.approx([400, 300, 200, 100, 1], abs=2)
    assert len(groups[-1]) > 0


def test_the_cuts_move_with_the_generator():
    points = np.random.default_rng(0).random((1000, 2))
    first, second = ({frozenset(g) for g in split(points, 4, np.random.default_rng(seed))} for seed in (1, 2))
    assert not first & second
