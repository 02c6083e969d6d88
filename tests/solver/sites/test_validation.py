"""Rules for sites that are malformed or contradict each other.

Customers a and b, of demands 4 and 5, lie 3 and 5 from depot 7. Customer 007, of 3, lies 1 from depot 8.
"""

from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.validation import validate
from tests.solver.problems import scattered
from tests.solver.sites.test_check import changed


def refusal(kind, max_depots=None, **rules):
    with pytest.raises(kind) as raised:
        validate(replace(changed(**rules), max_depots=max_depots), lambda _, field, row: f"{field}[{row}]")
    return str(raised.value)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"status": ["", "open", ""]}, "status[1]: depot 8 has the status 'open'; choose from candidate,"),
        ({"handling_cost": [0, 0, -1]}, "depot 9 has the handling cost -1, which is negative"),
        ({"closing_cost": np.inf}, "depot 7 has the closing cost inf, which is above"),
        ({"radius": np.nan}, "depot 7 has the radius nan, which is not a number"),
        (
            {"status": "closed", "already_open": [0, 1, 0]},
            "depot 8 is already open, but its status is closed",
        ),
        ({"min_load": [0, 10, 0]}, "min_load[1]: depot 8 has a least load of 10, above its capacity of 9"),
        ({"allowed_depots": ["", "7,8", ""]}, "allowed_depots[1]: customer b allows the depot '7,8', which"),
        ({"allowed_depots": ["7", ";", ""]}, "customer b has a list of allowed depots that names none"),
        ({"min_depots": 1.5}, "the least number of depots must be a whole number"),
        ({"periods": 0}, "the number of periods must be a number from 0.001 to"),
    ],
)
def test_a_malformed_rule_is_named_with_its_row(rules, message):
    assert message in refusal(InputError, **rules)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"status": "closed"}, "no site may open"),
        (
            {"status": ["fixed", "", "fixed"], "max_depots": 1},
            "2 depots must be open, over the limit of 1:\n  status[0]: depot 7\n  status[2]: depot 9",
        ),
        (
            {"status": ["fixed", "", ""], "already_open": [0, 0, 1], "group": ["x", "", "x"]},
            "only one site of the group x may open, but 2 must be open:\n  group[0]: depot 7\n  group[2]",
        ),
        (
            {"allowed_depots": ["7", "", "8"], "group": "x"},
            "but 2 must be open, or are the only ones that some customers allow:\n  group[0]",
        ),
        (
            {"allowed_depots": ["", "", "8"], "status": ["", "closed", ""]},
            "allowed_depots[2]: customer 007 allows only 8, of which none can open",
        ),
        (
            {"radius": 4},
            "b is beyond the radius of every depot that may open: depot 7 is 5 away, with a radius of 4",
        ),
        ({"radius": 6, "allowed_depots": ["8", "", ""]}, "every depot that it allows: depot 8 is 7 away"),
        (
            {"allowed_depots": "7"},
            "7 is the only one that may serve 3 customers, with a demand of 12, above its capacity of 9",
        ),
        (
            {"allowed_depots": ["", "8;9", ""], "capacity": [20, 4, 4]},
            "customer b has a demand of 5, above the capacity of each depot that may serve it",
        ),
        (
            {"min_depots": 3, "max_depots": 2},
            "at least 3 depots must have a route, but the limit on depots is 2",
        ),
        (
            {"min_depots": 3, "group": ["x", "x", ""]},
            "statuses, groups, least loads and vehicles allow only 2",
        ),
        (
            {"status": ["", "fixed", ""], "min_load": [0, 4, 0], "radius": 5},
            "depot 8 must be open and serve at least 4, but the customers that it may serve need 3",
        ),
        (
            {"status": ["fixed", "fixed", ""], "min_load": 7},
            "must be open add up to 14, above the total demand of 12:\n  min_load[0]: depot 7\n  min_load[1]",
        ),
        ({"min_depots": 2, "min_load": 7}, "the least loads of any 2 depots add up to 14 or more"),
        ({"group": "x"}, "12, above the total depot capacity that the rules for sites allow, 9"),
        (
            {"periods": 3, "capacity": [15, 10, 10]},
            "the total demand is 36 in 3 periods, above the total depot",
        ),
    ],
)
def test_a_contradiction_is_named_with_its_rows(rules, message):
    assert message in refusal(InfeasibleError, **rules)


def test_the_one_customer_out_of_reach_is_found_among_many():
    """Too many for all pairs at once. Most customers are beyond their nearest site's radius."""
    problem = scattered(6000, sites=50, radius=[1] * 49 + [150])
    validate(problem)
    lists = np.where(np.arange(6000) == 4321, "1;2", "")
    with pytest.raises(
        InfeasibleError, match=r"^customer 4322 is beyond the radius of every depot that it allows"
    ):
        validate(replace(problem, customers=replace(problem.customers, allowed_depots=lists)))
