"""The procedures of the four granular methods."""

import math
import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from depotwise_solver.check import certify
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.in_process import LocalContext, run_plan
from depotwise_solver.plans.methods import describe_method, load_method
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.granular.annealing import search as annealing
from depotwise_solver.published.granular.construction import splitting
from depotwise_solver.published.granular.construction.clusters import cut_tour
from depotwise_solver.published.granular.construction.hybrid import HybridProcedure
from depotwise_solver.published.granular.construction.location_model import ClusterLocationModel
from depotwise_solver.published.granular.construction.repair import repair
from depotwise_solver.published.granular.construction.single_tours import giant_tour
from depotwise_solver.published.granular.construction.splitting import Splitter, split_off
from depotwise_solver.published.granular.environment import Environment, GranularJob
from depotwise_solver.published.granular.improvement import vrph
from depotwise_solver.published.granular.improvement.perturbation import neighbouring_routes, perturb
from depotwise_solver.published.granular.improvement.search import GranularSearch
from depotwise_solver.published.granular.improvement.swapping import swap_depot
from depotwise_solver.published.granular.improvement.tabu_search import TabuSearch
from depotwise_solver.published.granular.kernels.network import make_network
from depotwise_solver.published.granular.kernels.tours import make_tours, to_route_set
from depotwise_solver.published.granular.solution import CostedRoutes
from depotwise_solver.published.granular.tabu import search as tabu
from depotwise_solver.published.granular.tabu_mdvrp import search as tabu_mdvrp
from depotwise_solver.published.granular.vns import search as vns
from tests.solver.problems import brute_force, run_stored, scattered

LOCATING = "granular-tabu", "granular-vns", "granular-annealing"
MDVRP = "granular-tabu-mdvrp"


def workshop_for(problem, method="granular-tabu", effort=0.05, **parameters):
    return Environment(GranularJob(problem, method, parameters, 0, effort), LocalContext(problem))


def on_a_line(customers, depots, vehicle_capacity=9, max_duration=math.inf, **sites):
    return Problem(
        customers=Customers(coordinates=[[x, 0] for x in customers], demand=1),
        depots=Depots(coordinates=[[x, 0] for x in depots], **sites),
        vehicle_capacity=vehicle_capacity,
        max_duration=max_duration,
    )


def from_open_depots(*size, **changes):
    return replace(scattered(*size, already_open=True, **changes), route_cost=0)


def as_sets(routes):
    return {(depot, frozenset(visits.tolist())) for depot, visits in routes}


def first_routes(env):
    return CostedRoutes.of(env.network, vrph.Vrph(env).initial_routes())


def solve(method, problem, effort=0.1, **parameters):
    settings = Settings(method=method, effort=effort, parameters=parameters)
    return run_plan(load_method(method).make_plan(problem, settings), problem)


def recorded(monkeypatch, owner, name, note=lambda *arguments: arguments):
    """Let a function work as before, and return a list of a note for each call."""
    notes, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: notes.append(note(*given)) or function(*given))
    return notes


def test_the_giant_tour_goes_round_a_ring():
    angles = np.random.default_rng(0).permutation(30) * 2 * np.pi / 30
    ring = Customers(coordinates=np.column_stack([np.cos(angles), 0.05 * np.sin(angles)]), demand=1)
    order = np.argsort(np.argsort(angles))[
        giant_tour(workshop_for(replace(scattered(), customers=ring), effort=1))
    ]
    assert set(np.diff(order) % 30) in ({1}, {29})


@pytest.mark.parametrize(
    ("limits", "sizes"),
    [
        ({"vehicle_capacity": 3}, [3, 3, 1]),
        ({"max_duration": 23.5}, [4, 3]),
        ({"max_duration": 21.5}, [2, 2, 2, 1]),
        ({"vehicle_capacity": 2, "vehicles": 3}, [2, 2, 3]),
    ],
)
def test_clusters_are_bounded_by_load_duration_and_the_fleet(limits, sizes):
    """Customers stand 1 apart and at least 10 from the depot, so a margin of 2 takes 20 off the duration."""
    clusters = cut_tour(make_network(on_a_line(range(10, 17), [0], **limits)), np.arange(7), 2)
    assert [len(cluster) for cluster in clusters] == sizes
    assert sum(clusters, ()) == tuple(range(7))


