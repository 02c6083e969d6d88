import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from depotwise_solver.auto.first_routes import first_routes
from depotwise_solver.auto.method import make_plan
from depotwise_solver.check import certify, evaluate
from depotwise_solver.construction.assignment import assign
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import pack
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.regions.cutting import Cutter
from depotwise_solver.regions.region import Region
from depotwise_solver.search.annealer import Annealer
from depotwise_solver.search.cooling import Cooling
from depotwise_solver.travel.embedding import embed
from tests.solver.problems import partitions, run_stored, scattered


def timed(customers, sites, seed=0, width=80, max_duration=400, **depots):
    """Every site can reach every customer in time."""
    rng = np.random.default_rng(seed)
    opens = rng.random(customers) * 400 + 150
    return Problem(
        customers=Customers(
            coordinates=rng.random((customers, 2)) * 100,
            demand=rng.integers(1, 10, customers),
            service_time=10,
            opens=opens,
            closes=opens + width,
        ),
        depots=Depots(coordinates=rng.random((sites, 2)) * 100, closes=1000, **depots),
        vehicle_capacity=60,
        max_duration=max_duration,
    )


def by_road(problem):
    """The same places, with ways that differ by direction and break the triangle inequality."""
    points = np.vstack([problem.customers.coordinates, problem.depots.coordinates])
    distances = cdist(points, points) * np.random.default_rng(0).uniform(0.6, 1.2, (len(points),) * 2)
    return replace(problem, metric=Metric.MATRIX, distances=distances)


def solve(problem, effort=0.03):
    return certify(problem, run_plan(make_plan(problem, Settings(effort=effort)), problem))


def optimum(problem):
    """The cheapest of all solutions that the independent check accepts."""
    best = math.inf
    for groups in partitions(tuple(range(len(problem.customers)))):
        for orders in product(*map(permutations, groups)):
            for homes in product(range(len(problem.depots)), repeat=len(groups)):
                found = evaluate(problem, RouteSet.from_lists(zip(homes, orders, strict=True)))
                best = best if found.sentences else min(best, found.cost)
    return best


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("travel", [lambda problem: problem, by_road], ids=["straight", "by road"])
def test_a_tiny_problem_with_sites_windows_and_fleets_reaches_its_optimum(travel, seed):
    problem = travel(timed(4, 2, seed, opening_cost=[30, 50], vehicles=2))
    assert solve(problem, 0.3).cost == pytest.approx(optimum(problem))


@pytest.mark.parametrize("free_share", [0.4, 1])
def test_the_search_and_the_check_agree_on_which_routes_are_late(free_share):
    problem = timed(40, 3, already_open=True)
    region, rng = Region.whole(problem), make_rng(0)
    free = np.random.default_rng(0).random(40) < free_share
    search, seen = Annealer(region, first_routes(region, np.full(40, 40)), free), set()
    for _ in range(150):
        search.run(30, Cooling(5, 5), rng)
        routes, totals = search._route_set(search._current), search._current.totals
        faults = evaluate(problem, replace(routes, depots=routes.depots - 40)).sentences
        assert totals["lateness"] == pytest.approx(region.evaluate(routes).lateness, abs=1e-6)
        assert bool(faults) == (totals["late_routes"] > 0 or totals["vehicle_excess"] > 0)
        seen.add(bool(totals["late_routes"]))
    assert seen == {False, True}


def test_the_first_routes_keep_every_window():
    region = Region.whole(timed(400, 1))
    routes = first_routes(region, np.full(400, 400))
    assert region.evaluate(routes).lateness == 0
    assert len(routes) < 100


@pytest.mark.parametrize(("customers", "vehicles"), [(60, 3), (500, 15), (1300, 36)])
def test_a_fleet_smaller_than_the_first_routes_need_is_kept(customers, vehicles):
    problem = timed(customers, 4, already_open=True, vehicles=vehicles)
    region = Region.whole(problem)
    assert np.bincount(first_routes(region, assign(region, region.sites)).depots).max() > vehicles
    assert max(solve(problem, 0.15).depots.route_counts) <= vehicles


def test_fleets_decide_how_many_sites_open():
    """The demand fits one depot's two vehicles, but all six customers have the same moment."""
    problem = Problem(
        customers=Customers(
            coordinates=np.arange(12).reshape(6, 2), demand=1, service_time=5, opens=50, closes=50
        ),
        depots=Depots(coordinates=np.arange(10).reshape(5, 2), opening_cost=1000, vehicles=2),
        vehicle_capacity=10,
    )
    assert len(solve(problem, 0.3).depots) == 3
    with pytest.raises(InfeasibleError, match="routes"):
        solve(replace(problem, max_depots=2), 0.3)


def test_a_window_met_to_the_tenth_is_kept():
    problem = Problem(
        customers=Customers(coordinates=[[0.1, 0], [0.3, 0], [0.6, 0]], demand=1, closes=[0.1, 0.3, 0.6]),
        depots=Depots(coordinates=[[0, 0]], vehicles=1),
        vehicle_capacity=3,
        metric=Metric.TENTHS_DOWN,
    )
    assert solve(problem).cost == pytest.approx(1.2)


@pytest.mark.parametrize("vehicles", [17, 20, 23])
def test_regions_share_a_depots_vehicles_exactly(vehicles):
    region = Region.whole(scattered(200, 2, demand=1, vehicles=vehicles))
    routes = RouteSet.from_sizes(np.resize([200, 201], 40), np.full(40, 5), np.arange(200))
    granted = np.zeros(202)
    for part in Cutter(region, routes).disjoint(7, np.random.default_rng(0)):
        granted[part.nodes[part.region.sites]] += part.region.fleet.vehicles[part.region.sites]
    assert list(granted[200:]) == [vehicles, vehicles]


def test_a_large_matrix_is_cut_up_without_coordinates():
    problem = by_road(scattered(1700, 4, already_open=True))
    problem = replace(
        problem, customers=Customers(coordinates=np.zeros((1700, 2)), demand=problem.customers.demand)
    )
    rounds, outcome = run_stored(make_plan(problem, Settings(effort=0.02)), problem, workers=2)
    assert rounds[-1].size >= 3
    assert pack(outcome) == pack(run_plan(make_plan(problem, Settings(effort=0.02)), problem))
    assert certify(problem, outcome).cost < 1.1 * solve(scattered(1700, 4, already_open=True), 0.02).cost


def test_the_embedding_of_straight_lines_keeps_their_lengths():
    points = np.random.default_rng(0).random((200, 2))
    assert pdist(embed(cdist(points, points))) == pytest.approx(pdist(points), abs=1e-6)
    assert not embed(np.zeros((3, 3))).any()


@pytest.mark.parametrize("metric", [Metric.NEAREST_INTEGER, Metric.TENTHS_DOWN, Metric.THOUSANDTHS])
def test_every_rounding_is_costed_as_the_check_costs_it(metric):
    assert solve(replace(scattered(), metric=metric)).cost == pytest.approx(solve(scattered()).cost, rel=0.05)
