"""A study's plan, with searches whose results the tests choose."""

import math
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.check import evaluate
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.problem import Customers
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.start import Start
from depotwise_solver.model.vehicles import Vehicles
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.studies.matrices import sharing_matrices
from depotwise_solver.studies.plan import StudyPlan
from depotwise_solver.studies.scenario import Scenario, Standing
from depotwise_solver.studies.sites import with_depots, with_statuses
from tests.solver.network import TWO_DEPOTS, E, M, W, every_solution, network, solved


def run(problems, find, sources=None, workers=2, **settings):
    """Return the plan, the last standings and the waves. Each wave takes exactly its time limit."""
    scenarios = [Scenario(name=f"S{n}", depots_of=(sources or {}).get(n)) for n in range(len(problems))]
    plan = StudyPlan(scenarios, {n: each for n, each in enumerate(problems) if each}, Settings(**settings))
    standings = plan.merge([Standing(is_refused=each is None) for each in problems], {})
    waves, left = [], settings.get("time_limit", math.inf)
    while wave := plan.next_wave(standings, Pace(left, workers)):
        waves.append(wave)
        assert len(waves) < 50
        left -= wave.searches[0].settings.time_limit or 0
        standings = plan.merge(standings, {search.position: find(search) for search in wave.searches})
    return plan, standings, waves


def best(search):
    return next(iter(every_solution(search.problem)), "none was found")


def depots(standing):
    return standing.solution.depots.ids.tolist()


def test_a_scenario_takes_over_cheaper_routes_and_goes_on_from_them():
    """The free scenario's own searches are poor. The other, with at least two depots, finds the optimum."""

    def find(search):
        return replace(every_solution(search.problem)[search.position - 1], noise=search.position + 1.0)

    _, (free, limited), waves = run([network(), network(min_depots=2)], find)
    assert free.solution.cost == limited.solution.cost == solved(network(), TWO_DEPOTS).cost
    assert '"S1"' in free.solution.notes[0]
    assert free.solution.noise == 2
    assert [search.start for search in waves[0].searches] == [None, None]
    assert waves[1].searches[0].start.routes.depots.tolist() == [W, E]


def test_a_scenario_keeps_the_noise_of_its_first_search_if_the_second_measures_none():
    def find(search):
        return replace(best(search), noise=None if search.start else 3.0)

    _, standings, _ = run([network(), network(max_depots=1)], find)
    assert [standing.solution.noise for standing in standings] == [3, 3]


def test_routes_that_break_a_scenarios_rules_are_not_taken_over():
    _, (free, limited), _ = run([network(), network(max_depots=1)], best)
    assert (depots(free), len(depots(limited))) == (["W", "E"], 1)


def test_a_scenario_whose_searches_fail_has_their_reason_unless_it_can_use_other_routes():
    problems = [network(), network(route_cost=3), network(customers={"demand": [3, 3, 4]})]
    _, (_, lucky, unlucky), _ = run(problems, lambda search: "no luck" if search.position else best(search))
    assert (lucky.solution.route_cost, lucky.reason) == (60, "")
    assert (unlucky.solution, unlucky.reason) == (None, "no luck")


def test_a_scenario_with_fewer_customers_can_use_the_routes_of_one_with_more():
    fewer = replace(network(), customers=Customers(ids=["c"], coordinates=[(20, 2)], demand=4))
    _, (_, standing), _ = run(
        [network(), fewer], lambda search: "no luck" if search.position else best(search)
    )
    assert [(route.depot, route.customers) for route in standing.solution.routes] == [("E", ("c",))]


def test_a_follower_searches_anew_when_its_source_changes_its_depots_late():
    """S0 gets the good depots only from S2's last search, and S2 waits for S3."""
    heavier = network(customers={"demand": [3, 3, 4]})

    def find(search):
        if search.position == 0 or (search.position, search.settings.seed) in ((2, 0), (3, 0)):
            return solved(search.problem, [(M, [0, 1]), (M, [2])])
        return best(search)

    _, standings, waves = run([network(), heavier, network(), network()], find, {1: 0, 2: 3})
    assert depots(standings[0]) == depots(standings[1]) == ["W", "E"]
    assert [
        search.start is not None for wave in waves for search in wave.searches if search.position == 1
    ] == [True] * 2


def test_a_follower_is_infeasible_without_a_source_or_with_too_small_depots():
    small = network(sites={"capacity": [10, 500, 10]})
    _, standings, waves = run([None, network(), network(), small], best, {1: 0, 3: 2})
    assert standings[1].reason == 'it takes the depots of "S0", which has no solution'
    assert standings[3].reason.startswith('with the depots of "S2": ')
    assert {search.position for wave in waves for search in wave.searches} == {2}


