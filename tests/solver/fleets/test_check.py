"""The independent check and the validation, on hand-written days."""

import math
from dataclasses import replace

import pytest

from depotwise import Customers, Depots, InfeasibleError, InputError, Problem, Vehicles
from depotwise_solver.check import certify, evaluate
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.validation import validate

TWO_TRIPS = RouteSet.from_lists([(0, [0, 1]), (0, [2])]).driven_by([0, 0], [False, True])
"""It drives 10, 10 and 20, and then 30 and 30."""


def line(orders=None, depots=None, **van):
    return Problem(
        customers=Customers(coordinates=[(10, 0), (20, 0), (30, 0)], **{"demand": 4} | (orders or {})),
        depots=Depots(coordinates=[(0, 0), (0, 900)], **depots or {}),
        vehicles=Vehicles(**{"type": "van", "capacity": 8, "max_trips": 2} | van),
    )


def test_a_day_is_costed_and_timed_over_all_its_trips():
    """It leaves at 5 for the first window, is back at 25 and reloaded at 32, and waits for the release."""
    orders = {"closes": [10, math.inf, math.inf], "release": [0, 0, 50]}
    problem = line(orders, speed_factor=2, reload_time=7, fixed_cost=100, cost_per_km=3, cost_per_hour=2)
    found = evaluate(problem, TWO_TRIPS)
    assert found.faults == ()
    assert (found.timetable.departures.tolist(), found.timetable.returns.tolist()) == ([5, 50], [25, 80])
    assert (found.vehicle_cost, found.travel_cost, found.time_cost) == (100, 300, 150)


@pytest.mark.parametrize(
    ("problem", "fault"),
    [
        (line(max_trips=1), "the vehicle of route 1 runs 2 trips, over its limit of 1"),
        (line(max_stops=2), "the vehicle of route 1 makes 3 stops, over its limit of 2"),
        (line(max_distance=99), "the vehicle of route 1 drives a distance of 100, over its limit of 99"),
        (line(max_duration=104, reload_time=5), "lasts 105, over the longest duration of 104"),
        (line(opens=10, closes=109), "route 2 returns at 110, after its vehicle's shift ends at 109"),
        (line(count=0), "the routes need 1 vehicle of type van, but the fleet has 0"),
        (line(depots={"vehicles": 0}), "depot 1 runs 1 vehicle, but has 0 vehicles"),
        (line({"pickup": [5, 0, 0]}), "route 1 carries 9, over the vehicle capacity of 8"),
        (line({"loads": {"m3": 2}}, capacities={"m3": 3}), "route 1 carries 4 of m3, over"),
        (
            line({"skills": ["", "Ice;lift", ""]}, skills="ice"),
            "serves customer 2, but its vehicle lacks lift",
        ),
        (line({"release": [0, 9, 0], "closes": [18, 99, 99]}), "route 1 reaches customer 1 at 19, after"),
    ],
)
def test_each_broken_rule_is_one_fault(problem, fault):
    (found,) = evaluate(problem, TWO_TRIPS).sentences
    assert fault in found


def test_a_vehicle_stays_at_its_depot():
    assert (
        evaluate(line(depot="2"), TWO_TRIPS).sentences[0]
        == "route 1 leaves depot 1, but its vehicle is of depot 2"
    )


@pytest.mark.parametrize(
    ("orders", "van", "words"),
    [
        ({"skills": ["", "", "ice"]}, {}, "needs the skills ice, and no vehicle has them all"),
        ({"pickup": [0, 0, 9]}, {}, r"has a load \(demand 4, pickup 9\) that is too large"),
        ({}, {"max_distance": 59}, "is too far for a direct round trip"),
        ({"closes": [99, 99, 59]}, {"speed_factor": 0.5}, "is reached after its window closes"),
        ({"release": [0, 0, 41]}, {"closes": 100}, "takes too long for the hours"),
    ],
)
def test_an_order_that_no_vehicle_can_serve_is_refused_or_gets_that_reason(orders, van, words):
    problem = line(orders, **van)
    with pytest.raises(InfeasibleError, match=f"customer 3 {words}"):
        validate(problem)
    validate(problem := replace(problem, allow_unserved=True))
    routes = RouteSet.from_lists([(0, [0, 1])])
    (unserved,) = certify(problem, Outcome(routes, 40)).unserved
    assert (unserved.customer, unserved.reason[: 3 + len(words.split("\\")[0])]) == (
        3,
        "It " + words.split("\\")[0],
    )


def test_a_fast_vehicle_reaches_what_the_problems_speed_does_not():
    validate(line({"closes": 16}, speed_factor=2))
    with pytest.raises(InfeasibleError):
        validate(line({"closes": 16}))


def test_a_fleet_too_small_in_all_its_trips_is_refused():
    with pytest.raises(
        InfeasibleError, match="the total demand is 12, but the fleet takes at most 10 in all"
    ):
        validate(line(capacity=5, count=1))


@pytest.mark.parametrize(
    ("van", "words"),
    [
        ({"count": 1.5}, "vehicle type van has the count 1.5, which is not a whole number"),
        ({"speed_factor": 0}, "speed factor 0, which is not from"),
        ({"depot": "Ulm"}, "has the depot 'Ulm', which the problem does not have"),
        ({"type": ["van", "van"]}, "repeats the type and the depot of row 0"),
        ({"capacities": {"m3": 1}}, "a capacity for 'm3', but the customers have no such load"),
    ],
)
def test_a_bad_table_names_the_type_and_the_cause(van, words):
    with pytest.raises(InputError, match=words):
        validate(line(**van))


@pytest.mark.parametrize("vehicles", [None, Vehicles(type="van", capacity=8)])
def test_a_split_customer_is_named_once(vehicles):
    problem = replace(line({"demand": [1, 20, 30]}, {"radius": 15}), vehicles=vehicles, split=True)
    with pytest.raises(InfeasibleError, match="2 customers cannot be served"):
        validate(problem)
