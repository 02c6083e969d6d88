import math
import time
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.auto.improvement.regions import Improve
from depotwise_solver.auto.method import make_plan
from depotwise_solver.auto.schedule import choose_stages
from depotwise_solver.auto.stage import PreparedProblem
from depotwise_solver.check import certify
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.packing import pack
from depotwise_solver.plans.in_process import LocalContext, run_plan
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from tests.solver.problems import brute_force, run_stored, scattered, towns, world

SHAPES = {
    "small world": lambda: world(towns(60)),
    "world in regions": lambda: world(towns(4500)),
    "small race": lambda: scattered(capacity=90),
    "race, then regions": lambda: scattered(500, 12, capacity=400),
    "race of large options": lambda: scattered(1200, 30, capacity=300),
    "too many sites to race": lambda: scattered(1500, 1100, capacity=200),
}
every_shape = pytest.mark.parametrize("make_problem", SHAPES.values(), ids=SHAPES)


def solve(problem, effort=0.02, time_limit=None, seed=0):
    settings = Settings(effort=None if time_limit else effort, time_limit=time_limit, seed=seed)
    return certify(problem, run_plan(make_plan(problem, settings), problem, settings.time_limit))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "rules",
    [
        {"opening_cost": [10, 60, 30]},
        {"capacity": 18},
        {"opening_cost": 1, "max_depots": 1},
        {"already_open": [False, True, False], "capacity": [40, 12, 40], "max_depots": 2},
    ],
    ids=str,
)
def test_a_tiny_problem_reaches_its_optimum(rules, seed):
    problem = scattered(6, 3, seed, vehicle_capacity=14, **rules)
    assert solve(problem, 0.3).cost == pytest.approx(brute_force(problem))


@pytest.mark.parametrize("opening_cost", [0, 20, 80, 1e9])
def test_a_tiny_problem_with_depots_anywhere_reaches_its_optimum(opening_cost):
    problem = scattered(5, vehicle_capacity=14)
    problem = replace(problem, depots=Depots.at(problem.customers, opening_cost))
    assert solve(problem, 0.3).cost == pytest.approx(brute_force(problem))


@every_shape
def test_an_effort_gives_the_same_routes_however_the_plan_is_run(make_problem):
    problem = make_problem()
    plan = make_plan(problem, Settings(effort=0.01))
    rounds, outcome = run_stored(make_plan(problem, Settings(effort=0.01)), problem, workers=7)
    assert pack(outcome) == pack(run_plan(plan, problem))
    assert certify(problem, outcome).cost == pytest.approx(outcome.cost)
    progress = [share for round_ in rounds for share in round_.progress]
    assert progress == sorted(progress)
    assert progress[-1] == 1


@every_shape
def test_a_job_that_is_already_late_still_gets_feasible_routes(make_problem):
    problem = make_problem()
    assert len(solve(problem, time_limit=1e-9).routes.customers) == len(problem.customers)


def test_another_seed_gives_other_routes():
    problem = world(towns(400))
    assert solve(problem, effort=0.01, seed=1).cost != solve(problem, seed=2, effort=0.01).cost


def test_more_effort_gives_cheaper_routes():
    problem = world(towns(1000))
    assert solve(problem, 0.2).cost < 0.98 * solve(problem, 0.001).cost


def test_a_timed_round_has_a_task_for_every_worker_and_leaves_time_for_the_next():
    problem = world(towns(3000))
    plan = make_plan(problem, Settings(time_limit=10))
    state = plan.start()
    while not (round_ := plan.next_round(state, Pace(9, workers=6))).phase.startswith("improving"):
        state = plan.merge(
            state, [task.run(LocalContext(problem, time.monotonic())) for task in round_.tasks]
        )
    assert round_.size == 6
    assert 0 < round_.seconds < 9 / 2
    assert plan.next_round(state, Pace(0, workers=6)) is None


def test_the_recombining_round_of_a_small_timed_job_has_a_task_for_every_worker():
    problem = scattered(capacity=90)
    plan = make_plan(problem, Settings(time_limit=1))
    (last,) = (
        each for each in run_timed(plan, problem, Pace(0.1, workers=3)) if each.phase == "recombining routes"
    )
    assert last.size >= 3


def run_timed(plan, problem, pace):
    state, rounds = plan.start(), []
    while round_ := plan.next_round(state, pace):
        contexts = (LocalContext(problem, time.monotonic() + 0.02) for _ in range(round_.size))
        state = plan.merge(
            state, [task.run(context) for task, context in zip(round_.tasks, contexts, strict=True)]
        )
        rounds.append(round_)
    return rounds


@pytest.mark.parametrize(
    ("limit", "rounds"),
    [({"effort": 0.001}, 1), ({"effort": 0.1}, 2), ({"time_limit": 20}, 22), ({"time_limit": 600}, 40)],
)
def test_longer_jobs_have_more_rounds_of_regions_up_to_a_limit(limit, rounds):
    stages = choose_stages(PreparedProblem(world(towns(1500))), Settings(**limit))
    assert sum(isinstance(stage, Improve) for stage in stages) == rounds


def test_the_bound_is_reported_or_its_absence_explained():
    problem = world(towns(400))
    solution = solve(problem)
    assert 0.3 * solution.cost < solution.lower_bound < solution.cost
    hurried = solve(problem, time_limit=1e-6)
    assert hurried.lower_bound is None
    assert hurried.notes[0] == "The time limit is too short for the lower bound."
    assert hurried.notes[1].startswith("There are no runners-up")


def test_one_customer_hosts_the_depot():
    assert solve(world([[8, 47]])).cost == 100_000


