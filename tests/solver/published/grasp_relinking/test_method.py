from itertools import pairwise

import numpy as np
import pytest

from depotwise_solver.check import certify, evaluate
from depotwise_solver.errors import InputError
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.grasp_relinking.elite import choose_elite, distance
from depotwise_solver.published.grasp_relinking.learning import GraspResult
from depotwise_solver.published.grasp_relinking.method import make_plan
from depotwise_solver.published.grasp_relinking.relinking import path
from depotwise_solver.published.grasp_relinking.search import GraspSearch, GraspSolution
from tests.solver.problems import brute_force, scattered

BASE = RouteSet.from_lists([(0, [0, 1, 2]), (0, [3, 4]), (1, [5])])


def solve(problem, effort=1, **parameters):
    plan = make_plan(problem, Settings(effort=effort, parameters=parameters))
    return certify(problem, run_plan(plan, problem))


def statistics(solution):
    return {row.name: row.value for row in solution.statistics}


@pytest.fixture
def iterations(monkeypatch):
    """The subset, the confinement and the result of every iteration that runs."""
    seen, iterate = [], GraspSearch.iterate

    def watched(search, subset, confined, *rest):
        solution = iterate(search, subset, confined, *rest)
        seen.append((set(np.flatnonzero(subset)), confined, solution))
        return solution

    monkeypatch.setattr(GraspSearch, "iterate", watched)
    return seen


@pytest.mark.parametrize("seed", range(4))
def test_a_tiny_problem_reaches_its_optimum(seed):
    problem = scattered(4, 3, seed, vehicle_capacity=12, capacity=18, opening_cost=[10, 20, 30])
    assert solve(problem).cost == pytest.approx(brute_force(problem))


def test_five_periods_try_pairs_of_depots_and_then_keep_to_those_of_their_best(iterations):
    solve(scattered(), relinking=False)
    assert [confined for _, confined, _ in iterations] == ([False] * 7 + [True] * 5) * 5
    everything, *pairs = [subset for subset, confined, _ in iterations if not confined]
    assert everything == set(range(6))
    assert all(len(pair) == 2 and turn % 6 in pair for turn, pair in enumerate(pairs))
    for first in range(0, 60, 12):
        leader = min(
            (solution for _, _, solution in iterations[first : first + 7]), key=lambda solution: solution.cost
        )
        for subset, _, solution in iterations[first + 7 : first + 12]:
            assert set(solution.routes.depots) <= subset == set(leader.routes.depots)


def test_without_learning_every_iteration_diversifies(iterations):
    solve(scattered(), effort=0.25, learning=False, relinking=False)
    assert [confined for _, confined, _ in iterations] == [False] * 15


def test_an_open_depot_is_in_every_subset(iterations):
    solve(scattered(already_open=[False] * 5 + [True]), effort=0.2, relinking=False)
    assert all(5 in subset for subset, _, _ in iterations)


def test_relinking_never_loses_and_often_improves_on_the_run_without_it():
    gains = []
    for seed in range(6):
        problem = scattered(50, 8, seed, vehicle_capacity=50)
        with_it, without = solve(problem, effort=0.1), solve(problem, effort=0.1, relinking=False)
        assert statistics(with_it)["Cost without path relinking"] == pytest.approx(without.cost)
        gains.append(round(without.cost - with_it.cost, 6))
    assert min(gains) >= 0
    assert np.count_nonzero(gains) >= 2