@pytest.mark.parametrize("seed", range(12))
def test_none_ends_dearer_than_routes_that_it_could_use_whatever_the_searches_find(seed):
    rng = np.random.default_rng(seed)
    problems = [
        network(sites={"opening_cost": rng.integers(0, 300, 3)}, max_depots=int(rng.integers(1, 4)))
        for _ in range(4)
    ]
    order = rng.permutation(4).tolist()
    sources = {order[1]: order[0], order[2]: order[int(rng.integers(2))]}

    def find(search):
        found = every_solution(search.problem)
        return found[rng.integers(len(found))] if found and rng.random() < 0.9 else "no luck"

    plan, standings, _ = run(problems, find, sources, **{"time_limit": 10} if seed % 2 else {})
    for position, standing in enumerate(standings):
        if standing.solution is None:
            assert standing.reason
            continue
        problem = plan.problem(position, standing)
        for other in filter(None, (each.solution for each in standings)):
            found = evaluate(problem, Start.of(problem, other).routes)
            assert found.faults or standing.solution.cost <= found.cost
        assert depots(standing) == depots(standings[sources.get(position, position)])


def test_an_effort_is_each_scenarios_and_its_waves_do_not_depend_on_the_workers():
    def schedule(workers):
        waves = run([network()] * 3, best, {2: 0}, workers, effort=5, seed=7)[2]
        return [
            [(each.position, each.settings.effort, each.settings.seed) for each in wave.searches]
            for wave in waves
        ]

    assert (
        schedule(1)
        == schedule(8)
        == [[(0, 1, 7), (1, 1, 7)], [(2, 1, 7)], [(0, 4, 8), (1, 4, 8)], [(2, 4, 8)]]
    )


@pytest.mark.parametrize("workers", [1, 2, 8])
def test_a_time_limit_is_the_whole_studys_and_is_shared_equally(workers):
    waves = run([network()] * 5, best, {1: 3}, workers, time_limit=100)[2]
    seconds = np.zeros(5)
    for wave in waves:
        assert len(wave.searches) <= workers
        for search in wave.searches:
            seconds[search.position] += search.settings.time_limit / len(wave.searches)
    assert seconds == pytest.approx([20] * 5)
    assert (waves[0].progress[0], waves[-1].progress[1]) == pytest.approx((0, 1))


def test_a_method_that_takes_no_start_searches_once():
    (wave,) = run([network()] * 2, best, method="granular-tabu", effort=3)[2]
    assert [(each.settings.effort, each.start) for each in wave.searches] == [(3, None)] * 2


def test_a_site_that_stands_today_is_paid_for_when_a_scenario_closes_it():
    for problem in (with_statuses(network(), {M: "closed"}), with_depots(network(), ["W", "E"])):
        assert all("M" not in each.depots.ids for each in every_solution(problem))
        assert solved(problem, TWO_DEPOTS).costs == solved(network(), TWO_DEPOTS).costs


@pytest.mark.parametrize(
    ("status", "ids", "cause"),
    [
        ("closed", ["W"], "site W must stay closed"),
        ("fixed", ["E"], "W must stay open"),
        ("fixed", ["X"], "no site X"),
    ],
)
def test_depots_that_a_scenarios_own_sites_rule_out_are_refused(status, ids, cause):
    with pytest.raises(InfeasibleError, match=cause):
        with_depots(with_statuses(network(), {W: status}), ids)


def test_only_equal_matrices_are_shared():
    first, same, other = (network(metric="matrix", distances=size * (1 - np.eye(6))) for size in (1, 1, 2))
    assert sharing_matrices(same, [other, first]).distances is first.distances
    assert sharing_matrices(other, [first]).distances.max() == 2


def test_routes_that_serve_more_go_before_cheaper_ones():
    """The second scenario's searches leave c out, as does the second search of the first."""

    def find(search):
        is_full = search.position == 0 and search.start is None
        return solved(search.problem, TWO_DEPOTS if is_full else TWO_DEPOTS[:1])

    _, standings, _ = run([network(allow_unserved=True)] * 2, find)
    assert [(len(each.solution.unserved), each.solution.cost) for each in standings] == [(0, 336)] * 2


def test_routes_are_taken_over_with_their_vehicles_where_the_fleet_has_those():
    trips = RouteSet.from_lists([(W, [0]), (W, [1]), (E, [2])]).driven_by([0, 0, 0], [False, True, False])
    problems = [
        network(vehicles=Vehicles(type=names, capacity=4, count=count, max_trips=2))
        for names, count in (("van", 2), (["truck", "van"], 2), ("van", 1))
    ]
    _, (_, mixed, small), _ = run(
        problems, lambda search: "no luck" if search.position else solved(search.problem, trips)
    )
    assert [(route.vehicle_type, route.vehicle) for route in mixed.solution.routes] == [
        ("van", number) for number in (3, 3, 4)
    ]
    assert small.solution is None


def test_a_follower_of_a_scenario_without_depots_says_why_it_has_no_solution():
    problems = [network(customers={"skip_cost": 1}), network()]
    _, (_, follower), _ = run(problems, lambda search: solved(search.problem, []), {1: 0})
    assert follower.reason.startswith('with the depots of "S0": ')
