import math
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.check import CheckError, certify, evaluate
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.outcome import CostedOption, Outcome
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import OpenDepot, Route
from depotwise_solver.packing import pack, unpack
from depotwise_solver.travel.coordinates import CoordinatePlaces

PROBLEM = Problem(
    customers=Customers(ids=["a", "b", "007"], coordinates=[(3, 0), (3, 4), (10, 1)], demand=[4, 5, 3]),
    depots=Depots(
        ids=[7, 8, 9], coordinates=[(0, 0), (10, 0), (50, 50)], opening_cost=[100, 200, 400], capacity=9
    ),
    vehicle_capacity=10,
    route_cost=1_000,
)
ROUTES = RouteSet.from_lists([(0, [0, 1]), (1, [2])])
COST = 300 + 2_000 + 12 + 2


def one_route(places, demand=1, **rest):
    """The evaluation of one route through all places, from the first."""
    customers = Customers(coordinates=places, demand=demand)
    problem = Problem(customers=customers, depots=Depots.at(customers, 0), **{"vehicle_capacity": 10} | rest)
    return evaluate(problem, RouteSet.from_lists([(0, np.arange(len(places)))]))


def test_a_solution_has_the_inputs_own_ids_and_survives_storage():
    outcome = Outcome(ROUTES, COST, True, 50, (CostedOption(np.array([0, 2]), 3_000),), ("A note.",))
    solution = unpack(pack(certify(PROBLEM, outcome)))
    assert (solution.opening_cost, solution.route_cost, solution.travel_cost) == (300, 2_000, 14)
    assert (solution.cost, solution.load_factor, solution.lower_bound) == (COST, 0.6, 50)
    assert list(solution.routes) == [Route(7, ("a", "b"), 9, 12), Route(8, ("007",), 3, 2)]
    assert solution.routes[1:] == [solution.routes[-1]] == [Route(8, ("007",), 3, 2)]
    assert list(solution.depots) == [OpenDepot(7, 9, 9, 1), OpenDepot(8, 3, 9, 1)]
    assert [(option.depots.tolist(), option.cost) for option in solution.runners_up] == [([7, 9], 3_000)]
    assert solution.notes == ("A note.",)


def test_an_already_open_depot_is_free_and_counts_even_without_routes():
    problem = replace(PROBLEM, depots=replace(PROBLEM.depots, already_open=[True, False, True]), max_depots=2)
    found = evaluate(problem, ROUTES)
    assert found.opening_cost == 200
    assert found.depots[2] == OpenDepot(9, 0, 9, 0)
    assert found.sentences == ("3 depots are open, over the limit of 2",)


def test_every_broken_rule_is_listed():
    found = evaluate(PROBLEM, RouteSet.from_lists([(1, []), (0, [0, 1, 0]), (1, [])]))
    assert found.sentences == (
        "customer 007 is not visited",
        "customer a is visited 2 times",
        "route 1 is empty",
        "route 3 is empty",
        "route 2 carries 13, over the vehicle capacity of 10",
        "depot 7 serves 13, over its capacity of 9",
    )
    assert found.travel_cost == 14


def test_a_long_list_of_faults_ends_in_a_count():
    customers = Customers(coordinates=np.zeros((50, 2)), demand=1)
    faults = evaluate(replace(PROBLEM, customers=customers), RouteSet.from_lists([])).sentences
    assert faults[19:] == ("customer 20 is not visited", "30 more customers are left out")


def test_a_depots_load_adds_up_its_routes():
    routes = RouteSet.from_lists([(0, [0]), (0, [2]), (0, [1])])
    with pytest.raises(InfeasibleError, match="depot 7 serves 12, over its capacity of 9"):
        certify(PROBLEM, Outcome(routes, evaluate(PROBLEM, routes).cost))


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        (Outcome(ROUTES, COST * (1 + 2e-9)), "claims a cost"),
        (Outcome(ROUTES, math.nan), "claims a cost"),
        (Outcome(ROUTES, COST, lower_bound=COST + 0.01), "lower bound"),
        (Outcome(ROUTES, COST, lower_bound=math.nan), "lower bound"),
        (Outcome(RouteSet.from_lists([(0, [0, 1])]), COST), "customer 007 is not visited"),
        (Outcome(RouteSet.from_lists([(0, [0, 1]), (1, [-1])]), COST), "customer in row -1"),
        (Outcome(RouteSet.from_lists([(0, [0, 1]), (3, [2])]), COST), "depot in row 3"),
        (Outcome(replace(ROUTES, starts=np.array([0, 1, 2])), COST), "starts"),
    ],
)
def test_a_false_claim_fails_the_check(outcome, message):
    with pytest.raises(CheckError, match=message):
        certify(PROBLEM, outcome)


def test_loads_fit_despite_rounding_but_not_beyond_it():
    assert not one_route(np.zeros((3, 2)), 0.1, vehicle_capacity=0.3).sentences
    assert not one_route(np.zeros((500_000, 2)), 0.1, vehicle_capacity=50_000).sentences
    assert one_route(np.zeros((3, 2)), 0.1, vehicle_capacity=0.299_999_999_9).sentences


@pytest.mark.parametrize(
    ("metric", "places", "distance"),
    [
        (Metric.EUCLIDEAN, [(0, 0), (1, 1)], math.sqrt(2)),
        (Metric.HUNDREDTHS_UP, [(0, 0), (1, 1)], 142),
        (Metric.HUNDREDTHS_UP, [(0, 0), (0.07, 0)], 7),
        (Metric.NEAREST_INTEGER, [(0, 0), (1, 1)], 1),
        (Metric.NEAREST_INTEGER, [(0, 0), (1.5, 2)], 3),
        (Metric.TENTHS_DOWN, [(0, 0), (2, 3.5)], 4),
        (Metric.TENTHS_DOWN, [(0.1, 0), (0.3, 0)], 0.2),
        (Metric.THOUSANDTHS, [(0, 0), (1, 3)], 3.162),
        (Metric.THOUSANDTHS, [(0, 0), (2, 3)], 3.606),
        (Metric.GRS80_CHORD, [(0, 0), (180, 0)], 2 * 6_378_137),
        (Metric.GRS80_CHORD, [(0, 90), (77, -90)], 2 * 6_356_752.314),
        (Metric.GRS80_CHORD, [(179.5, 0), (-179.5, 0)], 2 * 6_378_137 * math.sin(math.radians(0.5))),
    ],
)
def test_known_distances(metric, places, distance):
    assert one_route(places, metric=metric).travel_cost == pytest.approx(2 * distance, rel=1e-9)


@pytest.mark.parametrize("metric", [Metric.EUCLIDEAN, Metric.HUNDREDTHS_UP, Metric.GRS80_CHORD])
def test_the_check_and_the_search_measure_alike(metric):
    coordinates = np.random.default_rng(0).uniform(-90, 90, (150_000, 2)).round(2)
    places = CoordinatePlaces.at(coordinates, metric)
    expected = places.legs(places.take(np.roll(np.arange(len(places)), 1))).sum()
    assert one_route(coordinates, metric=metric).travel_cost == pytest.approx(expected, rel=1e-13)