@pytest.mark.parametrize("seed", range(4))
def test_the_model_finds_the_cheapest_assignment_and_its_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    network = make_network(scattered(5, 3, capacity=[12, 15, 20], opening_cost=[10, 25, 30], vehicles=3))
    load = rng.integers(3, 9, 5).astype(float)
    model = ClusterLocationModel(network, cost := rng.random((5, 3)) * 40, load)
    least = min(
        cost[range(5), homes].sum() + network.opening_cost[list(set(homes))].sum()
        for homes in product(range(3), repeat=5)
        if (np.bincount(homes, load, 3) <= [12, 15, 20]).all() and np.bincount(homes).max() <= 3
    )
    assert model.objective(model.solve(math.inf, math.inf)) == pytest.approx(least)
    assert model.quick_bound() - 1e-6 <= model.relax().bound <= least + 1e-6
    assert model.solve(least - 0.01, math.inf) is None


def test_bounds_skip_no_start_that_would_have_won():
    env, tour = workshop_for(scattered(12, 4, capacity=35), integer_models=50), np.arange(12)
    alone = [HybridProcedure(env).best_from(tour, np.array([start]), True).objective for start in tour]
    together = HybridProcedure(env).best_from(tour, tour, True)
    assert together.objective == pytest.approx(min(alone)) == together.solution.cost
    assert max(alone) > min(alone)


def test_the_starting_customers_are_spread_over_tasks():
    plan = load_method("granular-tabu").make_plan(scattered(120), Settings())
    starts = [
        task.starts
        for task in plan.next_round(plan.merge(plan.start(), [np.arange(120)]), Pace(math.inf, 1)).tasks
    ]
    assert len(starts) == 3
    assert sorted(np.concatenate(starts)) == list(range(120))


@pytest.mark.parametrize(
    ("limits", "home"), [({}, 1), ({"capacity": [9, 2, 9]}, 0), ({"vehicles": [2, 1, 2]}, 0)]
)
def test_a_chain_goes_to_the_cheapest_open_depot_with_room_and_a_vehicle(limits, home):
    """The third site is nearer still, but closed."""
    env = workshop_for(on_a_line([1, 50, 51, 2, 60], [0, 55, 50], opening_cost=5, **limits))
    split = split_off(env, RouteSet.from_lists([(0, [0, 1, 2, 3]), (1, [4])]), 0, 1, 3)
    assert as_sets(split) == as_sets(RouteSet.from_lists([(0, [0, 3]), (1, [4]), (home, [1, 2])]))


@pytest.mark.parametrize(("method", "splits"), [("granular-tabu", 3), (MDVRP, 1)])
def test_splitting_pairs_the_longest_edges_of_another_route_each_time(method, splits, monkeypatch):
    env = workshop_for(on_a_line([1, 50, 51, 2, 60], [0, 55]), method)
    start = CostedRoutes.of(env.network, RouteSet.from_lists([(0, [0, 1, 2, 3]), (1, [4])]))
    calls, splitter = (
        recorded(monkeypatch, splitting, "split_off", lambda *given: given[2:]),
        Splitter(env),
    )
    assert splitter.split(start).cost == pytest.approx(4 + 20)
    assert len(calls) == splits
    assert (0, 1, 3) in calls
    splitter.split(start)
    assert calls[splits:] == [(1, 0, 1)]
    assert splitter.split(start) is start


def test_vrph_turns_one_overloaded_route_into_the_optimum():
    problem = scattered(7, 1, vehicle_capacity=14)
    found = vrph.Vrph(workshop_for(problem, effort=1)).improve(RouteSet.from_lists([(0, range(7))]), [0])
    assert (found.excess, found.cost) == (0, pytest.approx(brute_force(problem)))


@pytest.mark.parametrize(("method", "ejects"), [("granular-tabu", False), (MDVRP, True)])
def test_vrph_leaves_other_depots_alone_and_ejects_only_in_chapter_4(method, ejects, monkeypatch):
    calls, start = (
        recorded(monkeypatch, vrph, "eject"),
        RouteSet.from_lists([(0, range(9)), (1, range(9, 20))]),
    )
    found = vrph.Vrph(workshop_for(from_open_depots(20, 2), method)).improve(start, [1]).routes
    assert [visits.tolist() for depot, visits in found if depot == 0] == [list(range(9))]
    assert len(found) > 2
    assert bool(calls) == ejects


@pytest.mark.parametrize("others", [[(1, [2])], []])
def test_repair_moves_a_customer_to_a_depot_that_can_reach_it(others):
    network = make_network(on_a_line([1, 90, 95][: 2 + len(others)], [0, 100], max_duration=50))
    repaired = repair(network, RouteSet.from_lists([(0, [0, 1]), *others]))
    assert repaired.depot_of().tolist() == [0, 1, 1][: 2 + len(others)]
    assert len(repaired) == 2


