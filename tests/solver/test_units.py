"""Kilometres, costs, clock times and road matrices, in the problem, its validation and the check."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from depotwise_solver.check import evaluate
from depotwise_solver.check.travel import travel
from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.figures import moment, span
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import pack, unpack
from depotwise_solver.regions.region import Region
from depotwise_solver.travel.embedding import embed
from depotwise_solver.validation import validate
from tests.solver.planners import haversine, on_roads, shops

INF = math.inf


def on_matrix(distances, depots=("hub",), **changes):
    count = len(distances) - len(depots)
    return Problem(
        customers=Customers(
            coordinates=None, ids=list("abcde")[:count], demand=1, **changes.pop("times", {})
        ),
        depots=Depots(coordinates=None, ids=depots),
        **{"vehicle_capacity": 5, "metric": "matrix", "distances": distances} | changes,
    )


@pytest.mark.parametrize(
    ("here", "there", "kilometres"),
    [
        ((0, 0), (0, 90), math.pi / 2 * 6371.0088),
        ((179.5, 0), (-179.5, 0), math.pi / 180 * 6371.0088),
        ((10, 20), (-170, -20), math.pi * 6371.0088),
        ((2.35, 48.86), (4.84, 45.76), haversine((2.35, 48.86), (4.84, 45.76))),
        ((5, 45), (5, 45), 0),
    ],
)
def test_the_search_and_the_check_know_great_circles(here, there, kilometres):
    customers, depots = Customers(coordinates=[here], demand=1), Depots(coordinates=[there])
    problem = Problem(customers=customers, depots=depots, vehicle_capacity=1, metric="great-circle")
    places = Region.whole(problem).places
    assert travel(problem, np.array([0]), np.array([1])) == pytest.approx([kilometres], rel=1e-12)
    assert places.matrix(places)[0, -1] == pytest.approx(kilometres, rel=1e-12)
    assert (problem.distance_unit, problem.geographic) == ("km", True)


@pytest.mark.parametrize("metric", [metric for metric in Metric if metric is not Metric.ROADS])
def test_the_search_and_the_check_agree_on_cost_and_lateness(metric):
    problem = shops(12, 2, windows=True, degrees=1.5, max_duration=400)
    problem = on_roads(problem) if metric is Metric.MATRIX else replace(problem, metric=metric)
    if metric is not Metric.MATRIX:
        problem = replace(problem, speed=travel(problem, np.arange(12), np.arange(12) // 2).mean())
    region, rng, seen = Region.whole(problem), np.random.default_rng(0), set()
    for _ in range(40):
        routes = RouteSet.from_lists([(rng.integers(2), rng.permutation(12)[:3])])
        found, in_region = evaluate(problem, routes), replace(routes, depots=routes.depots + 12)
        assert region.evaluate(in_region).cost == pytest.approx(found.cost, rel=1e-12)
        assert (region.evaluate(in_region).lateness > 0) == bool(found.broken_limits)
        seen.add(bool(found.broken_limits))
    assert seen == {False, True}


def test_a_planners_routes_are_costed_and_faulted_in_their_own_terms():
    """At 30 km/h, the 20 km to `a` take 40 minutes."""
    problem = on_matrix(
        [[0, INF, 5], [1, 0, INF], [20, 2, 0]],
        times={"closes": [30, 510], "service_time": 0.5},
        speed=30,
        clock_times=True,
        cost_per_distance=2,
        max_duration=40,
    )
    found = evaluate(problem, RouteSet.from_lists([(0, [0, 1])]), route_names=["Van 7"])
    assert (found.distance, found.travel_cost) == (20, 40)
    assert found.sentences == (
        "route Van 7 goes from customer a to customer b, which the matrix forbids",
        "route Van 7 goes from customer b to depot hub, which the matrix forbids",
        "route Van 7 reaches customer a at 00:40, after its window closes at 00:30",
        "route Van 7 lasts 41 min, over the longest duration of 40 min",
    )


def test_every_fault_can_be_listed():
    problem, routes = shops(50, 1), RouteSet.from_lists([(0, [0])])
    assert evaluate(problem, routes).sentences[-1] == "29 more customers are left out"
    assert evaluate(problem, routes, faults_of_a_kind=None).sentences[48:] == ("customer 049 is not visited",)


def test_times_are_written_so_that_the_least_lateness_shows():
    assert [moment(value, True) for value in (510, 510.2, 510.0001, 1530)] == [
        "08:30",
        "08:30:12",
        "08:30:01",
        "25:30",
    ]
    assert (span(480.0001, True), span(0.1 + 0.2, True), moment(510, False)) == (
        "480.01 min",
        "0.3 min",
        "510",
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_customers_that_are_the_sites_need_one_matrix_which_is_not_copied(dtype):
    customers, distances = Customers(coordinates=None, demand=[1, 1]), np.array([[0, 0.5], [0.25, 0]], dtype)
    problem = Problem(
        customers=customers,
        depots=Depots.at(customers, 1),
        vehicle_capacity=2,
        metric="matrix",
        distances=distances,
    )
    assert problem.distances is distances is Region.whole(problem).places.table
    assert problem.depots_at_customers and not problem.has_coordinates
    for matrix in (distances, distances + np.diag([INF, 99])):
        assert evaluate(replace(problem, distances=matrix), RouteSet.from_lists([(1, [1, 0])])).cost == 1.75


def test_a_pair_without_a_duration_is_forbidden_and_a_pair_that_no_route_needs_is_not():
    distances, durations = np.ones((3, 3)), np.ones((3, 3))
    durations[0, 0] = durations[1, 2] = INF
    assert not on_matrix(distances, ("x", "y"), durations=durations).has_forbidden_pairs
    assert on_matrix(distances, durations=durations).has_forbidden_pairs
    assert np.isfinite(distances).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"speed": 0}, "the speed must be from"),
        ({"cost_per_distance": -1}, "cost per unit of distance must be from"),
        ({"detour_factor": math.nan}, "detour factor must be from .* not nan"),
        ({"clock_times": True, "max_duration": 5}, "needs a speed or a matrix of durations"),
        ({"durations": [[0, -INF], [1, 0]]}, "duration from customer a to depot hub .* not -inf"),
        ({"durations": np.ones((2, 2)), "speed": 1}, "without a speed"),
        ({"durations": np.ones((3, 3))}, "the durations must be 2 rows"),
    ],
)
def test_unsound_travel_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        validate(on_matrix(**{"distances": np.ones((2, 2))} | changes))


@pytest.mark.parametrize(
    ("legs", "reason"),
    [
        ([(0, 1)], "to it from a depot"),
        ([(1, 0)], "from it to a depot"),
        ([(1, 0), (0, 2)], "back to a depot"),
    ],
)
def test_a_customer_that_is_cut_off_is_named(legs, reason):
    distances = np.full((3, 3), INF)
    distances[tuple(zip(*legs, strict=True))] = 1
    with pytest.raises(
        InfeasibleError, match=f"^customer a cannot be served: the matrix allows no way {reason}"
    ):
        validate(on_matrix(distances, ("x", "y")))


def test_an_unreachable_window_is_named_with_clock_times():
    problem = on_matrix([[0, 450], [450, 0]], times={"closes": 510}, speed=50, clock_times=True)
    with pytest.raises(InfeasibleError, match=r"closes at 08:30: .* from depot hub arrives at 09:00"):
        validate(problem)


@pytest.mark.parametrize("max_duration", [INF, 30])
def test_with_forbidden_pairs_a_customer_is_refused_only_if_no_route_serves_it(max_duration):
    rng, refusals, by_way_of_others = np.random.default_rng(0), 0, 0
    orders = [order for size in (1, 2, 3) for order in permutations(range(3), size)]
    for _ in range(40):
        distances = np.where(rng.random((5, 5)) < 0.45, INF, rng.integers(0, 6, (5, 5)) ** 2)
        problem = on_matrix(distances, ("x", "y"), max_duration=max_duration, speed=1.5)
        served = [
            order
            for order in orders
            for depot in (0, 1)
            if not evaluate(problem, RouteSet.from_lists([(depot, order)])).broken_limits
        ]
        by_way_of_others += any((row,) not in served for order in served for row in order)
        try:
            validate(problem)
        except InfeasibleError as refusal:
            refusals += 1
            assert not any(f"customer {'abc'[row]} " in str(refusal) for order in served for row in order)
    assert refusals > 3 and by_way_of_others > 3


def test_a_matrix_of_short_legs_alone_is_laid_out():
    points = np.random.default_rng(0).random((300, 2))
    straight = np.linalg.norm(points[:, None] - points, axis=2)
    laid_out = embed(np.where(straight < 0.15, straight, INF))
    assert np.abs(np.linalg.norm(laid_out[:, None] - laid_out, axis=2) - straight).mean() < 0.05


def test_absent_coordinates_stay_absent_and_need_a_matrix():
    problem = unpack(pack(on_matrix(np.ones((2, 2)))))
    assert not replace(problem, customers=Customers(coordinates=[(1, 1)], demand=1)).has_coordinates
    with pytest.raises(InputError, match="without coordinates need a matrix"):
        validate(replace(problem, metric="euclidean", distances=None))