@pytest.mark.parametrize("count", [2, 5000])
def test_customers_at_one_point_share_one_depot(count):
    assert solve(world([[8, 47]] * count)).cost == 100_000


def test_a_crowd_at_one_point_gets_one_depot_although_regions_cut_it():
    solution = solve(world(np.vstack([[[-40, -20]] * 5000, towns(1000)])))
    assert (solution.depots.ids <= 5000).sum() == 1


@pytest.mark.parametrize("count", [30, 600])
def test_free_depots_stand_at_every_customer(count):
    assert solve(world(towns(count), opening_cost=0)).cost == 0


@pytest.mark.parametrize("count", [30, 600, 9000])
def test_a_depot_dear_enough_serves_all(count):
    assert len(solve(world(towns(count), opening_cost=1e12)).depots) == 1


@pytest.mark.parametrize("count", [60, 600, 4500])
def test_the_cap_holds_where_depots_may_stand_anywhere(count):
    assert len(solve(world(towns(count), opening_cost=10, max_depots=3)).depots) == 3


def test_neighbours_across_the_date_line_and_the_poles_share_depots():
    places = [[179.99, 0], [-179.99, 0], [0, 90], [120, 89.99], [-60, 89.99], [0, -90], [77, -90]]
    groups = sorted(sorted(route.customers) for route in solve(world(places), 0.3).routes)
    assert groups == [[1, 2], [3, 4, 5], [6, 7]]


@pytest.mark.parametrize(("demand", "capacity"), [(None, 5000), (1, 10), (1, 5000), (0, 1)])
def test_routes_of_any_length_are_improved(demand, capacity):
    problem = world(towns(1500), demand, capacity, opening_cost=1e6)
    assert solve(problem, 0.05).cost < solve(problem, time_limit=1e-9).cost


def test_three_tenths_fill_a_vehicle_and_a_depot_exactly():
    problem = Problem(
        customers=Customers(coordinates=[[9, 0], [10, 0], [11, 0]], demand=0.1),
        depots=Depots(coordinates=[[0, 0], [-50, 0]], capacity=0.3),
        vehicle_capacity=0.3,
    )
    assert solve(problem).cost == 22


@pytest.mark.parametrize(("customers", "sites"), [(12, 4), (40, 6), (600, 20), (2000, 60), (21_000, 12)])
def test_capacities_that_fit_exactly_are_solved(customers, sites):
    demand = np.random.default_rng(1).integers(11, 21, customers)
    capacity = np.bincount(np.arange(customers) % sites, demand)
    problem = scattered(customers, sites, demand=demand, capacity=capacity, vehicle_capacity=100)
    assert sorted(solve(problem, 0.01).depots.loads) == sorted(capacity)


@pytest.mark.parametrize(("customers", "sites"), [(5, 7), (40, 60), (360, 380)])
def test_more_depots_open_where_the_customers_cannot_be_packed_into_the_fewest(customers, sites):
    """Three fifths as many sites hold the total demand, but each holds only one customer."""
    problem = scattered(customers, sites, demand=6, capacity=10, opening_cost=10_000)
    assert len(solve(problem).depots) == customers


@pytest.mark.parametrize("customers", [40, 1200])
def test_a_cap_that_only_the_largest_sites_can_meet_is_kept(customers):
    capacity = np.array([1, 5, 1, 1, 5, 1]) * customers / 2
    problem = scattered(customers, demand=5, capacity=capacity, max_depots=2)
    assert sorted(solve(problem).depots.ids) == [2, 5]


def test_without_a_feasible_packing_the_broken_limit_is_named():
    problem = scattered(3, 2, demand=6, capacity=9)
    outcome = run_plan(make_plan(problem, Settings(effort=0.05)), problem)
    assert not outcome.feasible
    with pytest.raises(InfeasibleError, match="capacity"):
        certify(problem, outcome)


@pytest.mark.parametrize("customers", [40, 600, 1200])
def test_open_sites_cost_nothing_and_count_towards_the_cap(customers):
    problem = scattered(customers, opening_cost=1, already_open=[False] * 5 + [True], max_depots=2)
    solution = solve(problem)
    assert (len(solution.depots), solution.opening_cost) == (2, 1)
    assert solve(scattered(customers, already_open=True)).opening_cost == 0


@pytest.mark.parametrize("customers", [40, 500])
def test_runners_up_are_other_options_in_order_of_cost(customers):
    solution = solve(scattered(customers), 0.2)
    costs = [solution.cost, *(option.cost for option in solution.runners_up)]
    options = {tuple(sorted(solution.depots.ids)), *(tuple(option.depots) for option in solution.runners_up)}
    assert costs == sorted(costs)
    assert len(options) == len(costs) >= 3


def test_customers_may_be_sites_with_capacities():
    problem = scattered(450, demand=5)
    depots = Depots(coordinates=problem.customers.coordinates, opening_cost=5000, capacity=100)
    assert len(solve(replace(problem, depots=depots)).depots) == math.ceil(450 * 5 / 100)


def test_rounded_distances_are_costed_as_the_check_costs_them():
    solution = solve(replace(scattered(), metric=Metric.HUNDREDTHS_UP))
    assert solution.cost == round(solution.cost)


@pytest.mark.parametrize("shape", ["small world", "small race"])
def test_a_long_job_has_feasible_routes_after_its_first_round(shape):
    problem = SHAPES[shape]()
    plan = make_plan(problem, Settings(time_limit=3600))
    tasks = plan.next_round(plan.start(), Pace(3600, workers=2)).tasks
    state = plan.merge(plan.start(), [task.run(LocalContext(problem)) for task in tasks])
    assert len(certify(problem, plan.outcome(state)).routes.customers) == len(problem.customers)