@pytest.mark.parametrize("seed", range(5))
def test_the_perturbation_is_the_best_of_its_moves(seed):
    network = make_network(
        replace(from_open_depots(10, 2, seed, vehicle_capacity=15, capacity=25), max_duration=200)
    )
    one, two, three, weight = [0, 1, 2], [3, 4, 5, 6], [7, 8, 9], np.array([4.0, 0.5, 3.0])

    def value(routes):
        tours = make_tours(network, routes)
        return tours.cost[0] + weight @ tours.excess

    def moved(mover, leaver, second, third):
        visits = [c for c in one if c != mover], [*two[:second], mover, *two[second:]], three.copy()
        visits[1].remove(leaver)
        visits[2].insert(third, leaver)
        return RouteSet.from_lists(zip((0, 1, 0), visits, strict=True))

    moves = [
        move for move in product(one, two, range(5), range(4)) if move[2] - two.index(move[1]) not in (0, 1)
    ]
    found = perturb(network, RouteSet.from_lists([(0, one), (1, two), (0, three)]), [0, 1, 2], weight)
    assert value(found) == pytest.approx(min(value(moved(*move)) for move in moves))


def test_the_third_route_is_the_nearest_to_the_second_but_not_the_first():
    routes = RouteSet.from_lists((0, [customer]) for customer in range(4))
    assert neighbouring_routes(np.array([[0.0], [-3], [2], [6]]), routes, 0) == [0, 2, 3]


def test_swapping_takes_the_nearest_other_depot_with_a_vehicle_even_at_a_loss():
    routes = RouteSet.from_lists([(0, [0, 1]), (1, [2])])
    env = workshop_for(on_a_line([1, 2, 500], [0, 5, -20, -30], vehicles=1), MDVRP, pool_depots=False)
    assert swap_depot(env, routes, 0).routes.depot_of().tolist() == [2, 2, 1]


def test_a_depot_whose_vehicles_are_all_out_gives_a_route_back():
    env = workshop_for(on_a_line([1, 2, 500], [0, 5], vehicles=1), MDVRP, pool_depots=False)
    swapped = swap_depot(env, RouteSet.from_lists([(0, [0, 1]), (1, [2])]), 0)
    assert swapped.routes.depot_of().tolist() == [1, 1, 0]
    assert swap_depot(workshop_for(on_a_line([1], [0]), MDVRP), RouteSet.from_lists([(0, [0])]), 0) is None


@pytest.mark.parametrize(("pool_depots", "homes"), [(True, [0, 1, 1]), (False, [0, 0, 1])])
def test_customers_change_depots_in_vrph_only_if_the_depots_are_pooled(pool_depots, homes):
    env = workshop_for(on_a_line([1, 98, 99], [0, 100]), MDVRP, pool_depots=pool_depots)
    found = vrph.Vrph(env).after_handover(RouteSet.from_lists([(0, [0, 1]), (1, [2])]), 0, 1)
    assert found.routes.depot_of().tolist() == homes


def test_small_routes_are_dissolved():
    env = workshop_for(on_a_line(range(1, 8), [0]))
    start = CostedRoutes.of(env.network, RouteSet.from_lists([(0, [0]), (0, [1, 2]), (0, [3, 4, 5, 6])]))
    search = TabuSearch(env, env.parameters, start)
    assert search.dissolve_small_routes() == [0]
    assert len(search.best.routes) == 1


def test_the_graph_widens_after_a_stall_from_the_best_solution_and_narrows_again():
    env = workshop_for(scattered(20), effort=1, iterations=0.5, widen_after=0.15, widen_for=0.1)
    search, edges = GranularSearch(env, start := first_routes(env)), []
    search.go_to(RouteSet.from_lists([(start.routes.depots[0], range(20))]))
    for _ in search.iterations():
        edges.append(len(search.graph.neighbours))
    assert [count > edges[0] for count in edges] == [False, False, False, True, True] * 2
    assert as_sets(to_route_set(search.tours)) == as_sets(start.routes)


@pytest.mark.parametrize(
    ("method", "weights"),
    [
        ("granular-tabu", [0.0075, 0.01]),
        ("granular-vns", [0.005, 0.0075]),
        ("granular-annealing", [0.0075, 0.01]),
        (MDVRP, [0.0025, 0.001875]),
    ],
)
def test_each_search_has_its_chapters_penalties_and_rule_for_new_edges(method, weights):
    env = workshop_for(from_open_depots(), method)
    search = GranularSearch(env, start := first_routes(env))
    load, duration, depot = search.penalties.weight / start.cost
    assert [load, duration if method == MDVRP else depot] == pytest.approx(weights)
    assert search.graph.needs_all_edges == (method != MDVRP)