def test_the_columns_of_the_papers_tables_are_reported():
    solution = solve(scattered(), effort=0.2, relinking=False)
    assert statistics(solution) == pytest.approx(
        {
            "GRASP iterations": 12,
            "Cost without path relinking": solution.cost,
            "Solutions searched on paths": 0,
            "Mean cost of a depot (CD)": 60,
            "Mean cost of a route (CR)": 5 + solution.travel_cost / len(solution.routes),
        }
    )


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ([(1, [5]), (0, [4, 3]), (0, [2, 1, 0])], 0),
        ([(0, [1, 0, 2]), (0, [3, 4]), (1, [5])], 1),
        ([(0, [0, 1]), (0, [2, 3, 4]), (1, [5])], 3),
        ([(0, [0, 1]), (0, [3, 4]), (1, [5, 2])], 10),
        ([(0, [0, 1, 2]), (1, [3, 4]), (1, [5])], 10),
        ([(0, [1, 2]), (0, [3, 4]), (1, [5, 0])], 20),
    ],
)
def test_the_distance_weighs_each_parted_pair_and_each_moved_route(other, expected):
    assert distance(BASE, RouteSet.from_lists(other)) == expected


def test_the_elite_takes_the_farthest_from_all_its_members_and_no_copy():
    near = RouteSet.from_lists([(0, [1, 0, 2]), (0, [3, 4]), (1, [5])])
    far = RouteSet.from_lists([(2, [0, 1, 2]), (2, [3, 4]), (2, [5])])
    assert choose_elite(BASE, [BASE, near, far, far], 3) == [BASE, far, near]
    assert choose_elite(BASE, [BASE, near, far, far], 4) == [BASE, far, near]


def test_a_solution_found_twice_takes_one_place_in_the_pool():
    other = RouteSet.from_lists([(1, range(6))])
    parts = [
        GraspResult(solution, (solution,), 1)
        for solution in (GraspSolution(BASE, 5), GraspSolution(BASE, 5), GraspSolution(other, 5))
    ]
    assert [solution.routes for solution in GraspResult.join(parts, pool_size=2).pool] == [BASE, other]


def links(routes):
    return {frozenset(pair) for _, visits in routes for pair in pairwise(visits.tolist())}


@pytest.mark.parametrize("seed", range(12))
def test_a_path_is_feasible_breaks_no_pair_of_the_guide_and_ends_there(seed):
    problem, rng = scattered(seed=seed, capacity=[60, np.inf][seed % 2]), np.random.default_rng(seed)
    search = GraspSearch(problem, lambda: True)
    start, guide = (search.iterate(np.arange(6) % 2 == side, False, 30, rng).routes for side in (0, 1))
    steps = [start, *path(search.network, start, guide)]
    assert len(steps) > 3
    for before, after in pairwise(steps):
        assert not evaluate(problem, after).sentences
        assert links(before) & links(guide) <= links(after)
    assert links(steps[-1]) == links(guide)
    assert np.array_equal(steps[-1].depot_of(), guide.depot_of())


def test_capacities_that_fit_exactly_are_solved():
    demand = np.random.default_rng(1).integers(11, 21, 40)
    problem = scattered(demand=demand, capacity=np.bincount(np.arange(40) % 6, demand))
    assert len(solve(problem, effort=0.1).depots) == 6


@pytest.mark.parametrize("changes", [{"capacity": 9}, {"vehicle_capacity": 5}])
def test_without_a_feasible_packing_the_outcome_says_so(changes):
    problem = scattered(3, 2, demand=6, **changes)
    outcome = run_plan(make_plan(problem, Settings(effort=0.05)), problem)
    assert not outcome.feasible
    assert sorted(outcome.routes.customers) == [0, 1, 2]


def test_a_timed_round_fills_the_workers_and_leaves_time_for_relinking():
    plan = make_plan(scattered(), Settings(time_limit=100))
    round_ = plan.next_round(plan.start(), Pace(40, workers=8))
    assert (round_.size, round_.seconds, round_.progress) == (8, 40, (0.6, 0.8))
    assert {task.reserve for task in round_.tasks} == {20}


def test_an_elite_larger_than_its_pool_is_refused():
    with pytest.raises(InputError, match=r"elite_solutions can be at most best_solutions \+ 1"):
        solve(scattered(), best_solutions=2, elite_solutions=4)
