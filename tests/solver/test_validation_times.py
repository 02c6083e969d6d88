import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from depotwise_solver.check import evaluate
from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.validation import reach, validate


def problem(customers=None, depots=None, **rest):
    """Customers of demand 4 at 10, 20 and 60, and depots at 0 and 100."""
    return Problem(
        customers=Customers(**{"coordinates": [(10, 0), (20, 0), (60, 0)], "demand": 4} | (customers or {})),
        depots=Depots(**{"coordinates": [(0, 0), (100, 0)], "ids": ["west", "east"]} | (depots or {})),
        **{"vehicle_capacity": 10} | rest,
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"customers": {"service_time": [0, -1, 0]}},
            "customer 2 has the service time -1, which is negative",
        ),
        ({"customers": {"opens": math.inf}}, "customer 1 has the opening time inf"),
        ({"customers": {"opens": 5, "closes": [9, 9, 4]}}, "customer 3 closes at 4, before it opens at 5"),
        ({"depots": {"closes": math.nan}}, "depot west has the closing time nan"),
        (
            {"depots": {"vehicles": [1, 1.5]}},
            "depot east has the number of vehicles 1.5, which is not a whole",
        ),
        ({"depots": {"vehicles": math.nan}}, "vehicles nan"),
        ({"depots": {"vehicles": -1}}, "vehicles -1, which is negative"),
        ({"max_duration": 0}, "longest duration must be positive"),
        ({"max_duration": math.nan}, "longest duration must be positive"),
        ({"metric": "matrix"}, "together"),
        ({"distances": np.ones((5, 5))}, "together"),
        ({"metric": "matrix", "distances": np.ones((3, 3))}, "5 rows of 5 numbers"),
        ({"metric": "matrix", "distances": -np.eye(5, k=4)}, "from customer 1 to depot east .* not -1"),
        ({"metric": "matrix", "distances": np.full((5, 5), math.nan)}, "not nan"),
        ({"vehicle_depots": ["west", "north"]}, "a vehicle has the depot north"),
    ],
)
def test_malformed_times_fleets_and_matrices_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        validate(problem(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"customers": {"closes": 39}}, "^customer 3 .* closes at 39: .* from depot east arrives at 40$"),
        ({"customers": {"closes": 59}, "depots": {"vehicles": [2, 0]}}, "from depot west arrives at 60"),
        ({"customers": {"closes": 59}, "depots": {"capacity": [20, 3]}}, "from depot west arrives at 60"),
        (
            {"customers": {"closes": 59}, "depots": {"already_open": [1, 0]}, "max_depots": 1},
            "from depot west arrives at 60",
        ),
        ({"customers": {"service_time": 2}, "max_duration": 81}, "duration of 81: .* depot east lasts 82"),
        (
            {"customers": {"opens": 70}, "depots": {"closes": 109}},
            "east is back at 110, after it closes at 109",
        ),
        (
            {"depots": {"vehicles": [1, 0]}},
            "demand is 12, but the fleet carries at most 10: 1 vehicle of capacity",
        ),
        (
            {"depots": {"vehicles": 1}, "max_depots": 1},
            "the fleet that the limit of 1 allows carries at most 10",
        ),
        (
            {"depots": {"vehicles": 1}, "customers": {"demand": 6}},
            "3 customers each fill over half .* 2 vehicles",
        ),
        (
            {"depots": {"vehicles": [1, 9], "capacity": [99, 1]}},
            "demand is 12, above .* whichever is less, 11",
        ),
        ({"depots": {"vehicles": 0}}, "no depot has a vehicle"),
    ],
)
def test_what_cannot_be_served_is_named_with_figures(changes, message):
    with pytest.raises(InfeasibleError, match=message):
        validate(problem(**changes))


