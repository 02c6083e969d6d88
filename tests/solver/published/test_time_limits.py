"""What the published methods do when time runs out. Work is counted, and never timed."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

from depotwise_solver.check import certify
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.plans.methods import METHODS
from depotwise_solver.plans.planning import make_plan
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.alvim_taillard import depots, tours
from depotwise_solver.published.granular import environment
from depotwise_solver.published.granular.construction import single_tours
from depotwise_solver.published.grasp_relinking.kernels import descent, extended_savings
from depotwise_solver.published.iterative_filtering import construction
from depotwise_solver.published.popmusic_memetic import memetic, tasks
from tests.solver.problems import scattered, towns, world

PUBLISHED = [method for method in METHODS if method != "auto"]
FROM_OPEN_DEPOTS = "popmusic-memetic", "granular-tabu-mdvrp"


class Ticks:
    """A clock that moves by a millisecond whenever a task looks at it."""

    def __init__(self, problem):
        self.problem, self.now, self.deadline = problem, 0.0, 0.0

    def seconds_left(self):
        self.now += 0.001
        return self.deadline - self.now

    def load_problem(self):
        return self.problem


def run(method, problem, limit=1e-9, **parameters):
    plan = make_plan(problem, Settings(method=method, time_limit=limit, parameters=parameters))
    state, clock = plan.start(), Ticks(problem)
    while round_ := plan.next_round(state, Pace(limit - clock.now, workers=1)):
        clock.deadline = clock.now + (np.inf if round_.seconds is None else round_.seconds)
        state = plan.merge(state, [task.run(clock) for task in round_.tasks])
    return plan.outcome(state)


@pytest.fixture
def calls(monkeypatch):
    """Let a function work as before, and return the list of the arguments that it gets."""

    def record(owner, name):
        arguments, function = [], getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: arguments.append(given) or function(*given))
        return arguments

    return record


def problem_for(method, customers):
    if method == "alvim-taillard":
        return world(towns(customers), opening_cost=40_000)
    if method in FROM_OPEN_DEPOTS:
        return replace(scattered(customers, already_open=True, vehicles=customers // 20), route_cost=0)
    return scattered(customers, 30, opening_cost=300, capacity=2 * customers)


@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("looks", [1, 10, 40, 150])
def test_routes_are_feasible_wherever_the_time_runs_out(method, looks):
    problem = problem_for(method, 120)
    assert len(certify(problem, run(method, problem, looks / 1000)).routes.customers) == 120


@pytest.mark.parametrize("method", [method for method in PUBLISHED if method not in FROM_OPEN_DEPOTS])
def test_a_late_job_has_sensible_depots(method):
    """One depot for all, or a depot at every site or tour, would cost far more."""
    problem = problem_for(method, 1000 if method == "iterative-filtering" else 400)
    if method != "alvim-taillard":
        problem = scattered(len(problem.customers), 60, opening_cost=300)
    solution = certify(problem, run(method, problem))
    assert 3 <= len(solution.depots) <= min(len(solution.routes) * 0.75, 15)


def test_a_late_grasp_neither_merges_nor_descends_and_says_so(calls):
    slices = calls(extended_savings, "_merge_some"), calls(descent, "_sweep")
    outcome = run("grasp-relinking", problem_for("grasp-relinking", 200))
    assert slices == ([], [])
    assert "plain savings built these routes" in outcome.notes[0]


def test_the_grasp_looks_at_the_clock_before_it_has_costed_all_first_mergers(calls):
    """300 customers and 100 sites make 4.5 million savings."""
    slices, problem = calls(extended_savings, "_merge_some"), scattered(300, 100)
    run("grasp-relinking", problem, limit=0.0025)
    ((_, merged, *_),) = slices
    assert np.count_nonzero(merged.size) == 300


@pytest.mark.parametrize("method", ["granular-tabu", "granular-tabu-mdvrp"])
def test_a_late_granular_job_finds_one_tour_and_solves_no_model(method, calls):
    """Of the four tasks of clusters, only one builds the network."""
    searches, models = calls(single_tours, "lin_kernighan"), calls(highspy, "Highs")
    networks = calls(environment, "make_network")
    assert run(method, problem_for(method, 200)).feasible
    assert (len(searches), len(models), len(networks)) == (1, 0, 2)


def test_a_late_granular_job_still_packs_depots_that_are_just_large_enough():
    demand = np.random.default_rng(1).integers(11, 21, 300)
    problem = scattered(300, 30, demand=demand, vehicle_capacity=150, capacity=demand.sum() // 30 + 2)
    assert run("granular-tabu", problem).feasible


def test_a_late_granular_job_mends_routes_that_last_too_long_without_a_search():
    """The clusters leave almost no time for the way from the depot."""
    problem = replace(
        scattered(300, 12, vehicle_capacity=999, already_open=True), route_cost=0, max_duration=120
    )
    outcome = run("granular-tabu-mdvrp", problem)
    assert certify(problem, outcome).cost == pytest.approx(outcome.cost)
    assert {row.name: row.value for row in outcome.statistics}["Granular searches"] == 1
    assert {row.name: row.value for row in outcome.statistics}["Iterations of all searches"] == 0


def test_a_late_world_searches_no_tour_and_costs_no_merge(calls):
    work = calls(tours, "lin_kernighan"), calls(depots, "merged_depot")
    outcome = run("alvim-taillard", problem_for("alvim-taillard", 400))
    assert work == ([], [])
    assert "The time limit cut these steps short: clusters, tours, splitting, merging." in outcome.notes


@pytest.mark.parametrize(("limit", "neighbours"), [(1e-9, 10), (0.102, 49)])
def test_savings_of_the_large_variant_get_the_neighbours_that_there_is_time_for(limit, neighbours, calls):
    options = calls(construction, "route_option")
    run("iterative-filtering", scattered(1000), limit, most_grid_points=1)
    assert [arguments[2] for arguments in options] == [pytest.approx(neighbours, abs=1)]


def test_a_late_memetic_job_leaves_long_routes_to_cheapest_insertion_and_breaks_no_limit(calls):
    """At the paper's prices, a little overload would cost less than the second route."""
    slices, searches = calls(memetic, "fill_route"), calls(memetic, "three_opt")
    problem = scattered(600, 1, demand=1, vehicle_capacity=599, already_open=True)
    outcome = run("popmusic-memetic", replace(problem, route_cost=1000), strategy="I")
    assert (slices, searches, sorted(outcome.routes.sizes), outcome.feasible) == ([], [], [1, 599], True)


