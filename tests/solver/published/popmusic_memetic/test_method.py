import math
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.check import certify, evaluate
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import pack
from depotwise_solver.plans.in_process import LocalContext, run_plan
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.popmusic_memetic.balancing import balance, related_routes
from depotwise_solver.published.popmusic_memetic.description import MemeticParameters
from depotwise_solver.published.popmusic_memetic.fleet import VehiclePool
from depotwise_solver.published.popmusic_memetic.kernels.chromosome import Chromosome
from depotwise_solver.published.popmusic_memetic.method import make_plan
from depotwise_solver.published.popmusic_memetic.popmusic import Decomposition
from depotwise_solver.published.popmusic_memetic.population import Individual, Population
from depotwise_solver.published.popmusic_memetic.state import MemeticStage
from depotwise_solver.regions.region import Region
from tests.solver.problems import brute_force, run_stored, scattered

STRATEGIES = ["I", "II", "IIIa", "IIIb"]


def day(customers=160, vehicles=14, seed=0, capacity=60, unit=1):
    """Two depots, and windows of half a day."""
    rng = np.random.default_rng(seed)
    opens = rng.integers(2, size=customers) * 300
    return Problem(
        customers=Customers(
            coordinates=rng.random((customers, 2)) * 100,
            demand=rng.integers(1, 10, customers) * unit,
            service_time=10,
            opens=opens,
            closes=opens + 300,
        ),
        depots=Depots(coordinates=[[30, 40], [70, 60]], already_open=True, vehicles=vehicles, closes=700),
        vehicle_capacity=capacity * unit,
        max_duration=450,
    )


def tight_day(unit=1):
    """Ten vehicles have 2% more room than the demand."""
    return day(80, vehicles=5, capacity=day(80).customers.demand.sum() / 10 * 1.02, unit=unit)


def plan_for(problem, effort=0.01, time_limit=None, **parameters):
    stop = {"effort": effort} if time_limit is None else {"time_limit": time_limit}
    return make_plan(problem, Settings(parameters=parameters, **stop))


def steps(plan, problem):
    """Yield each round with the state after it."""
    state = plan.start()
    while round_ := plan.next_round(state, Pace(math.inf, 1)):
        state = plan.merge(state, [task.run(LocalContext(problem)) for task in round_.tasks])
        yield round_, state


def first_search_state(plan, problem):
    return next(state for _, state in steps(plan, problem) if state.stage is MemeticStage.SEARCH)


def groups(clusters):
    return {frozenset(cluster.customers.tolist()) for cluster in clusters}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_strategy_improves_its_first_routes_and_ignores_the_workers(strategy):
    problem = day()
    plan = plan_for(problem, effort={"IIIa": 0.03, "IIIb": 0.1}.get(strategy, 0.01), strategy=strategy)
    _, outcome = run_stored(plan, problem, workers=5)
    solution = certify(problem, outcome)
    statistics = {row.name: row.value for row in solution.statistics}
    assert solution.cost < 0.95 * statistics["cost of the first feasible routes"]
    assert statistics["starting clusters"] == {"I": 1, "II": 2}.get(strategy, 10)
    assert pack(run_plan(plan, problem).routes) == pack(outcome.routes)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_strategy_keeps_a_time_limit_and_has_routes_when_late(strategy):
    problem = day(60, vehicles=math.inf)
    for limit in 1e-9, 0.1:
        certify(problem, run_plan(plan_for(problem, time_limit=limit, strategy=strategy), problem, limit))


@pytest.mark.parametrize("seed", range(3))
def test_tiny_problems_are_solved_exactly(seed):
    problem = scattered(6, sites=2, seed=seed, vehicle_capacity=14, already_open=True)
    outcome = run_plan(plan_for(problem, effort=0.1), problem)
    assert certify(problem, outcome).cost == pytest.approx(brute_force(problem))


def test_travel_times_bind_where_they_differ_from_the_costs():
    problem = day(40)
    points = np.vstack([problem.customers.coordinates, problem.depots.coordinates])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    durations = distances.copy()
    durations[:40, :40] *= 6
    slow = replace(problem, metric=Metric.MATRIX, distances=distances, durations=durations)
    assert evaluate(slow, run_plan(plan_for(problem), problem).routes).broken_limits
    certify(slow, run_plan(plan_for(slow), slow))


