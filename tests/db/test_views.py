"""The views of a solution's stops, depots and costs."""

import numpy as np
import pytest

from depotwise_db.storage import view_rows
from depotwise_solver.check import certify, evaluate
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.vehicles import Vehicles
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
        ("E", True, 20, 0, 1, 1, 40, None, 20, 0, 0, 20, 20, 40, 100, 0, 0),
        ("M", False, 10, 0, 0, 0, 0, 100, 0, 16, 0, 0, 0, 0, 16, 0, 0),
        ("W", True, 0, 0, 1, 2, 40, 100, 40, 0, 40, 0, 20, 120, 220, 0, 0),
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


FLEET = Problem(
    customers=Customers(
        coordinates=[(3, 0), (0, 4), (9, 9)],
        demand=2,
        loads={"volume": [1, 3, 1]},
        pickup=[3, 0, 0],
        skip_cost=7,
    ),
    depots=Depots(coordinates=[(0, 0)]),
    vehicles=Vehicles(
        type="van", capacity=3, capacities={"volume": 3}, fixed_cost=30, cost_per_hour=2, max_trips=2
    ),
)


def succeed(job, routes):
    job.succeed(FLEET, certify(FLEET, Outcome(routes, evaluate(FLEET, routes).cost)))


def test_the_views_have_vehicles_trips_loads_and_the_unserved(database, job):
    succeed(job, RouteSet.from_lists([(0, [0]), (0, [1])]).driven_by([0, 0], [False, True]))
    routes = database.run("SELECT vehicle_type, vehicle, trip, loads, pickup, peak_load FROM job_routes")
    assert list(map(tuple, routes)) == [
        ("van", 1, 1, {"volume": 1}, 3, 3),
        ("van", 1, 2, {"volume": 3}, 0, 2),
    ]
    assert tuple(database.run("SELECT vehicle_cost, time_cost, cost FROM job_depots")[0]) == (30, 28, 72)
    (unserved,) = database.run("SELECT * FROM job_unserved")
    assert tuple(unserved)[1:-1] == ("3", 9, 9, 2, 7)
    assert "skip cost of 7" in unserved.reason


def test_a_solution_without_routes_has_only_unserved_customers(database, job, monkeypatch):
    monkeypatch.setattr(view_rows, "_ROWS_PER_BLOCK", 2)
    succeed(job, RouteSet.from_lists([]))
    views = "job_routes", "job_stops", "job_depots", "job_unserved"
    assert [len(database.run(f"SELECT * FROM {view}")) for view in views] == [0, 0, 0, 3]
    assert database.run("SELECT cost FROM job_costs WHERE term = 'unserved'")[0].cost == 21
