"""What every method in the table must do."""

import math
import time
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest

from depotwise_solver.check import certify
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Depots, Metric
from depotwise_solver.model.vehicles import Vehicles
from depotwise_solver.packing import pack, unpack
from depotwise_solver.plans.in_process import LocalContext, run_plan
from depotwise_solver.plans.methods import METHODS, describe_method, load_method
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.scope import Feature, features_of
from depotwise_solver.plans.settings import Settings
from tests.solver.problems import scattered
from tests.solver.roads import town

EFFORT = 0.02
pytestmark = pytest.mark.parametrize("method", METHODS)


def changed(table, **changes):
    return type(table)(**{field.name: getattr(table, field.name) for field in fields(table)} | changes)


def with_depots(problem, **changes):
    return replace(problem, depots=changed(problem.depots, **changes))


def with_customers(problem, **changes):
    return replace(problem, customers=changed(problem.customers, **changes))


def with_one_way_matrix(problem):
    points = np.vstack([problem.customers.coordinates, problem.depots.coordinates])
    straight = np.linalg.norm(points[:, None] - points, axis=2)
    detours = np.random.default_rng(0).uniform(1, 1.5, straight.shape)
    return replace(problem, metric=Metric.MATRIX, distances=straight * detours)


def with_forbidden_pairs(problem):
    distances = with_one_way_matrix(problem).distances
    distances[np.random.default_rng(0).random(distances.shape) < 0.2] = math.inf
    return replace(problem, metric=Metric.MATRIX, distances=distances)


def in_town(problem):
    if not town.HAS_OSRM:
        pytest.skip("needs the extra `roads`")
    return town.town(town.homes(len(problem.customers)), town.homes(3, seed=1))


def with_windows(problem):
    opens = np.arange(len(problem.customers)) % 3 * 150
    return with_customers(problem, opens=opens, closes=opens + 150)


# Each adds its feature in a form that binds, so a method that ignores it fails the check.
ADD = {
    Feature.LISTED_SITES: lambda p: replace(p, depots=scattered().depots),
    Feature.SITES_AT_CUSTOMERS: lambda p: replace(p, depots=Depots.at(p.customers, 60)),
    Feature.OPEN_DEPOTS: lambda p: with_depots(p, already_open=p.depots.already_open | (p.depots.ids == 1)),
    Feature.DEPOT_CAPACITIES: lambda p: with_depots(p, capacity=p.customers.demand.sum() / 5),
    Feature.MAX_DEPOTS: lambda p: replace(with_depots(p, opening_cost=1, already_open=False), max_depots=2),
    Feature.ROUTE_COST: lambda p: replace(p, route_cost=25),
    Feature.FLEETS: lambda p: with_depots(p, vehicles=2),
    Feature.TIME_WINDOWS: with_windows,
    Feature.DURATIONS: lambda p: replace(with_customers(p, service_time=30), max_duration=220),
    Feature.MATRIX: with_one_way_matrix,
    Feature.TRAVEL_TIMES: lambda p: replace(p, speed=0.25, max_duration=620),
    Feature.FORBIDDEN_PAIRS: with_forbidden_pairs,
    Feature.STATUSES: lambda p: with_depots(
        p, status=["closed", "fixed", *["existing"] * (len(p.depots) - 2)], closing_cost=40
    ),
    Feature.UNIT_COSTS: lambda p: with_depots(p, handling_cost=np.arange(len(p.depots)) % 3, inbound_cost=1),
    Feature.MIN_LOADS: lambda p: with_depots(p, min_load=p.customers.demand.sum() / 2.5),
    Feature.MIN_DEPOTS: lambda p: replace(with_depots(p, opening_cost=500), min_depots=4),
    Feature.GROUPS: lambda p: with_depots(p, opening_cost=1, group="one"),
    Feature.RADII: lambda p: with_depots(p, radius=[math.inf, *[20] * (len(p.depots) - 1)]),
    Feature.ALLOWED_DEPOTS: lambda p: with_customers(p, allowed_depots=["1;2", "3", ""] * 10),
    Feature.PERIODS: lambda p: replace(p, periods=5),
    Feature.ROADS: in_town,
    Feature.VEHICLE_TYPES: lambda p: replace(p, vehicles=Vehicles(type="van", capacity=99, max_stops=3)),
    Feature.PICKUPS: lambda p: with_customers(p, pickup=p.vehicle_capacity / 3),
    Feature.SKILLS: lambda p: replace(
        with_customers(p, skills=["ice", "lift"] * 15),
        vehicles=Vehicles(type=["cooled", "truck"], capacity=99, skills=["ice", "lift"]),
    ),
    Feature.RELEASES: lambda p: with_customers(p, release=[0, 300] * 15, closes=[200, 600] * 15),
    Feature.OPTIONAL_CUSTOMERS: lambda p: with_customers(p, skip_cost=1000),
}