def test_the_tabu_search_reroutes_on_schedule_and_perturbs_when_it_stalls(monkeypatch):
    env = workshop_for(scattered(20), effort=0.5)
    reroutings = recorded(monkeypatch, TabuSearch, "reroute", lambda search: search.iteration)
    stalls = recorded(monkeypatch, tabu, "_perturb", lambda search: search.iteration - search.improved_at)
    assert tabu.improve(env, env.parameters, first_routes(env)).iteration == 100
    assert reroutings == [30, 60, 90]
    assert {stall % 4 for stall in stalls} == {0} < {*stalls, 0}


def test_the_mdvrp_search_reroutes_splits_and_swaps_on_schedule(monkeypatch):
    env = workshop_for(from_open_depots(20, 3), MDVRP, effort=0.4)
    procedures = (TabuSearch, "reroute"), (Splitter, "split"), (tabu_mdvrp, "swap_depot")
    calls = [recorded(monkeypatch, *procedure) for procedure in procedures]
    tabu_mdvrp.improve(env, env.parameters, first_routes(env))
    assert [len(each) for each in calls] == [80 // 12, 80 // 14, 80 // 18]


def test_vns_takes_a_minimum_that_is_no_worse_and_otherwise_goes_back():
    env = workshop_for(scattered(20, vehicle_capacity=999), "granular-vns")
    search, answers = TabuSearch(env, env.parameters, first_routes(env)), set()
    for kind in [*range(5)] * 6:
        before = CostedRoutes.from_tours(search.tours)
        answers.add(is_taken := vns.try_neighbourhood(search, kind, before.cost))
        assert search.tours.cost[0] <= before.cost + 1e-9
        assert is_taken or as_sets(to_route_set(search.tours)) == as_sets(before.routes)
        search.iteration += 1
    assert answers == {True, False}


def test_annealing_wanders_while_it_is_hot_and_keeps_its_best():
    def after(**cooling):
        env = workshop_for(scattered(20), "granular-annealing", **cooling)
        search = annealing.improve(env, env.parameters, start := first_routes(env))
        assert search.best.feasible
        assert search.best.cost <= start.cost
        return search.penalised_cost

    assert after(cooling_period=10**6) > 1.2 * after(cooling_period=20)


@pytest.mark.parametrize(
    ("method", "searches", "iterations"),
    [("granular-tabu", 1, 10), ("granular-vns", 1, 7), ("granular-annealing", 5, 30_000), (MDVRP, 1, 10)],
)
def test_effort_multiplies_the_stopping_rule_and_each_phase_is_reported(method, searches, iterations):
    problem = from_open_depots(20, 3)
    plan = load_method(method).make_plan(problem, Settings(effort=0.1))
    rounds, outcome = run_stored(plan, problem, workers=2)
    hybrid, split, *counts = (row.value for row in outcome.statistics)
    assert [round_.size for round_ in rounds] == [1, 1, 1, searches]
    assert hybrid >= split >= outcome.cost
    assert counts == [searches, 2 * iterations]


@pytest.mark.parametrize("method", [*LOCATING, MDVRP])
def test_a_tiny_problem_is_solved_to_the_optimum(method):
    problem = from_open_depots(6, 2, vehicle_capacity=15)
    assert solve(method, problem, effort=0.5).cost == pytest.approx(brute_force(problem))


def test_depots_that_hold_no_whole_cluster_are_still_filled():
    problem = scattered(12, 4, demand=1, capacity=3)
    assert len(certify(problem, solve("granular-tabu", problem)).depots) == 4


def test_a_fleet_with_no_room_to_spare_is_packed():
    problem = from_open_depots(
        12, 2, demand=[7, 7, 7, 7, 2, 2, 2, 2, 1, 1, 1, 1], vehicle_capacity=10, vehicles=2
    )
    assert certify(problem, solve(MDVRP, problem)).load_factor == 1


def test_a_fleet_that_cannot_be_packed_gives_routes_that_say_so():
    assert not solve(MDVRP, from_open_depots(3, 2, demand=2, vehicle_capacity=3, vehicles=1)).feasible


def test_tenures_out_of_order_are_refused():
    with pytest.raises(InputError, match="shortest_tenure can be at most longest_tenure"):
        describe_method("granular-vns").parameters_with({"shortest_tenure": 9})


def test_warming_up_one_method_leaves_no_job_of_the_four_anything_to_compile():
    script = """
import sys
from numba.core.event import install_recorder
from tests.solver.published.granular.test_method import *
load_method("granular-tabu").warm_up()
with install_recorder("numba:compiler_lock") as loads:
    for method in LOCATING:
        solve(method, scattered(12, 4, vehicle_capacity=9, capacity=25), effort=0.2)
    solve(MDVRP, from_open_depots(12, 3, vehicle_capacity=9, vehicles=4), effort=0.2)
sys.exit(len(loads.buffer) > 0)
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[4])
