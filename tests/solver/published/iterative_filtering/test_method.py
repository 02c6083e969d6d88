import math
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.check import certify
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import pack
from depotwise_solver.plans.in_process import LocalContext, run_plan
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.iterative_filtering.depot_bound import DepotBoundTask
from depotwise_solver.published.iterative_filtering.description import FilteringParameters
from depotwise_solver.published.iterative_filtering.grid import grid_points
from depotwise_solver.published.iterative_filtering.method import make_plan
from depotwise_solver.published.iterative_filtering.plan import FilteringPlan
from depotwise_solver.published.iterative_filtering.shortlist import RoutedOption, Shortlist
from tests.solver.problems import brute_force, run_stored, scattered

QUICK = Settings(effort=0.02)
VARIANTS = {
    "listed": FilteringParameters(),
    "grid": FilteringParameters(most_options=1, most_grid_points=12),
    "regions": FilteringParameters(large_from_customers=2, most_grid_points=12),
}
every_variant = pytest.mark.parametrize("parameters", VARIANTS.values(), ids=VARIANTS)


def solve(problem, parameters=VARIANTS["listed"], settings=QUICK):
    return certify(
        problem, run_plan(FilteringPlan(problem, settings, parameters), problem, settings.time_limit)
    )


def untimed(outcome):
    rows = tuple(row for row in outcome.statistics if not row.name.startswith("CPU seconds"))
    return pack(replace(outcome, statistics=rows))


@pytest.mark.parametrize("seed", range(4))
def test_a_tiny_problem_reaches_its_optimum(seed):
    problem = scattered(4, 3, seed, vehicle_capacity=12, capacity=18, opening_cost=[10, 20, 30])
    assert solve(problem, settings=Settings(effort=0.1)).cost == pytest.approx(brute_force(problem))


@pytest.mark.parametrize(
    ("changes", "bound"),
    [
        ({"opening_cost": 42}, 2),
        ({"opening_cost": 41}, 3),
        ({"opening_cost": 17}, 4),
        ({"opening_cost": 0}, 8),
        ({"opening_cost": 0, "capacity": 2}, 8),
        ({"opening_cost": 1000, "capacity": 1}, 5),
    ],
)
def test_the_bound_is_the_first_depot_that_costs_more_than_it_saves(changes, bound):
    """R1 is 200, so the second, third and fourth depots save 41.4, 17.3 and 9.4."""
    problem = Problem(
        customers=Customers(coordinates=[[100, 0]] * 5, demand=1),
        depots=Depots(coordinates=[[-site, 0] for site in range(8)], **changes),
        vehicle_capacity=5,
    )
    assert DepotBoundTask(problem).run(LocalContext(problem)) == bound


def test_a_filter_keeps_the_options_within_its_margin_up_to_its_count():
    routes = RouteSet.from_lists([(0, [0])])
    costs = [(0, 108, 0), (1, 100, 0), (2, 106, 0), (1, 101, 0), (3, 50, 1), (4, 103, 0)]
    options = [RoutedOption(np.array([site]), routes, cost, overload) for site, cost, overload in costs]
    assert [option.cost for option in Shortlist().filtered(0.07, 100, options).options] == [100, 103, 106]
    shortlist = Shortlist().filtered(0.07, 2, options)
    assert [option.cost for option in shortlist.options] == [100, 103]
    assert [option.cost for option in shortlist.runners_up] == [103, 106, 108]


def test_five_grid_points_make_a_short_row_and_a_full_one():
    expected = [[1 / 3, 0.25], [2 / 3, 0.25], [1 / 6, 0.75], [0.5, 0.75], [5 / 6, 0.75]]
    assert grid_points(5) == pytest.approx(np.array(expected))


def test_each_stage_is_a_round_that_names_the_options_left():
    problem = scattered(sites=12, opening_cost=30)
    rounds, _ = run_stored(make_plan(problem, QUICK), problem, workers=1)
    stages, counts = zip(*(round_.phase.split(": ") for round_ in rounds[1:]), strict=True)
    assert stages == ("savings", "local search", "short guided search", "final guided search")
    left = [int(count.split()[0].replace(",", "")) for count in counts]
    assert left[0] > 100 >= left[1] > 10 >= left[2] > 3 >= left[3]
    progress = [share for round_ in rounds for share in round_.progress]
    assert progress == sorted(progress)
    assert progress[-1] == 1


@every_variant
def test_an_effort_gives_the_same_routes_however_the_plan_is_run(parameters):
    problem = scattered(capacity=90)
    plan = FilteringPlan(problem, QUICK, parameters)
    assert untimed(run_stored(plan, problem, workers=7)[1]) == untimed(run_plan(plan, problem))


def test_the_statistics_follow_the_options_through_the_filters():
    problem = scattered(sites=12, opening_cost=30)
    rounds, outcome = run_stored(make_plan(problem, QUICK), problem, workers=1)
    rows = {row.name: row.value for row in outcome.statistics}
    stages = "savings", "local search", "short guided search", "final guided search"
    counts = [rows["options examined"], *(rows[f"options left after {stage}"] for stage in stages[:3])]
    assert counts == [int(round_.phase.split(": ")[1].split()[0].replace(",", "")) for round_ in rounds[1:]]
    bound = int(rows["upper bound on new depots (U)"])
    assert counts[0] == sum(math.comb(12, size) for size in range(1, bound + 1))
    assert rows["open depots (M)"] == len(certify(problem, outcome).depots)
    costs = [rows[f"cost after {stage}"] for stage in stages]
    assert costs[0] > costs[1] >= costs[2] >= costs[3] == outcome.cost
    assert all(rows[f"CPU seconds, {stage}"] > 0 for stage in stages)