def test_open_depots_may_stand_at_the_customers():
    customers = day(30).customers
    depots = Depots(coordinates=customers.coordinates, already_open=True, vehicles=np.arange(30) % 2)
    problem = Problem(customers=customers, depots=depots, vehicle_capacity=30)
    certify(problem, run_plan(plan_for(problem), problem))


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_a_tight_fleet_is_repaired_whatever_the_unit_of_demand(unit):
    problem = tight_day(unit)
    rounds, outcome = run_stored(plan_for(problem, strategy="II", clusters=8), problem, workers=1)
    assert "repair" in [round_.phase for round_ in rounds]
    certify(problem, outcome)
    assert not run_plan(plan_for(problem, strategy="II", clusters=8, repair=False), problem).feasible


def test_a_fleet_that_cannot_serve_everyone_ends_as_infeasible():
    problem = Problem(
        customers=Customers(coordinates=[[1, 0], [2, 0], [3, 0]], demand=2),
        depots=Depots(coordinates=[[0, 0]], already_open=True, vehicles=2),
        vehicle_capacity=3,
    )
    outcome = run_plan(plan_for(problem), problem)
    assert not outcome.feasible
    assert not evaluate(problem, outcome.routes).malformed


@pytest.mark.parametrize(
    ("vehicles", "asked", "count"), [(80, None, 10), (4, None, 8), (80, 3, 3), (4, 50, 8)]
)
def test_the_clusters_scale_with_the_customers_and_never_outnumber_the_fleet(vehicles, asked, count):
    problem = day(vehicles=vehicles)
    _, state = next(steps(plan_for(problem, clusters=asked), problem))
    assert len(state.members) == count


def test_fixed_clusters_keep_their_customers_and_share_the_work_by_their_sizes_squared():
    problem = day(vehicles=40)
    plan = plan_for(problem, strategy="II", clusters=3)
    state = first_search_state(plan, problem)
    squares = np.array([len(cluster.customers) for cluster in state.clusters]) ** 2
    timed = plan_for(problem, time_limit=6, strategy="II", clusters=3).next_round(state, Pace(6, 1))
    assert [task.seconds for task in timed.tasks] == pytest.approx(6 * squares / squares.sum())
    counted = plan.next_round(state, Pace(math.inf, 1))
    assert [task.iterations for task in counted.tasks] == pytest.approx(200 * squares / squares.sum(), abs=1)
    *_, (_, last) = steps(plan, problem)
    assert groups(last.clusters) == groups(state.clusters)
    assert [len(population) for population in last.populations] == [10] * 3


def test_popmusic_regions_share_the_fleet_and_move_customers_between_clusters():
    problem = day(vehicles=12)
    plan = plan_for(problem, time_limit=60, cluster_size=25, subproblem_iterations=30)
    state = first_search_state(plan_for(problem, cluster_size=25), problem)
    tasks = [replace(task, iterations=600) for task in plan.next_round(state, Pace(60, workers=2)).tasks]
    assert len(tasks) == 2
    assert sum(task.subproblem.region.fleet.vehicles.sum() for task in tasks) == 24
    after = plan.merge(state, [task.run(LocalContext(problem)) for task in tasks])
    assert certify(problem, plan.outcome(after)).cost < plan.outcome(state).cost
    assert groups(after.clusters) != groups(state.clusters)


def test_popmusic_that_gains_nothing_more_starts_a_new_run_and_keeps_the_best():
    problem = day(20)
    plan = plan_for(problem, effort=0.2)
    history = [(round_.phase, plan.outcome(state).cost) for round_, state in steps(plan, problem)]
    phases, costs = zip(*history, strict=True)
    assert phases.count("first routes") > 1
    assert list(costs) == sorted(costs, reverse=True)


def trips(*customers, depot=0):
    return RouteSet.from_lists((depot, [customer]) for customer in customers)


