import math

import numpy as np
import pytest

from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.validation import validate

GLOBE = Metric.GRS80_CHORD


def problem(customers=None, depots=None, **rest):
    """Three customers of demand 4, and three sites."""
    places = [(0, 0), (1, 0), (2, 0)]
    return Problem(
        customers=Customers(**{"coordinates": places, "demand": 4} | (customers or {})),
        depots=Depots(**{"coordinates": places} | (depots or {})),
        **{"vehicle_capacity": 10} | rest,
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"customers": {"coordinates": []}}, "no customers"),
        ({"depots": {"coordinates": []}}, "no depots"),
        ({"customers": {"ids": ["a", "b", "a"]}}, "customer a repeats the id of row 0"),
        ({"depots": {"ids": [5, 6, 6]}}, "depot 6 repeats the id of row 1"),
        ({"customers": {"coordinates": [(0, math.nan)]}}, "customer 1 has the y nan"),
        ({"depots": {"coordinates": [(math.inf, 0)]}}, "depot 1 has the x inf"),
        ({"depots": {"coordinates": [(1e200, 0)]}}, "x 1e.200, which is not between"),
        (
            {"customers": {"coordinates": [(0, 90.5)]}, "metric": GLOBE},
            "latitude 90.5, which is off the globe",
        ),
        ({"depots": {"coordinates": [(-181, 0)]}, "metric": GLOBE}, "longitude -181, which is off the globe"),
        ({"customers": {"demand": [1, -2, 1]}}, "customer 2 has the demand -2, which is negative"),
        ({"depots": {"capacity": [1, 1, math.nan]}}, "depot 3 has the capacity nan"),
        ({"depots": {"opening_cost": math.inf}}, "opening cost inf"),
        ({"vehicle_capacity": 0}, "vehicle capacity must be positive"),
        ({"vehicle_capacity": math.nan}, "vehicle capacity must be positive"),
        ({"route_cost": -1}, "the route cost must be"),
        ({"max_depots": 0}, "limit on depots"),
        ({"max_depots": 1.5}, "limit on depots"),
    ],
)
def test_a_malformed_problem_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        validate(problem(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"customers": {"demand": [1, 11, 1]}},
            "customer 2 has a demand of 11, above the vehicle capacity, 10",
        ),
        (
            {"customers": {"demand": [1, 1, 6]}, "depots": {"capacity": 5}},
            "6, above the largest depot capacity, 5",
        ),
        ({"depots": {"capacity": [4, 4, 3]}}, "total demand is 12, above the total depot capacity, 11"),
        ({"depots": {"capacity": [5, 4, 6]}, "max_depots": 2}, "12, above .* limit of 2 allows, 11"),
        ({"depots": {"capacity": [1, 9, 9], "already_open": [1, 0, 0]}, "max_depots": 2}, "allows, 10"),
        (
            {"depots": {"already_open": True}, "max_depots": 2},
            "3 depots are already open, over the limit of 2",
        ),
    ],
)
def test_a_provably_infeasible_problem_is_refused_with_figures(changes, message):
    with pytest.raises(InfeasibleError, match=message):
        validate(problem(**changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"depots": {"capacity": 4}, "vehicle_capacity": 4},
        {"depots": {"capacity": [4, 1, 8]}, "max_depots": np.int64(2)},
        {"customers": {"demand": 0.1}, "depots": {"capacity": [0.3, 0, 0]}},
        {"customers": {"demand": 0}, "depots": {"capacity": 0}},
        {"depots": {"already_open": True}, "max_depots": 3},
        {"customers": {"coordinates": [(180, 90), (-180, -90)]}, "metric": GLOBE},
    ],
)
def test_a_problem_at_its_limits_is_accepted(changes):
    assert validate(problem(**changes)) is None
