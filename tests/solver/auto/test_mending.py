"""Problems that are known to have a solution get one, however low the effort."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.auto import mending
from depotwise_solver.auto.plan import AutoPlan
from depotwise_solver.check import certify
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.start import Start
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.planning import make_plan
from depotwise_solver.plans.settings import Settings
from tests.solver.planners import changed, solve
from tests.solver.planted import exact_fit, sparse_roads
from tests.solver.problems import run_stored, scattered

LEAST_EFFORT = 0.001
MENDING = "seeking routes that keep every limit"


def unpackable():
    """Two vehicles hold the demand's total, but not its three customers of 4 and its one of 7."""
    customers = Customers(coordinates=np.arange(8.0).reshape(4, 2), demand=[4, 4, 4, 7])
    depots = Depots(coordinates=[(0, 0)], already_open=True, vehicles=2)
    return Problem(customers=customers, depots=depots, vehicle_capacity=10)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("routes", "stops", "depots"), [(10, 3, 2), (20, 3, 1), (30, 4, 5)])
def test_a_fleet_is_filled_to_the_last_unit(routes, stops, depots, seed):
    assert len(solve(exact_fit(routes, stops, depots, seed), LEAST_EFFORT).routes) == routes


@pytest.mark.parametrize("seed", range(2))
def test_depots_are_filled_to_the_last_unit(seed):
    problem = exact_fit(12, 3, depots=12, seed=seed, limit="capacity")
    assert len(set(solve(problem, LEAST_EFFORT).routes.depots)) == 12


def test_fractions_that_add_up_to_the_capacity_fit():
    problem = exact_fit(10, 3, depots=2)
    customers = changed(problem.customers, demand=problem.customers.demand / 100)
    assert len(solve(replace(problem, customers=customers, vehicle_capacity=1), LEAST_EFFORT).routes) == 10


@pytest.mark.parametrize(
    ("customers", "forbidden", "seed"),
    [(30, 0.8, 0), (30, 0.8, 1), (200, 0.4, 2), (1100, 0.8, 0)],
)
def test_routes_are_found_where_most_pairs_are_forbidden(customers, forbidden, seed):
    problem = sparse_roads(customers, forbidden, seed=seed, spare_vehicles=0)
    assert len(solve(problem, LEAST_EFFORT).routes) <= problem.depots.vehicles.sum()


def test_only_routes_that_break_a_limit_are_mended():
    settings = Settings(effort=LEAST_EFFORT)
    for problem, needs_mending in (exact_fit(10, 3, 2), True), (scattered(), False):
        assert run_plan(AutoPlan(problem, settings), problem).feasible != needs_mending
        rounds, outcome = run_stored(make_plan(problem, settings), problem, workers=2)
        assert outcome.feasible
        assert [round_.phase for round_ in rounds].count(MENDING) == needs_mending


def test_part_filled_routes_are_joined_across_depots():
    """The start has twelve routes of 250 customers, each from a depot of its own."""
    points = np.random.default_rng(0).random((3000, 2)) * 100
    customers = Customers(coordinates=points[np.argsort(points[:, 0])], demand=1)
    problem = Problem(
        customers=customers, depots=Depots.at(customers, 1), vehicle_capacity=1000, route_cost=5000
    )
    ids, starts = np.arange(1, 3001), np.arange(0, 3001, 250)
    start = Start.matching(problem, depots=ids[::250], starts=starts, customers=ids)
    rounds, outcome = run_stored(make_plan(problem, Settings(effort=LEAST_EFFORT), start), problem, workers=2)
    assert rounds[1].phase == "joining part-filled routes"
    assert len(certify(problem, outcome).routes) == 3


def test_regions_leave_no_part_filled_route_each():
    """Two regions of 2,350 customers would need three routes each."""
    customers = Customers(coordinates=np.random.default_rng(0).random((4700, 2)) * 100, demand=1)
    problem = Problem(
        customers=customers, depots=Depots.at(customers, 1), vehicle_capacity=1000, route_cost=5000
    )
    assert len(solve(problem, LEAST_EFFORT).routes) == 5


def test_a_search_that_finds_nothing_does_not_claim_that_there_is_nothing():
    with pytest.raises(InfeasibleError, match="was found, but that does not prove that there is none"):
        solve(unpackable(), LEAST_EFFORT)


def test_mending_ends_with_the_time_limit(monkeypatch):
    problem = unpackable()
    run_plan(make_plan(problem, Settings(effort=LEAST_EFFORT)), problem)
    monkeypatch.setattr(time, "monotonic", time.process_time)
    monkeypatch.setattr(mending, "_FEWEST_ITERATIONS", 10**8)
    monkeypatch.setattr(mending, "_TINY_PROBLEM_ITERATIONS_PER_CUSTOMER", math.inf)
    began = time.monotonic()
    assert not run_plan(make_plan(problem, Settings(time_limit=0.2)), problem, 0.2).feasible
    assert time.monotonic() - began < 1.2