def test_the_memetic_construction_looks_at_the_clock_within_a_long_route(calls):
    slices, searches = calls(memetic, "fill_route"), calls(memetic, "three_opt")
    problem = scattered(600, 1, demand=1, vehicle_capacity=600, already_open=True)
    run("popmusic-memetic", problem, limit=0.006, strategy="I")
    assert 1 <= len(slices) <= 2
    assert searches == []


def unpackable(method):
    """Two depots, or two vehicles, hold the total demand, but each holds only one customer."""
    limit = {"already_open": True, "vehicles": 1} if method in FROM_OPEN_DEPOTS else {"capacity": 10}
    return Problem(
        customers=Customers(coordinates=[[0, 1], [1, 0], [1, 1]], demand=6),
        depots=Depots(coordinates=[[0, 0], [2, 2]], **limit),
        vehicle_capacity=10,
    )


def test_a_late_memetic_job_builds_no_matrix_for_a_repair(calls):
    encodings = calls(tasks, "Encoding")
    assert not run("popmusic-memetic", unpackable("popmusic-memetic")).feasible
    assert len(encodings) == 1


@pytest.mark.parametrize("method", [method for method in PUBLISHED if method != "alvim-taillard"])
def test_a_method_that_finds_no_solution_says_only_that(method):
    problem = unpackable(method)
    with pytest.raises(InfeasibleError, match="no feasible solution was found"):
        certify(problem, run(method, problem, 0.2))
