import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from depotwise_solver.check import certify
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.in_process import LocalContext, run_plan
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.alvim_taillard import depots
from depotwise_solver.published.alvim_taillard.clusters import Medians, superclusters
from depotwise_solver.published.alvim_taillard.depots import Depot, MergeDepots, merged_depot
from depotwise_solver.published.alvim_taillard.method import make_plan
from depotwise_solver.published.alvim_taillard.plan import default_target
from depotwise_solver.published.alvim_taillard.popmusic import Parts, PopmusicStep
from depotwise_solver.published.alvim_taillard.tasks import Clock
from depotwise_solver.published.alvim_taillard.tours import CutTours, SplitTours
from depotwise_solver.regions.region import Region
from tests.solver.problems import run_stored, towns, world

TOWNS = world(towns(500), vehicle_capacity=120, opening_cost=40_000)


def plane(coordinates, opening_cost, demand=1, vehicle_capacity=10):
    customers = Customers(coordinates=coordinates, demand=demand)
    depots = Depots.at(customers, opening_cost)
    return Problem(customers=customers, depots=depots, vehicle_capacity=vehicle_capacity)


def line(positions, *arguments, **options):
    return Region.whole(plane([(x, 0) for x in positions], *arguments, **options))


def apply(step, region, routes):
    return step.apply(
        region, RouteSet.from_lists(routes), np.random.default_rng(0), Clock(LocalContext(None))
    )


def groups(routes):
    return sorted(sorted(visits.tolist()) for _, visits in routes)


@cache
def solve(problem=TOWNS, effort=None, **parameters):
    plan = make_plan(problem, Settings(effort=effort, parameters=parameters))
    return certify(problem, run_plan(plan, problem))


def table(solution):
    return {row.name: row.value for row in solution.statistics}


def test_the_rounds_follow_the_outline_with_a_task_for_each_region():
    settings = Settings(
        effort=0.2, parameters={"region_customers": 250, "improve_clusters": True, "median_starts": 1}
    )
    rounds, outcome = run_stored(make_plan(TOWNS, settings), TOWNS, workers=3)
    assert list({round_.phase.split(",")[0]: round_.size for round_ in rounds}.items()) == [
        ("placing superclusters", 2),
        ("building clusters", 2),
        ("improving clusters", 2),
        ("building tours", 2),
        ("splitting long tours", 2),
        ("merging depots", 1),
        ("cutting overloaded tours", 2),
        ("POPMUSIC", 2),
    ]
    assert sum(round_.phase.startswith("POPMUSIC") for round_ in rounds) > 1
    assert outcome.cost == run_plan(make_plan(TOWNS, settings), TOWNS).cost
    assert certify(TOWNS, outcome).cost > outcome.lower_bound


def test_the_rows_of_table_2_agree_with_the_checked_solutions():
    first, solution = solve(taboo_iterations=0), solve()
    rows = table(solution)
    assert len(rows) == 14
    assert rows["problem size"] == 500
    assert rows["vehicles lower bound"] == math.ceil(TOWNS.customers.demand.sum() / 120)
    assert rows["vehicles lower bound"] < rows["number of clusters"] <= rows["number of TSP tours"]
    assert rows["number of depots"] == len(first.depots) < rows["number of TSP tours"]
    assert rows["length MDVRP"] == pytest.approx(first.travel_cost)
    assert rows["length POPMUSIC"] == pytest.approx(solution.travel_cost)
    assert rows["number of vehicles"] == len(solution.routes)
    assert (rows["total cost"], rows["lower bound"]) == pytest.approx((solution.cost, solution.lower_bound))
    assert 0 < rows["CPU seconds, clusters"] < rows["CPU seconds, total"] - rows["CPU seconds, POPMUSIC"]
    assert table(first)["CPU seconds, POPMUSIC"] == 0 < rows["CPU seconds, POPMUSIC"]