def test_a_large_cluster_is_split_into_sectors():
    angles = np.arange(12) * math.pi / 6
    points, order = (
        np.column_stack([np.cos(angles), np.sin(angles)]),
        np.random.default_rng(0).permutation(12),
    )
    found = set()
    for seed in range(6):
        clusters = balance(points, [trips(*order)], 4, np.random.default_rng(seed))
        assert [(np.diff(cluster.customers) % 12).tolist() for cluster in clusters] == [[1, 1, 1]] * 3
        found |= groups(clusters)
    assert len(found) > 3


def test_the_closest_small_clusters_merge_and_a_long_route_stays_whole():
    points = np.array([[x, 0.0] for x in (0, 10, 11, 30, 50, 51, 52)])
    long_route = RouteSet.from_lists([(0, [4, 5, 6])])
    clusters = balance(
        points, [trips(0), trips(1), trips(2), trips(3), long_route], 2, np.random.default_rng(0)
    )
    assert groups(clusters) == {frozenset({1, 2}), frozenset({0, 3}), frozenset({4, 5, 6})}


def test_the_related_routes_are_those_nearest_to_the_seeds_centre():
    points = np.array([[x, 0.0] for x in (0, 10, 11, -2, 4)])
    assert related_routes(points, trips(0, 1), [trips(2, 3), trips(4)], 2).customers.tolist() == [4, 2]


def test_every_cluster_is_a_seed_once_until_a_gain_frees_it_again():
    problem = Problem(
        customers=Customers(coordinates=[[x, 0] for x in (0, 1, 2, 3, 50, 51, 52, 53)], demand=1),
        depots=Depots(coordinates=[[9, 9]], already_open=True),
        vehicle_capacity=9,
    )
    clusters = [trips(first, first + 1, depot=8) for first in (0, 2, 4, 6)]
    popmusic = Decomposition(
        Region.whole(problem), clusters, MemeticParameters(cluster_size=2), np.random.default_rng(0)
    )
    seeds = []
    for attempt in range(6):
        _, routes = popmusic.next_subproblem()
        assert len(routes) == 3
        seeds.append(frozenset(routes.customers[:2].tolist()))
        popmusic.update(routes if attempt == 3 else None)
    assert set(seeds[:4]) == groups(clusters)
    # The gain frees the seed and the cluster that lent it a route. The two at the far end stay in A.
    assert len({min(seed) < 4 for seed in seeds[3:]}) == 1


def test_each_cluster_gets_a_vehicle_and_no_depot_gives_more_than_it_has():
    problem = day(vehicles=[3, 9])
    clusters = np.split(np.argsort(problem.customers.coordinates[:, 0]), [1, 80])
    dealt = VehiclePool(Region.whole(problem)).divide(clusters)
    assert list(map(len, dealt)) == [1, 5, 6]
    assert np.bincount(np.concatenate(dealt) - 160).tolist() == [3, 9]
    assert dealt[0].tolist() == [160]


def individual(fitness, feasible=True):
    return Individual(fitness, feasible, Chromosome(*np.zeros((7, 1))))


def population_of(*fitnesses):
    population = Population(individual(fitnesses[0]))
    for fitness in fitnesses[1:]:
        population.add(individual(fitness))
    return population


def test_an_offspring_replaces_the_worst_unless_it_is_worse_or_a_clone():
    population = population_of(30, 10, 20)
    for offspring in individual(40), individual(10 + 1e-12), individual(5, feasible=False):
        population.note(offspring)
        population.offer(offspring)
    assert [member.fitness for member in population.members] == [5, 10, 20]
    assert population.best.fitness == 10


def test_a_tournament_selects_the_fitter_of_two():
    population, rng = population_of(2, 1), np.random.default_rng(0)
    assert np.mean([population.select(rng).fitness == 1 for _ in range(2000)]) == pytest.approx(
        0.75, abs=0.03
    )


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"strategy": "III"}, "takes I or II or IIIa or IIIb"),
        ({"strategy": "I", "clusters": 4}, "strategy I has one cluster"),
        ({"strategy": "II", "related_routes": 2}, "related_routes is for the strategies IIIa and IIIb"),
        ({"offspring_mutation": 1.5}, "offspring_mutation"),
        ({"window_penalty": 0}, "window_penalty"),
    ],
)
def test_a_wrong_setting_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        plan_for(day(5), **parameters)