def test_only_the_large_variant_limits_savings_to_the_nearest_customers():
    problem = scattered(300, 1)

    def after_savings(**changes):
        rows = solve(
            problem, FilteringParameters(most_grid_points=1, **changes), Settings(effort=0.001)
        ).statistics
        return next(row.value for row in rows if row.name == "cost after savings")

    assert after_savings(savings_neighbours=1) == after_savings(
        large_from_customers=2, savings_neighbours=299
    )
    assert after_savings(savings_neighbours=1) < after_savings(large_from_customers=2, savings_neighbours=1)


def test_runners_up_are_other_options_in_order_of_cost():
    solution = solve(scattered())
    costs = [solution.cost, *(option.cost for option in solution.runners_up)]
    options = {tuple(sorted(solution.depots.ids)), *(tuple(option.depots) for option in solution.runners_up)}
    assert costs == sorted(costs)
    assert len(options) == 6


@every_variant
def test_an_open_site_is_in_every_option_and_counts_towards_the_cap(parameters):
    problem = scattered(opening_cost=1, already_open=[False] * 5 + [True], max_depots=2)
    outcome = run_plan(FilteringPlan(problem, QUICK, parameters), problem)
    assert len(certify(problem, outcome).depots) == 2
    assert outcome.runners_up
    assert all(5 in option.depots and len(option.depots) <= 2 for option in outcome.runners_up)


@every_variant
def test_all_sites_may_be_open_already(parameters):
    assert solve(scattered(already_open=True), parameters).opening_cost == 0


@every_variant
def test_a_cap_that_only_the_largest_sites_can_meet_is_kept(parameters):
    problem = scattered(demand=5, capacity=[20, 100, 20, 20, 100, 20], max_depots=2)
    assert sorted(solve(problem, parameters).depots.ids) == [2, 5]


@every_variant
def test_capacities_that_fit_exactly_are_solved(parameters):
    demand = np.random.default_rng(1).integers(11, 21, 40)
    capacity = np.bincount(np.arange(40) % 6, demand)
    assert len(solve(scattered(demand=demand, capacity=capacity), parameters).depots) == 6


@every_variant
def test_more_depots_open_where_the_customers_cannot_be_packed_into_the_fewest(parameters):
    """Three sites hold the total demand, but each holds only one customer."""
    problem = scattered(5, 7, demand=6, capacity=10, opening_cost=10_000)
    assert len(solve(problem, parameters).depots) == 5


@every_variant
@pytest.mark.parametrize("changes", [{"capacity": 9}, {"capacity": 1}, {"vehicle_capacity": 5}])
def test_without_a_feasible_packing_the_outcome_says_so(parameters, changes):
    problem = scattered(3, 2, demand=6, **changes)
    outcome = run_plan(FilteringPlan(problem, QUICK, parameters), problem)
    assert not outcome.feasible
    assert sorted(outcome.routes.customers) == [0, 1, 2]
    with pytest.raises(InfeasibleError):
        certify(problem, outcome)


@every_variant
@pytest.mark.parametrize(
    "metric", [metric for metric in Metric if metric not in (Metric.MATRIX, Metric.ROADS)]
)
@pytest.mark.parametrize(("customers", "demand"), [(1, 1), (12, 1), (12, 0)])
def test_customers_on_one_point_share_one_route(parameters, metric, customers, demand):
    problem = Problem(
        customers=Customers(coordinates=[[5, 5]] * customers, demand=demand),
        depots=Depots(coordinates=[[5, 5], [5, 5], [6, 6]], opening_cost=[2, 1, 3]),
        vehicle_capacity=20,
        route_cost=1,
        metric=metric,
    )
    assert solve(problem, parameters).cost == 2


def test_regions_improve_a_large_problem_without_overfilling_the_depots_that_they_share():
    problem = scattered(1200, 3, demand=5, capacity=2010)
    plan = FilteringPlan(problem, Settings(effort=0.1), FilteringParameters(most_grid_points=2))
    rounds, outcome = run_stored(plan, problem, workers=2)
    assert [round_.size >= 3 for round_ in rounds[1:]] == [True] * 4
    built = plan.merge(plan.start(), [task.run(LocalContext(problem)) for task in rounds[0].tasks])
    assert certify(problem, outcome).cost < plan.outcome(built).cost


def test_a_route_too_long_to_search_is_kept_with_a_note():
    solution = solve(scattered(1100, 1, demand=0), FilteringParameters(most_grid_points=1))
    assert len(solution.routes) == 1
    assert "not searched" in solution.notes[0]


@every_variant
def test_a_job_that_is_already_late_still_gets_feasible_routes(parameters):
    solution = solve(scattered(capacity=60), parameters, Settings(time_limit=1e-9))
    assert "The time limit allowed for" in solution.notes[0]


def test_a_timed_final_search_fills_the_workers_and_the_time():
    problem = scattered()
    plan = make_plan(problem, Settings(time_limit=100))
    state = plan.start()
    while not (round_ := plan.next_round(state, Pace(0.2, workers=1))).phase.startswith("final"):
        state = plan.merge(state, [task.run(LocalContext(problem)) for task in round_.tasks])
    round_ = plan.next_round(state, Pace(40, workers=8))
    assert (round_.size, round_.seconds, round_.progress) == (8, 40, (0.6, 1))
    assert plan.next_round(state, Pace(0, workers=8)) is None