def test_the_tsp_length_is_that_of_the_tours_where_nothing_splits_or_merges():
    """Four unit squares, further apart than a depot costs."""
    corners = np.array([(0, 0), (1, 1), (0, 1), (1, 0)])
    problem = plane(np.concatenate([corners + 100 * corner for corner in corners]), 50, vehicle_capacity=4)
    solution = solve(problem, median_starts=50)
    assert (table(solution)["TSP length"], solution.cost) == (16, 216)


def test_popmusic_shortens_the_first_routes_and_opens_no_depot():
    first, solution = solve(taboo_iterations=0), solve()
    assert solution.travel_cost < 0.95 * first.travel_cost
    assert set(solution.depots.ids) <= set(first.depots.ids)


@pytest.mark.parametrize(
    "change",
    [
        {"target_load": 100},
        {"sample_factor": 3},
        {"median_iterations": 20},
        {"median_step_decay": 0.9},
        {"median_starts": 1},
        {"subproblem_routes": 3},
        {"taboo_iterations": 2},
        {"seed_order": "random"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_each_setting_changes_the_search(change):
    assert solve(effort=0.1, **change).cost != solve(effort=0.1).cost


def test_effort_multiplies_the_tabu_iterations():
    assert solve(effort=0.1, taboo_iterations=2).cost == solve(effort=0.2).cost


def test_improved_clusters_give_shorter_tours():
    plain, improved = (
        solve(taboo_iterations=0, median_starts=1, improve_clusters=flag) for flag in (False, True)
    )
    assert table(improved)["TSP length"] < table(plain)["TSP length"]


@pytest.mark.parametrize("change", [{"target_load": 0}, {"seed_order": "queue"}, {"subproblem_routes": 1}])
def test_a_wrong_setting_is_refused(change):
    with pytest.raises(InputError, match=f"the setting {next(iter(change))} of alvim-taillard takes"):
        make_plan(TOWNS, Settings(parameters=change))


@pytest.mark.parametrize(
    ("demand", "capacity", "target"), [([1, 29], 300, 290), ([1, 1], 20, 20), ([0.1, 2.9], 30, 29)]
)
def test_the_default_target_is_the_papers_in_any_unit(demand, capacity, target):
    assert default_target(plane([(0, 0), (1, 1)], 1, demand, capacity)) == pytest.approx(target)


@pytest.mark.parametrize(
    ("opening_cost", "expected"),
    [(5, [[0, 1], [2, 3], [4, 5]]), (50, [[0, 1, 2, 3], [4, 5]]), (190, [[0, 1, 2, 3, 4, 5]])],
)
def test_a_long_tour_is_split_where_a_depot_costs_less_than_the_gap(opening_cost, expected):
    step = SplitTours(Medians(10, 10, iterations=150, step_decay=0.99, starts=20))
    routes = apply(step, line([0, 1, 10, 11, 100, 101], opening_cost), [(0, range(6))]).routes
    assert groups(routes) == expected
    assert all(depot == visits[0] for depot, visits in routes)


@pytest.mark.parametrize(("opening_cost", "count", "cost"), [(15, 2, 30 + 40), (25, 1, 25 + 40 + 4)])
def test_near_depots_merge_at_a_new_site_between_their_tours(opening_cost, count, cost):
    region = line([0, 10, 12, 22], opening_cost)
    routes = apply(MergeDepots(), region, [(0, [0, 1]), (3, [3, 2])]).routes
    assert (len(set(routes.depots)), region.evaluate(routes).cost) == (count, cost)


def test_depots_stay_apart_where_the_detour_costs_more_than_one_of_them():
    result = apply(MergeDepots(), line([0, 10], 15), [(0, [0]), (1, [1])])
    assert (result.routes.depots.tolist(), result.improved) == ([0, 1], False)


@pytest.mark.parametrize("seed", range(3))
def test_a_merge_is_the_cheapest_by_a_full_recomputation(seed):
    rng = np.random.default_rng(seed)
    region = Region.whole(plane(rng.random((12, 2)) * 100, rng.uniform(300, 400, 12)))
    tours = np.split(np.arange(12), [1, 5])

    def cost(site):
        turns = ([(site, np.roll(tour, turn)) for turn in range(len(tour))] for tour in tours)
        best = [
            min(routes, key=lambda route: region.evaluate(RouteSet.from_lists([route])).cost)
            for routes in turns
        ]
        return region.evaluate(RouteSet.from_lists(best)).cost

    merged = merged_depot(region, Depot(1, tours[:2]), Depot(5, tours[2:]))
    routes = RouteSet.from_lists((merged.site, visits) for visits in merged.tours)
    assert region.evaluate(routes).cost == pytest.approx(min(map(cost, range(12))))


def test_a_depot_tries_every_other_within_d_and_not_only_the_nearest(monkeypatch):
    tried = []
    monkeypatch.setattr(depots, "merged_depot", lambda _, one, other: tried.append((one.site, other.site)))
    apply(MergeDepots(), line(range(20), 12.5), [(site, [site]) for site in range(20)])
    assert [other for one, other in tried if one == 0] == list(range(1, 13))


@pytest.mark.parametrize("opening_cost", [0, 5, 50, 5000])
def test_a_late_merge_keeps_the_tours_and_lowers_the_cost_unless_depots_are_free(opening_cost):
    rng = np.random.default_rng(0)
    region = Region.whole(plane(rng.random((1200, 2)) * 100, opening_cost))
    routes = RouteSet.from_lists((site, [site, site + 600]) for site in range(600))
    merged = MergeDepots().apply(region, routes, rng, Clock(LocalContext(None, deadline=0))).routes
    gain = region.evaluate(routes).cost - region.evaluate(merged).cost
    assert groups(merged) == groups(routes)
    assert np.sign(gain) == np.sign(opening_cost)


def test_merging_goes_on_across_the_borders_of_regions():
    """Two customers at each of 150 points: a border that parts a pair leaves a merge for a later round."""
    points = np.repeat(np.random.default_rng(0).random((150, 2)) * 1e4, 2, axis=0)
    problem = plane(points, 1, vehicle_capacity=1)
    assert len(solve(problem, taboo_iterations=0, region_customers=45).depots) == 150


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        ([2, 2, 3, 3], [[0, 1, 2, 3]]),
        ([3, 3, 3, 3], [[0, 1], [2, 3]]),
        ([6, 6, 1, 1], [[0], [1, 2, 3]]),
        ([6, 6, 3, 6], [[0], [1], [2, 3]]),
    ],
)
def test_an_overloaded_tour_is_cut_at_the_cheapest_leg_that_fits(demand, expected):
    region = line([5, 9, -9, -5, 0], 1, [*demand, 0])
    assert groups(apply(CutTours(), region, [(4, range(4))]).routes) == expected


def test_parts_are_as_near_as_their_nearest_customers_among_those_of_the_nearest_depots():
    """Part 3 comes nearest of all, but from the furthest depot."""
    region = line([0, 1, 5, 6, 3, 40, 2, 90], 1)
    parts = Parts(region, RouteSet.from_lists([(0, [0, 1]), (2, [2, 3]), (5, [5, 4]), (7, [7, 6])]))
    assert parts.nearest(0, 3) == ([0, 2, 1], 2 + 4)
    assert parts.nearest(0, 4) == ([0, 3, 2, 1], 1 + 2 + 4)


class Recorder:
    """An optimiser that lists its seeds, and claims a gain at the given turns."""

    def __init__(self, *gains):
        self.seeds, self._gains = [], gains

    def improve(self, region, parts, rng, clock):
        self.seeds.append(parts[0][0])
        return parts if len(self.seeds) in self._gains else None


def popmusic(optimiser, positions, tried_spread):
    routes = [(part, [part]) for part in range(len(positions))]
    return apply(PopmusicStep(optimiser, 2, False, np.array(tried_spread, float)), line(positions, 1), routes)


def test_the_parts_of_an_improved_subproblem_go_back_on_top_of_the_stack():
    recorder = Recorder(2)
    result = popmusic(recorder, [0, 2, 10, 11], [math.inf] * 4)
    assert recorder.seeds == [3, 2, 3, 2, 1, 0]
    assert (result.tried_spread.tolist(), result.improved) == ([2, 2, 1, 1], True)


def test_a_seed_is_tried_again_only_with_nearer_parts():
    recorder = Recorder()
    assert not popmusic(recorder, [0, 2, 10, 11], [2, 8, 1, 0.5]).improved
    assert recorder.seeds == [1]


def test_a_crowd_at_one_point_is_divided_into_superclusters():
    routes = superclusters(np.zeros((900, 2)), np.zeros((30, 2)), np.random.default_rng(0))
    assert routes.sizes.tolist() == [300] * 3


def test_clusters_stay_small_enough_to_search_whatever_a_vehicle_holds():
    solution = solve(plane(np.zeros((900, 2)), 1, vehicle_capacity=1e6), taboo_iterations=0)
    assert np.diff(solution.routes.starts).max() <= 250
    assert "kept to 250 customers" in solution.notes[0]


@pytest.mark.parametrize(
    "problem",
    [
        plane(towns(60) * 100, 0),
        plane(towns(60) * 100, 1e9),
        plane(towns(60) * 100, np.arange(60.0)),
        plane(towns(60) * 100, 9, demand=0.1, vehicle_capacity=0.3),
        plane(towns(60) * 100, 9, demand=np.arange(60) % 2 * 10),
        replace(plane(towns(60) * 10, 9), metric=Metric.NEAREST_INTEGER),
        world(np.repeat(towns(6), 30, axis=0)),
    ],
    ids=["free", "dear", "unequal", "tenths", "all or nothing", "rounded", "duplicates"],
)
def test_odd_problems_are_solved(problem):
    assert solve(problem).cost <= solve(problem, taboo_iterations=0).cost


def test_under_a_time_limit_each_worker_gets_a_region_and_each_task_its_share():
    plan = make_plan(TOWNS, Settings(time_limit=100, parameters={"region_customers": 100}))
    tasks = plan.next_round(plan.start(), Pace(100, workers=3)).tasks
    state = plan.merge(plan.start(), [task.run(LocalContext(TOWNS)) for task in tasks])
    round_ = plan.next_round(state, Pace(100, workers=3))
    assert [task.time_share for task in round_.tasks] == [0.5] * 3 + [1] * 3
    assert round_.seconds == pytest.approx(0.4 * (100 - 500 * 9e-6))


def test_a_round_gets_none_of_the_time_that_the_first_solution_needs():
    problem = world(towns(50_000))
    plan = make_plan(problem, Settings(time_limit=10))
    seconds = [plan.next_round(plan.start(), Pace(left, workers=1)).seconds for left in (0.4, 1.5)]
    assert seconds == pytest.approx([0, 0.2])


def test_the_result_says_which_steps_a_time_limit_cut_short():
    hurried, unhurried = (
        run_plan(
            make_plan(TOWNS, Settings(time_limit=limit, parameters={"taboo_iterations": 0})), TOWNS, limit
        )
        for limit in (1e-9, 1000)
    )
    assert hurried.notes == (
        "The time limit is too short for the lower bound.",
        "The time limit cut these steps short: clusters, tours, splitting, merging.",
    )
    assert unhurried.notes == ()


def test_the_result_says_so_if_no_time_was_left_for_popmusic():
    outcome = run_plan(make_plan(TOWNS, Settings(time_limit=1e-9)), TOWNS, 1e-9)
    assert outcome.notes[-1] == "POPMUSIC has not run to its end."


def test_a_clock_runs_out_after_its_share_of_the_time():
    class Context:
        left = 100

        def seconds_left(self):
            return self.left

    context = Context()
    half = Clock(context, 0.5)
    quarter = half.portion(0.5)
    answers = []
    for context.left in (76, 74, 51, 49):
        answers.append((quarter.has_time(), half.has_time()))
    assert answers == [(True, True), (False, True), (False, True), (False, False)]
