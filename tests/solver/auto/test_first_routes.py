"""First routes keep tight fleets, and may be longer than a region."""

import math
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.auto.first_routes import Build, first_routes
from depotwise_solver.auto.improvement import regions
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.check import certify
from depotwise_solver.construction.assignment import assign
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.plans.planning import make_plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.regions.abridgement import Abridgement
from depotwise_solver.regions.region import Region
from tests.solver.planners import changed, on_roads, shops, solve, without_times
from tests.solver.problems import run_stored


def fleet_problem(demand, capacity, vehicles, depots=1, seed=0, **more):
    rng = np.random.default_rng(seed)
    shares = (vehicles + np.arange(depots)) // depots if vehicles < math.inf else vehicles
    return Problem(
        customers=Customers(coordinates=rng.random((len(demand), 2)) * 100, demand=demand),
        depots=Depots(coordinates=rng.uniform(20, 80, (depots, 2)), already_open=True, vehicles=shares),
        vehicle_capacity=capacity,
        **more,
    )


def first_fit_decreasing(demand, capacity):
    rooms = np.full(len(demand), capacity)
    for load in np.sort(demand)[::-1]:
        rooms[np.argmax(rooms >= load)] -= load
    return int(np.count_nonzero(rooms < capacity))


def built(problem):
    """The routing of the stage that works region by region."""
    prepared = PreparedProblem(problem)
    state = State(depot_of=assign(prepared.region, prepared.region.sites))
    _, count, tasks = Build().tasks(prepared, state, RoundBudget(0, (0, 0), None, math.inf))
    results = [task.run(LocalContext(problem)) for task in tasks]
    assert len(results) == count
    return Build().merge(prepared, state, results).standings[0]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("depots", [1, 4])
@pytest.mark.parametrize(("least", "most"), [(10, 400), (250, 500), (100, 900), (0, 3)])
def test_as_few_vehicles_suffice_as_first_fit_decreasing_needs(least, most, depots, seed):
    demand = np.random.default_rng(seed).integers(least, most, 600)
    region = Region.whole(fleet_problem(demand, 1000, first_fit_decreasing(demand, 1000), depots, seed))
    routes = first_routes(region, assign(region, region.sites))
    assert sorted(routes.customers) == list(range(600))
    assert Routing.of(region, routes).feasible


@pytest.mark.parametrize("depots", [1, 3])
def test_a_tight_fleet_of_several_regions_is_kept_at_little_cost(depots):
    demand = np.random.default_rng(depots).uniform(10, 400, 9000)
    vehicles = math.ceil(demand.sum() / 1000) + 2
    tight, loose = (built(fleet_problem(demand, 1000, v, depots)) for v in (vehicles, 1.1 * vehicles // 1))
    assert tight.feasible
    assert tight.cost < 1.15 * loose.cost


@pytest.mark.parametrize("depots", [1, 9])
def test_dear_routes_are_as_few_as_suffice(depots):
    routing = built(fleet_problem(np.ones(9000), 1000, math.inf, depots, route_cost=5000))
    assert routing.feasible
    assert len(routing.routes) == 9
    assert routing.cost - 9 * 5000 < 1.25 * 0.7124 * math.sqrt(9000 * 100**2)


@pytest.mark.parametrize("vehicles", [1, 3])
def test_a_route_may_be_longer_than_a_region(vehicles, monkeypatch):
    monkeypatch.setattr(regions, "_LARGEST_UNCUT", 2000)
    problem = fleet_problem(np.ones(9000), 9000 / vehicles, vehicles)
    assert solve(problem, effort=0.02).cost < 0.97 * built(problem).cost


def test_one_route_serves_a_matrix_of_several_regions():
    problem = on_roads(without_times(shops(1700, sites=1, vehicle_capacity=1e4)))
    problem = replace(problem, depots=changed(problem.depots, vehicles=1))
    _, outcome = run_stored(make_plan(problem, Settings(effort=0.002)), problem, workers=2)
    assert len(certify(problem, outcome).routes) == 1


@pytest.mark.parametrize("seed", range(4))
def test_an_abridged_region_has_the_loads_and_times_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    region = Region.whole(on_roads(shops(60, sites=2, seed=seed, windows=True), forbidden=0.1))
    routes = RouteSet.from_sizes(np.array([60, 61, 60]), np.array([30, 29, 1]), rng.permutation(60))
    short = Abridgement(region, routes, rng.choice(60, 12, replace=False))
    assert short.region.size < 45
    assert short.routes.totals(short.region.demand) == pytest.approx(routes.totals(region.demand))
    assert short.region.evaluate(short.routes).lateness == pytest.approx(region.evaluate(routes).lateness)
    assert list(short.expand(short.routes).customers) == list(routes.customers)
    turned = RouteSet.from_lists((depot, stops[::-1]) for depot, stops in short.routes)
    assert [list(stops) for _, stops in short.expand(turned)] == [list(stops[::-1]) for _, stops in routes]