@cache
def plain_problem(method, customers=60):
    """A problem with no feature but the kind of depots that the method is made for."""
    listed = replace(scattered(customers), route_cost=0)
    kinds = listed, ADD[Feature.SITES_AT_CUSTOMERS](listed), with_depots(listed, already_open=True)
    return next(problem for problem in kinds if not describe_method(method).scope.objections(problem))


def make_plan(method, problem, **settings):
    settings = settings if "time_limit" in settings else {"effort": EFFORT} | settings
    return load_method(method).make_plan(problem, Settings(method=method, **settings))


def solve(method, problem, **settings):
    plan = make_plan(method, problem, **settings)
    return certify(problem, run_plan(plan, problem, settings.get("time_limit")))


@cache
def history(method):
    """Each round of a plain run, with its tasks and the outcome after it."""
    problem, steps = plain_problem(method), []
    plan = make_plan(method, problem)
    state = plan.start()
    while round_ := plan.next_round(state, Pace(math.inf, workers=1)):
        tasks = list(round_.tasks)
        state = plan.merge(state, [task.run(LocalContext(problem)) for task in tasks])
        steps.append((round_, tasks, plan.outcome(state)))
    return steps


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.name.lower())
def test_a_feature_is_honoured_or_refused(method, feature):
    problem = ADD[feature](plain_problem(method, 30))
    assert feature in features_of(problem)
    if feature in describe_method(method).scope.features:
        assert len(solve(method, problem).routes.customers) == 30
    else:
        with pytest.raises(InputError, match=rf"{method} cannot .*{feature.value}.*; use the method auto"):
            make_plan(method, problem)


@pytest.mark.parametrize("cost_per_distance", [0.01, 40])
def test_kilometres_on_the_globe_are_priced(method, cost_per_distance):
    """The check holds the cost and the bound against its own formulas."""
    units = {"metric": Metric.GREAT_CIRCLE, "detour_factor": 1.3, "cost_per_distance": cost_per_distance}
    problem = plain_problem(method, 30)
    problem = with_customers(problem, coordinates=problem.customers.coordinates / 2)
    solution = solve(
        method, replace(with_depots(problem, coordinates=problem.depots.coordinates / 2), **units)
    )
    assert solution.travel_cost == pytest.approx(solution.distance * cost_per_distance)


@pytest.mark.parametrize(("customers", "demand"), [(1, 1), (2, 30), (12, 0)])
def test_degenerate_problems_are_solved(method, customers, demand):
    """All customers stand on one point."""
    problem = with_customers(
        plain_problem(method, customers), coordinates=[[5, 5]] * customers, demand=demand
    )
    if plain_problem(method, customers).depots_at_customers:
        problem = ADD[Feature.SITES_AT_CUSTOMERS](problem)
    assert len(solve(method, problem).routes.customers) == customers


def test_an_unknown_setting_is_refused(method):
    with pytest.raises(InputError, match=f"{method} has no setting 'guess'"):
        make_plan(method, plain_problem(method), parameters={"guess": 1})


