from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from depotwise_solver.check import CheckError, certify
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Depots, taken
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.start import Start
from depotwise_solver.packing import pack, unpack
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.methods import METHODS
from depotwise_solver.plans.planning import make_plan
from depotwise_solver.plans.settings import Settings
from tests.solver.planners import changed, on_roads, shops, solve, without_times
from tests.solver.problems import run_stored, scattered

PROBLEMS = {
    "small": lambda: shops(60, 5, windows=True),
    "anywhere": lambda: shops(500, degrees=2),
    "raced": lambda: without_times(shops(1100, 6)),
    "roads": lambda: on_roads(shops(400, 4), forbidden=0.1),
}


@cache
def solved(name):
    problem = PROBLEMS[name]()
    return problem, solve(problem, 0.04)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_brief_job_keeps_what_a_longer_one_found(name):
    problem, earlier = solved(name)
    solution = solve(problem, 0.0005, Start.of(problem, earlier))
    assert solution.start_cost == pytest.approx(earlier.cost, rel=1e-12)
    assert solution.cost <= earlier.cost * (1 + 1e-12) < solve(problem, 0.0005).cost
    assert not any(note.startswith("The start") for note in solution.notes)


def test_a_large_start_is_improved():
    problem, earlier = solved("anywhere")
    assert solve(problem, 0.04, Start.of(problem, earlier)).cost < earlier.cost


@pytest.mark.parametrize("name", ["small", "anywhere"])
def test_poor_depots_do_not_hold_the_search_back(name):
    problem, fresh = solved(name)
    singles = RouteSet.from_lists((0, [row]) for row in range(len(problem.customers)))
    assert solve(problem, 0.04, Start(singles)).cost < 1.03 * fresh.cost


def test_customers_may_come_and_go_and_depots_may_be_gone():
    """The job is late, so what it returns is the repaired start. The day is long enough for every route."""
    whole = shops(520, degrees=2, max_duration=2000)
    before = taken(whole.customers, np.arange(500))
    earlier = solve(replace(whole, customers=before, depots=Depots.at(before, 100)), 0.02)
    after = taken(whole.customers, np.flatnonzero(whole.customers.ids != earlier.depots[0].id))
    problem = replace(whole, customers=after, depots=Depots.at(after, 100))
    plan = make_plan(problem, Settings(time_limit=1e-9), Start.of(problem, earlier))
    solution = certify(problem, run_plan(plan, problem, 1e-9))
    rounds = {
        tuple(name for name in route.customers if name != earlier.depots[0].id) for route in earlier.routes
    }
    assert rounds < {route.customers for route in solution.routes}
    assert solution.cost < 1.2 * earlier.cost
    assert solution.start_cost is None
    assert [note.split(" at ")[0].split(" from ")[0] for note in solution.notes[:-1]] == [
        "The start leaves out 20 customers.",
        "The start has 1 stop",
        f"The start has {earlier.depots[0].route_count} routes",
    ]


TIGHTER = {
    "vehicles": lambda problem: replace(problem, vehicle_capacity=2),
    "day": lambda problem: replace(problem, max_duration=250),
    "depots": lambda problem: replace(problem, depots=changed(problem.depots, capacity=8)),
    "fleets": lambda problem: replace(problem, depots=changed(problem.depots, vehicles=2)),
    "no vehicles": lambda problem: replace(
        problem, depots=changed(problem.depots, vehicles=[0, 0, 0, 0, 20])
    ),
    "one depot": lambda problem: replace(problem, max_depots=1),
    "other depots": lambda problem: replace(problem, depots=changed(problem.depots, ids=list("abcde"))),
    "closed roads": lambda problem: on_roads(problem, forbidden=0.3),
}


@pytest.mark.parametrize("time_limit", [None, 1e-9])
@pytest.mark.parametrize("change", TIGHTER)
def test_a_start_that_breaks_limits_is_never_returned_as_feasible(change, time_limit):
    before = shops(60, 5, opening_cost=1)
    problem = TIGHTER[change](before)
    settings = Settings(time_limit=time_limit) if time_limit else Settings(effort=0.01)
    plan = make_plan(problem, settings, Start.of(problem, start_of_the_tighter()))
    outcome = run_plan(plan, problem, time_limit)
    assert outcome.start_cost is None
    if outcome.feasible or time_limit is None:
        assert len(certify(problem, outcome).routes.customers) == 60


@cache
def start_of_the_tighter():
    return solve(shops(60, 5, opening_cost=1, route_cost=0, vehicle_capacity=4), 0.01)


def test_a_job_that_is_already_late_returns_its_start():
    problem, earlier = solved("anywhere")
    plan = make_plan(problem, Settings(time_limit=1e-9), Start.of(problem, earlier))
    assert certify(problem, run_plan(plan, problem, 1e-9)).cost == pytest.approx(earlier.cost)


def test_a_stored_start_gives_the_same_routes_on_any_number_of_workers():
    problem, earlier = solved("anywhere")
    start, settings = Start.of(problem, earlier), Settings(effort=0.01)
    _, stored = run_stored(make_plan(problem, settings, unpack(pack(start))), problem, workers=5)
    assert pack(stored) == pack(run_plan(make_plan(problem, settings, start), problem))


def test_the_check_refuses_a_result_that_is_worse_than_its_start():
    problem = scattered(5)
    outcome = run_plan(make_plan(problem, Settings(effort=0.01)), problem)
    with pytest.raises(CheckError, match="above that of the start"):
        certify(problem, replace(outcome, start_cost=outcome.cost - 0.01))


def test_routes_are_matched_by_id():
    start = Start.matching(
        shops(3, 2), depots=["2", 9, 1], starts=[0, 2, 4, 5], customers=["002", 1, "000", "002", "x"]
    )
    assert [(depot, visits.tolist()) for depot, visits in start.routes] == [(1, [2]), (-1, [0])]
    assert len(start.notes) == 4
    with pytest.raises(InputError, match="none of the problem's customers"):
        Start.matching(shops(3, 2), depots=[1], starts=[0, 1], customers=[2])
    with pytest.raises(InputError, match="one step for each route"):
        Start.matching(shops(3, 2), depots=[1], starts=[0, 2], customers=["000"])
    with pytest.raises(InputError, match="another problem"):
        make_plan(shops(2, 2), Settings(), start)


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"auto"}))
def test_other_methods_refuse_a_start(method):
    with pytest.raises(InputError, match=f"{method} cannot start from given routes; use the method auto"):
        make_plan(scattered(), Settings(method=method), Start(RouteSet.from_lists([(0, [0])])))
