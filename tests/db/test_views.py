"""The views of a solution's stops, depots and costs."""

import numpy as np
import pytest

from depotwise_db.storage import view_rows
from tests.solver.network import TWO_DEPOTS, E, W, network, solved


@pytest.fixture
def rows(database, job, monkeypatch):
    """Call it with a problem for the rows of the three views, which come from several blocks."""
    monkeypatch.setattr(view_rows, "_ROWS_PER_BLOCK", 1)

    def succeed(problem, routes=TWO_DEPOTS):
        job.succeed(problem, solved(problem, routes))
        views = "job_stops ORDER BY route, stop", "job_depots ORDER BY depot", "job_costs"
        return [database.run(f"SELECT * FROM {view}") for view in views]

    return succeed


def test_the_views_have_each_stop_site_and_term(rows):
    stops, depots, costs = rows(network())
    assert [tuple(row)[1:] for row in stops] == [
        (1, 1, "W", "a", 3, 0, 1, 3, 67, None, None),
        (1, 2, "W", "b", 3, 4, 3, 4, 161, None, None),
        (2, 1, "E", "c", 20, 2, 4, 2, 108, None, None),
    ]
    assert [tuple(row)[1:] for row in depots] == [
        ("E", True, 20, 0, 1, 1, 40, None, 20, 0, 0, 20, 20, 40, 100),
        ("M", False, 10, 0, 0, 0, 0, 100, 0, 16, 0, 0, 0, 0, 16),
        ("W", True, 0, 0, 1, 2, 40, 100, 40, 0, 40, 0, 20, 120, 220),
    ]
    assert {row.term: row.cost for row in costs} == solved(network(), TWO_DEPOTS).costs


def test_a_matrix_alone_gives_no_coordinates_and_windows_give_times(rows):
    places = {"coordinates": None}
    problem = network(places, places | {"opens": [0, 7, 0]}, metric="matrix", distances=1 - np.eye(6))
    stops, depots, _ = rows(problem)
    assert {(row.x, row.y) for row in (*stops, *depots)} == {(None, None)}
    assert [(row.arrival, row.service_start) for row in stops] == [(6, 6), (7, 7), (1, 1)]


def test_each_part_of_a_split_demand_has_its_own_figures_though_the_check_reorders_the_routes(rows):
    problem = network(customers={"demand": [1, 3, 6]}, split=True)
    stops, *_ = rows(problem, [(W, [0, 1]), (E, [3]), (E, [2])])
    assert [(row.customer, row.x, row.demand) for row in stops] == [
        ("c", 20, 4),
        ("a", 3, 1),
        ("b", 3, 3),
        ("c", 20, 2),
    ]
