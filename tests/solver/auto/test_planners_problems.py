import math
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.auto import schedule
from depotwise_solver.auto.location import survey
from depotwise_solver.auto.method import make_plan
from depotwise_solver.check import certify
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.packing import pack
from depotwise_solver.plans.settings import Settings
from depotwise_solver.travel.matrix import MatrixPlaces
from tests.solver.planners import changed, drive, on_roads, optimum, shops, solve, without_times
from tests.solver.problems import run_stored

TRAVEL = {
    "great circle": lambda problem: problem,
    "roads": on_roads,
    "closed roads": lambda problem: on_roads(problem, forbidden=0.15, seed=2),
    "closed roads, no times": lambda problem: without_times(on_roads(problem, forbidden=0.15, seed=2)),
}


@pytest.mark.parametrize("sites", [None, 2])
@pytest.mark.parametrize("travel", TRAVEL)
def test_a_tiny_problem_reaches_its_optimum(travel, sites):
    problem = TRAVEL[travel](shops(5, sites, windows=True, vehicle_capacity=1.4, max_duration=330))
    assert solve(problem, 0.2).cost == pytest.approx(optimum(problem), rel=1e-9)


@pytest.mark.parametrize("travel", TRAVEL)
def test_lengths_are_distances_and_costs_are_priced(travel):
    problem = TRAVEL[travel](shops(40, 3, windows=True))
    solution = solve(problem, 0.01)
    for route in solution.routes:
        distance, on_time = drive(problem, route.depot - 1, [int(name) for name in route.customers])
        assert on_time
        assert route.length == pytest.approx(distance)
    assert solution.travel_cost == pytest.approx(0.4 * solution.distance)


def test_the_currency_and_the_unit_of_time_leave_the_routes_alone():
    """Powers of two, so that no rounding differs."""
    problem = shops(400, degrees=3, clock_times=False, speed=1)
    other = replace(
        problem,
        customers=changed(problem.customers, service_time=10 / 64),
        depots=Depots.at(problem.customers, 100 * 1024),
        cost_per_distance=0.4 * 1024,
        route_cost=20 * 1024,
        speed=64,
        max_duration=480 / 64,
    )
    one, two = solve(problem, 0.01), solve(other, 0.01)
    assert one.routes.customers.tolist() == two.routes.customers.tolist()
    assert two.cost == pytest.approx(1024 * one.cost)
    assert two.lower_bound == pytest.approx(1024 * one.lower_bound)


def test_a_customer_is_served_by_way_of_others():
    """The only way round is depot, 1, 2, 3, 4, depot."""
    distances = np.full((5, 5), math.inf)
    distances[[4, 0, 1, 2, 3], [0, 1, 2, 3, 4]] = 1.5
    customers, depots = Customers(coordinates=None, demand=[1] * 4), Depots(coordinates=None, ids=["hub"])
    chain = Problem(
        customers=customers, depots=depots, vehicle_capacity=4, metric="matrix", distances=distances
    )
    assert [(route.customers, route.length) for route in solve(chain).routes] == [((1, 2, 3, 4), 7.5)]
    with pytest.raises(InfeasibleError, match="which the matrix forbids"):
        solve(replace(chain, vehicle_capacity=3))


@pytest.mark.parametrize(("count", "sites"), [(40, None), (40, 8), (1100, 12)])
def test_an_island_gets_a_depot_whatever_that_costs(count, sites):
    problem = without_times(on_roads(shops(count, sites, opening_cost=1e5)))
    on_island = np.arange(len(problem.distances)) % 4 == 0
    distances = np.where(on_island[:, None] == on_island, problem.distances, math.inf)
    assert len(solve(replace(problem, distances=distances)).depots) == 2


@pytest.mark.parametrize("sites", [None, 5])
def test_a_matrix_is_cut_up_and_never_sent_whole(monkeypatch, sites):
    monkeypatch.setattr(MatrixPlaces, "largest_region", 300)
    monkeypatch.setattr(survey, "_CELLS_WITH_MATRIX", 300)
    problem = on_roads(shops(1200, sites, windows=True), forbidden=0.1)
    rounds = []
    plan = make_plan(problem, Settings(effort=0.03))
    original = plan.next_round

    def recording(state, pace):
        if round_ := original(state, pace):
            round_ = replace(round_, tasks=list(round_.tasks))
            rounds.append(round_)
        return round_

    monkeypatch.setattr(plan, "next_round", recording)
    _, outcome = run_stored(plan, problem, workers=2)
    assert len(certify(problem, outcome).routes.customers) == 1200
    assert max(len(pack(task)) for round_ in rounds for task in round_.tasks) < len(pack(problem)) / 4


@pytest.mark.parametrize(("region_size", "max_depots"), [(4000, None), (500, 5)])
def test_dear_depots_are_about_as_few_as_a_working_day_allows(monkeypatch, region_size, max_depots):
    """A van reaches 150 km. Four such circles cover the 316 x 445 km, and two cannot."""
    monkeypatch.setattr(schedule, "REGION_SIZE", region_size)
    problem = shops(1500, degrees=4, opening_cost=1e6, max_depots=max_depots)
    assert len(solve(problem, 0.01).depots) in (3, 4)


@pytest.mark.parametrize("travel", ["great circle", "roads"])
def test_dear_listed_sites_are_opened_until_all_customers_are_within_reach(travel):
    problem = TRAVEL[travel](shops(1100, 60, degrees=4, opening_cost=1e6))
    assert len(solve(problem, 0.02).depots) <= 5


def test_a_dear_depot_is_opened_for_a_customer_who_cannot_get_back():
    customers = Customers(coordinates=None, demand=[1, 1])
    one_way = {"metric": "matrix", "distances": [[0, 1], [math.inf, 0]]}
    problem = Problem(customers=customers, depots=Depots.at(customers, 1e5), vehicle_capacity=2, **one_way)
    assert solve(problem).cost == 2e5


@pytest.mark.parametrize("method", ["auto", "iterative-filtering"])
@pytest.mark.parametrize(("demand", "routes"), [(0.1, 2), (0.1000001, 3), (0, 1)])
def test_fractional_demands_fill_vehicles_and_depots_exactly(method, demand, routes):
    """All customers stand on the depots, and three of 0.1 fit 0.3."""
    depots = Depots(coordinates=np.ones((4, 2)), capacity=0.3 if demand else 0, opening_cost=1)
    customers = Customers(coordinates=np.ones((6, 2)), demand=demand)
    problem = Problem(customers=customers, depots=depots, vehicle_capacity=0.3, route_cost=1)
    solution = solve(problem, 0.002, method=method)
    assert (len(solution.routes), len(solution.depots)) == (routes, routes)


@pytest.mark.parametrize("sites", [None, 4])
def test_many_customers_without_demand_are_routed(sites):
    problem = without_times(shops(1100, sites))
    solution = solve(replace(problem, customers=changed(problem.customers, demand=0)), 0.02)
    assert len(solution.routes) == len(solution.depots) == 1
