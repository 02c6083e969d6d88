import numpy as np
import pytest

from depotwise_solver.auto import schedule
from depotwise_solver.auto.location import districts, survey
from depotwise_solver.auto.method import make_plan
from depotwise_solver.check import certify
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.plans.settings import Settings
from tests.solver.problems import run_stored, towns, world


def solved(problem, effort):
    rounds, outcome = run_stored(make_plan(problem, Settings(effort=effort)), problem, workers=2)
    return rounds[0].size, certify(problem, outcome)


@pytest.mark.parametrize("terms", [{"opening_cost": 50}, {"already_open": True}])
def test_districts_hold_their_demand_although_most_sites_are_on_one_side(terms):
    rng = np.random.default_rng(0)
    customers = Customers(coordinates=rng.random((3000, 2)) * 100, demand=rng.integers(1, 4, 3000))
    sites = Depots(coordinates=rng.random((1100, 2)) ** 1.3 * 100, capacity=7, **terms)
    problem = Problem(customers=customers, depots=sites, vehicle_capacity=12)
    tasks, solution = solved(problem, 0.01)
    assert tasks > 2
    assert solution.depots.loads.max() <= 7


def test_a_cap_is_dealt_out_among_districts():
    rng = np.random.default_rng(1)
    customers = Customers(coordinates=rng.random((3000, 2)) * 100, demand=2)
    sites = Depots(coordinates=rng.random((1100, 2)) * 100, capacity=22)
    tasks, solution = solved(
        Problem(customers=customers, depots=sites, vehicle_capacity=12, max_depots=280), 0.01
    )
    assert tasks > 2
    assert len(solution.depots) == 280


def test_districts_of_depots_anywhere_are_about_as_good_as_one_model(monkeypatch):
    problem = world(towns(3000), opening_cost=40_000)
    _, whole = solved(problem, 0.05)
    monkeypatch.setattr(schedule, "_MOST_ANYWHERE", 10)
    monkeypatch.setattr(schedule, "_ITERATIONS_FOR_DISTRICTS", 0)
    monkeypatch.setattr(districts, "_FREE_DEPOTS_PER_DISTRICT", 20)
    monkeypatch.setattr(survey, "_MOST_FREE_DEPOTS", 50)
    tasks, cut = solved(problem, 0.05)
    assert tasks > 2
    assert cut.cost == pytest.approx(whole.cost, rel=0.01)
    assert 0 < len(np.setxor1d(cut.runners_up[0].depots, cut.depots.ids)) <= 2
