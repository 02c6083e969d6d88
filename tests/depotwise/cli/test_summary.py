import re

import numpy as np
import pytest

from depotwise import Customers, Depots, Problem
from depotwise.cli.output.summary import summarise
from depotwise.figures import amount, duration
from depotwise_solver.check import certify
from depotwise_solver.model.outcome import CostedOption, Outcome
from depotwise_solver.model.route_set import RouteSet


@pytest.fixture
def summary():
    """Each of 20 customers has a depot of its own, and customer n fills n% of it. Site 21 stays closed."""
    places = np.column_stack([np.arange(21), np.zeros(21)])
    problem = Problem(
        customers=Customers(coordinates=places[:20], demand=np.arange(1, 21)),
        depots=Depots(coordinates=places, opening_cost=5, capacity=100),
        vehicle_capacity=50,
    )
    routes = RouteSet.from_lists((row, [row]) for row in range(20))
    runner_up = CostedOption(np.arange(2, 21), 112.5)
    return summarise(certify(problem, Outcome(routes, 100, runners_up=(runner_up,), notes=("No bound.",))))


def test_many_depots_are_cut_to_the_fullest(summary):
    assert re.findall(r"^(\d+) +1 +\1 +100 +\1.0%$", summary, re.MULTILINE) == list(map(str, range(6, 21)))
    assert "and 5 more" in summary


def test_a_runner_up_shows_how_it_differs(summary):
    assert re.search(r"112.50 +\+12.50% +19 +21 +1,2\n", summary)


def test_notes_come_last(summary):
    assert summary.endswith("Note: No bound.")


@pytest.mark.parametrize(
    ("value", "text"), [(54793, "54,793"), (424.899, "424.90"), (81503943.4, "81,503,943"), (0.004, "0.004")]
)
def test_amounts_keep_the_digits_that_matter(value, text):
    assert amount(value) == text


@pytest.mark.parametrize(
    ("seconds", "text"), [(-1, "0.0 s"), (2.34, "2.3 s"), (59.99, "1 min 00 s"), (7500, "2 h 05 min")]
)
def test_durations_use_the_fitting_unit(seconds, text):
    assert duration(seconds) == text