def test_every_setting_is_explained_and_takes_its_default_as_text(method):
    description = describe_method(method)
    assert description.name == method
    for name, field in description.parameters.model_fields.items():
        assert field.description
        assert description.valid_values(name)
        if field.default is not None:
            assert description.parameters_with({name: str(field.default)}) == description.parameters()


def test_rounds_state_their_size_and_progress(method):
    assert all(round_.phase and round_.size == len(tasks) for round_, tasks, _ in history(method))
    progress = [0, *(share for round_, _, _ in history(method) for share in round_.progress), 1]
    assert np.diff(progress).min() >= -1e-9


def test_the_best_so_far_passes_the_check_after_every_round(method):
    outcomes = [outcome for _, _, outcome in history(method) if outcome and outcome.feasible]
    solutions = [unpack(pack(certify(plain_problem(method), outcome))) for outcome in outcomes]
    assert solutions[-1].cost == pytest.approx(min(solution.cost for solution in solutions))
    statistics = solutions[-1].statistics
    assert len({row.name for row in statistics if math.isfinite(row.value)}) == len(statistics)


def test_checkpoints_workers_and_the_order_of_tasks_leave_the_routes_alone(method):
    """Each step gets a new plan, as after a scheduler's crash, and a task of each round runs twice."""
    problem = unpack(pack(plain_problem(method)))
    checkpoint = pack(make_plan(method, problem).start())
    while round_ := make_plan(method, problem).next_round(unpack(checkpoint), Pace(math.inf, workers=7)):
        tasks = [unpack(pack(task)) for task in round_.tasks]
        for task in tasks[:1]:
            task.run(LocalContext(problem))
        results = [unpack(pack(task.run(LocalContext(problem)))) for task in reversed(tasks)]
        checkpoint = pack(make_plan(method, problem).merge(unpack(checkpoint), results[::-1]))
    outcome = make_plan(method, problem).outcome(unpack(checkpoint))
    assert pack(outcome.routes) == pack(history(method)[-1][2].routes)


def test_the_seed_steers_the_search(method):
    problem, first = plain_problem(method), pack(history(method)[-1][2].routes)
    others = (run_plan(make_plan(method, problem, seed=seed), problem) for seed in (2**63 - 1, 1, 2, 3))
    assert any(pack(outcome.routes) != first for outcome in others)


def test_a_job_that_is_already_late_still_gets_feasible_routes(method):
    assert len(solve(method, plain_problem(method), time_limit=1e-9).routes.customers) == 60


def test_a_time_limit_ends_the_job_and_bounds_every_deadline(method):
    load_method(method).warm_up()
    problem, limit = plain_problem(method), 0.4
    plan = make_plan(method, problem, time_limit=limit)
    state, end, cpu = plan.start(), time.monotonic() + limit, time.process_time()
    while round_ := plan.next_round(state, pace := Pace(end - time.monotonic(), workers=1)):
        assert round_.seconds is None or round_.seconds <= max(pace.seconds_left, 0)
        deadline = math.inf if round_.seconds is None else end - pace.seconds_left + round_.seconds
        state = plan.merge(state, [task.run(LocalContext(problem, deadline)) for task in round_.tasks])
        assert time.process_time() - cpu < limit + 3
    assert len(certify(problem, plan.outcome(state)).routes.customers) == 60


class Cancelled(Exception):
    pass


class CancellingContext:
    def __init__(self, problem):
        self.problem, self.asked = problem, False

    def seconds_left(self):
        self.asked = True
        raise Cancelled

    def load_problem(self):
        return self.problem


def test_cancelling_ends_a_task_that_asks_for_the_time_and_the_main_round_asks(method):
    main_round = max((step[0] for step in history(method)), key=lambda round_: np.ptp(round_.progress))
    for round_, tasks, _ in history(method):
        cancelled = 0
        for task in tasks:
            context = CancellingContext(plain_problem(method))
            try:
                task.run(context)
            except Cancelled:
                cancelled += 1
            else:
                assert not context.asked
        assert cancelled or round_ is not main_round
