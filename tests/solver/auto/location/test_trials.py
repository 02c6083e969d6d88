from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.auto.first_routes import first_routes
from depotwise_solver.auto.location.survey import survey
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.auto.trials.challenge import Challenge
from depotwise_solver.auto.trials.relocation import Relocate
from depotwise_solver.construction.assignment import assign
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.in_process import LocalContext

SIZE = 900
TOWNS = np.array([(0, 0), (30, 0), (1000, 0), (1300, 0)])


def two_countries(**terms):
    """The west has two towns close together, and the east two far apart. Each town has a site."""
    points = TOWNS[np.arange(SIZE) % 4] + np.random.default_rng(0).normal(0, 3, (SIZE, 2))
    sites = Depots(coordinates=TOWNS, opening_cost=100)
    return Problem(
        customers=Customers(coordinates=points, demand=1), depots=sites, vehicle_capacity=15, **terms
    )


def revisited(problem, sites, deadline=np.inf):
    """Return the routings before and after, and the number of trials."""
    prepared = PreparedProblem(problem)
    region = prepared.region
    first = Routing.of(region, first_routes(region, assign(region, SIZE + np.array(sites))))
    state, budget = State(standings=(first,), current=first), RoundBudget(60_000, (0,), None, np.inf)
    for stage in Challenge(0.1, 10_000), Relocate(0.1):
        _, count, tasks = stage.tasks(prepared, state, budget)
        results = [task.run(LocalContext(problem, deadline)) for task in tasks]
        state = replace(stage.merge(prepared, state, results), step=state.step + 1)
    assert sorted(state.current.routes.customers) == list(range(SIZE))
    return first, state.current, count


def test_under_a_cap_a_depot_closes_in_one_country_and_opens_in_another():
    before, after, _ = revisited(two_countries(max_depots=3), [0, 1, 2])
    assert (after.option - SIZE).tolist()[1:] == [2, 3]
    assert after.feasible
    assert after.cost < 0.5 * before.cost


def test_changes_far_apart_are_tried_and_taken_side_by_side():
    _, after, trials = revisited(two_countries(), [0, 2])
    assert (after.option - SIZE).tolist() == [0, 1, 2, 3]
    assert trials == 2


def test_good_depots_stay():
    before, after, _ = revisited(two_countries(), [0, 1, 2, 3])
    assert after.cost == pytest.approx(before.cost)


def test_a_trial_that_time_cuts_off_changes_nothing():
    before, after, trials = revisited(two_countries(), [0, 2], deadline=0)
    assert trials > 0
    assert after.cost == pytest.approx(before.cost)


def test_routes_without_demand_do_not_inflate_the_loads_of_the_model():
    problem = Problem(
        customers=Customers(coordinates=TOWNS, demand=[5, 0, 0, 0]),
        depots=Depots(coordinates=TOWNS + 1, opening_cost=1),
        vehicle_capacity=5,
    )
    routes = RouteSet.from_lists((4 + town, [town]) for town in range(4))
    assert 1 <= survey(PreparedProblem(problem).region, 0, routes).model.loads[0] <= len(routes)
