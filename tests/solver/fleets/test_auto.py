"""`auto` with mixed fleets and the rules for orders."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from depotwise import Customers, Depots, InfeasibleError, Metric, Problem, Settings, Start, Vehicles
from depotwise_solver.check import certify
from depotwise_solver.plans.planning import make_plan
from tests.solver.fleets.random_fleets import optimum, random_problem
from tests.solver.planners import solve
from tests.solver.problems import run_stored


def town(size, vehicles, sites=1, seed=0, customers=None, **more):
    rng = np.random.default_rng(seed)
    points, demand = rng.uniform(0, 100, (size + sites, 2)), rng.integers(1, 10, size)
    return Problem(
        customers=Customers(coordinates=points[:size], **{"demand": demand} | (customers or {})),
        depots=Depots(coordinates=points[size:], opening_cost=50 * (sites > 1)),
        vehicles=vehicles,
        **more,
    )


def vehicles_by_type(solution):
    return Counter(name for name, _ in {(route.vehicle_type, route.vehicle) for route in solution.routes})


@pytest.mark.parametrize("seed", range(40))
def test_a_tiny_problem_with_any_mix_of_rules_gets_its_optimum(seed):
    problem = random_problem(seed)
    if (best := optimum(problem)) is None:
        with pytest.raises(InfeasibleError):
            solve(problem, effort=0.1)
        return
    solution = solve(problem, effort=0.1)
    left_out = sum(problem.customers.skip_cost[each.customer - 1] == math.inf for each in solution.unserved)
    assert (left_out, solution.cost) == pytest.approx(best)
    assert (solution.lower_bound or 0) <= solution.cost
    if solution.routes:
        assert solution.breakdown.cost_to_serve.sum() + solution.unserved_cost == pytest.approx(solution.cost)


def test_regions_share_a_count_for_the_whole_network_and_give_the_same_routes_on_any_workers():
    """The trucks are far cheaper by the load, so every region wants all of them."""
    fleet = Vehicles(
        type=["van", "truck"], capacity=[30, 120], count=[math.inf, 7], fixed_cost=100, max_trips=2
    )
    problem = town(900, fleet, sites=4)
    one, many = (
        run_stored(make_plan(problem, Settings(effort=0.03)), problem, workers)[1] for workers in (1, 5)
    )
    assert one.cost == many.cost
    assert vehicles_by_type(certify(problem, one))["truck"] == 7


def test_the_choice_of_depots_knows_where_the_vehicles_are():
    """The nearer site has only vehicles that cost five times as much to drive."""
    customers = Customers(coordinates=np.random.default_rng(0).uniform(0, 20, (30, 2)), demand=1)
    fleet = Vehicles(type=["old", "new"], capacity=10, depot=["near", "far"], cost_per_km=[5, 1])
    depots = Depots(ids=["near", "far"], coordinates=[(10, 10), (25, 10)], opening_cost=40)
    solution = solve(Problem(customers=customers, depots=depots, vehicles=fleet))
    assert solution.depots.ids.tolist() == ["far"]


def test_depots_may_stand_anywhere():
    problem = town(400, Vehicles(type=["van", "truck"], capacity=[40, 90], fixed_cost=[20, 35], max_stops=12))
    solution = solve(replace(problem, depots=Depots.at(problem.customers, 150)), effort=0.02)
    assert 2 < len(solution.depots) < 20


def test_with_too_few_vans_as_many_orders_as_possible_are_served():
    demand = np.repeat([1, 5], 20)
    fleet = Vehicles(type="van", capacity=15, count=2)
    problem = town(40, fleet, customers={"demand": demand}, allow_unserved=True)
    unserved = solve(problem).unserved
    assert len(unserved) == 18
    assert {each.reason for each in unserved} == {
        "Every vehicle that could serve it is in use, and the search found no room or time on them."
    }


def test_a_depot_too_small_for_all_serves_as_many_as_it_can():
    problem = town(30, Vehicles(type="van", capacity=8), customers={"demand": 2}, allow_unserved=True)
    assert len(solve(replace(problem, depots=replace(problem.depots, capacity=21))).unserved) == 20


@pytest.mark.parametrize("size", [10, 500])
def test_nobody_is_served_where_nobody_pays(size):
    problem = town(
        size, Vehicles(type="van", capacity=50, fixed_cost=1000), sites=3, customers={"skip_cost": 1}
    )
    solution = solve(problem, effort=0.02)
    assert (len(solution.routes), len(solution.unserved), solution.cost) == (0, size, size)


def test_forbidden_pairs_hold_for_fast_vehicles_and_whole_days():
    problem = town(
        25, Vehicles(type=["slow", "fast"], capacity=25, speed_factor=[0.2, 9], count=1, max_trips=9)
    )
    points = np.vstack([problem.customers.coordinates, problem.depots.coordinates])
    distances = cdist(points, points)
    distances[:25, :25][(distances[:25, :25] < 25) & ~np.eye(25, dtype=bool)] = math.inf
    assert len(solve(replace(problem, metric=Metric.MATRIX, distances=distances)).routes) > 2


def test_a_start_keeps_its_vehicles_and_its_unserved():
    fleet = Vehicles(type=["van", "truck"], capacity=[20, 60], fixed_cost=[30, 70], count=[9, 2], max_trips=3)
    problem = town(80, fleet, sites=3, customers={"skip_cost": np.tile([2, math.inf], 40)})
    first = solve(problem)
    again = solve(problem, effort=0.002, start=Start.of(problem, first))
    assert first.unserved
    assert again.start_cost == pytest.approx(first.cost)


def test_a_start_from_another_fleet_is_repaired():
    problem = town(80, Vehicles(type="truck", capacity=100))
    smaller = replace(problem, vehicles=Vehicles(type="van", capacity=30, count=6, max_trips=3))
    solution = solve(smaller, start=Start.of(smaller, solve(problem)))
    assert solution.start_cost is None
    assert any("had to be rebuilt" in note for note in solution.notes)