def test_each_unservable_customer_has_its_own_reason():
    with pytest.raises(InfeasibleError) as refusal:
        validate(problem({"demand": [11, 1, 1], "closes": [99, 19, 99]}, max_duration=50))
    count, first, second, third = str(refusal.value).splitlines()
    assert count == "3 customers cannot be served:"
    assert "customer 1 has a demand of 11" in first
    assert "customer 2 cannot be reached" in second
    assert "customer 3 cannot be served within the longest duration" in third


@pytest.mark.parametrize(
    "changes",
    [
        {"customers": {"closes": 40, "service_time": 2}, "depots": {"closes": 82}, "max_duration": 82},
        {"customers": {"closes": 60}, "depots": {"opens": [0, 50]}},
        {"customers": {"opens": 1_000}, "max_duration": 80},
        {"customers": {"demand": [5, 5, 10]}, "depots": {"vehicles": 1}},
    ],
)
def test_a_problem_at_its_limits_is_accepted(changes):
    assert validate(problem(**changes)) is None


@pytest.mark.parametrize(("most_pairs", "count"), [(10**8, "30"), (50, "at least 25")])
def test_many_customers_are_tried_at_their_nearest_depot_and_then_at_all(monkeypatch, most_pairs, count):
    monkeypatch.setattr(reach, "_PAIRS_AT_ONCE", 8)
    monkeypatch.setattr(reach, "_MOST_PAIRS", most_pairs)
    customers = {"coordinates": [(90, 0)] * 40, "closes": [89] * 30 + [90] * 10}
    with pytest.raises(InfeasibleError, match=rf"(?s)^{count} customers .*customer 20 .*and \d+ more$"):
        validate(problem(customers, {"opens": [0, 500]}))


@pytest.mark.parametrize(
    ("metric", "step"),
    [(Metric.NEAREST_INTEGER, 1.4), (Metric.TENTHS_DOWN, 1.09), (Metric.THOUSANDTHS, 1.0004)],
)
def test_rounding_can_make_a_way_past_others_quicker(metric, step):
    customers = {"coordinates": [(step * k, 0) for k in (1, 2, 3)], "demand": 1, "closes": 3}
    chain = problem(customers, metric=metric)
    assert evaluate(chain, RouteSet.from_lists([(0, [0]), (0, [1]), (0, [2])])).sentences
    assert not evaluate(chain, RouteSet.from_lists([(0, [0, 1, 2])])).sentences
    assert validate(chain) is None
    with pytest.raises(InfeasibleError, match="customer 3 cannot be reached"):
        validate(problem(customers | {"service_time": 1}, metric=metric))


def test_with_a_matrix_a_customer_is_refused_only_if_no_route_serves_it():
    """Random matrices break the triangle inequality. Every order of every subset is tried."""
    rng = np.random.default_rng(0)
    orders = [order for size in (1, 2, 3) for order in permutations(range(3), size)]
    refusals = shortcuts = 0
    for _ in range(60):
        times = {"demand": 1, "service_time": rng.integers(0, 2, 3), "closes": rng.integers(4, 25, 3)}
        case = problem(times, metric="matrix", distances=rng.integers(0, 6, (5, 5)) ** 2, max_duration=25)
        served = [
            order
            for order in orders
            for depot in (0, 1)
            if not evaluate(case, RouteSet.from_lists([(depot, order)])).broken_limits
        ]
        shortcuts += any((row,) not in served for order in served for row in order)
        try:
            validate(case)
        except InfeasibleError as refusal:
            refusals += 1
            assert not any(f"customer {row + 1} " in str(refusal) for order in served for row in order)
    assert refusals > 3 and shortcuts > 3


def test_under_a_matrix_equal_coordinates_do_not_make_customers_sites():
    customers = Customers(coordinates=np.zeros((2, 2)), demand=1)
    plain = Problem(customers=customers, depots=Depots.at(customers, 1), vehicle_capacity=1)
    assert plain.depots_at_customers
    assert not replace(plain, metric=Metric.MATRIX, distances=np.ones((4, 4))).depots_at_customers
