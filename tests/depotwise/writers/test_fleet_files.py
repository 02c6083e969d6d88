"""Vehicles, trips and the unserved in the files that are read back: JSON and .sol."""

import json
from dataclasses import fields, replace

import numpy as np
import pytest

from depotwise import load_solution
from depotwise.formats import read_solution, read_start
from depotwise_solver.errors import DepotwiseError, InputError
from depotwise_solver.model.problem import taken
from depotwise_solver.model.route_set import UNDECIDED
from depotwise_solver.model.skipped_row import SkippedRow
from depotwise_solver.model.vehicles import Vehicles


def with_table(made, **changes):
    table = {field.name: getattr(made.problem.vehicles, field.name) for field in fields(Vehicles)}
    return replace(made.problem, vehicles=Vehicles(**table | changes))


def saved(made, name, text):
    (made.folder / name).write_text(text)
    return made.folder / name


def test_json_has_vehicles_loads_and_the_unserved(fleet):
    document = json.loads(fleet.write("plan.json").read_text())
    keys = "vehicle_type", "vehicle", "load", "loads", "pickup", "peak_load"
    assert [[route[key] for key in keys] for route in document["routes"]] == [
        ["van", 1, 9, {"volume": 3}, 6, 11],
        ["van", 1, 8, {"volume": 3}, 0, 8],
        ["truck", 3, 15, {"volume": 6}, 0, 15],
    ]
    assert [each["customer"] for each in document["unserved"]] == [5, 6]
    assert document["unserved"][1]["reason"] == "It needs the skills crane, and no vehicle has them all."
    costs = {term: cost for term, cost in document["costs"].items() if cost}
    assert costs == {"opening": 110, "travel": 30, "vehicles": 130, "time": 67, "unserved": 57}


@pytest.mark.parametrize("name", ["plan.json", "plan.sol"])
@pytest.mark.parametrize("plan", ["fleet", "idle"])
def test_a_file_loads_as_it_was_written(request, plan, name):
    made = request.getfixturevalue(plan)
    loaded = load_solution(made.write(name), made.problem)
    assert list(loaded.routes) == list(made.solution.routes)
    assert (list(loaded.unserved), loaded.costs) == (list(made.solution.unserved), made.solution.costs)
    assert not loaded.notes


@pytest.mark.parametrize("name", ["plan.json", "plan.sol"])
def test_a_start_keeps_vehicles_and_trips(fleet, name):
    routes = read_start(fleet.write(name), fleet.problem).routes
    assert (routes.types.tolist(), routes.follows.tolist()) == ([0, 0, 1], [False, True, False])


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ({"depot": ["1", "2"]}, "Route #1: 1 2 0 3\nRoute #2:\nRoute #3: 4\n"),
        ({}, "Route #1: 1 2 0 3\nRoute #3: 4\nDepots: 1 2\n"),
        ({"depot": ["1", "2"], "count": np.inf}, "Route #1: 1 2 0 3\nRoute #2: 4\nTypes: 1 2\n"),
    ],
)
def test_a_sol_file_says_only_what_the_table_leaves_open(fleet, case, table, text):
    routes = read_start(fleet.write("plan.json"), fleet.problem).routes
    made = case(with_table(fleet, **table), routes)
    assert made.write("plan.sol").read_text() == f"{text}Cost 394\n"
    assert list(load_solution(made.folder / "plan.sol", made.problem).routes) == list(made.solution.routes)


@pytest.mark.parametrize(
    ("table", "text", "error"),
    [
        ({}, "Route #6: 1\nDepots: 1", "line 1: route #6 has no vehicle: they count from 1 to 5"),
        ({}, "Route #1: 1\nRoute #1: 2", "line 2: route #1 repeats line 1"),
        ({}, "Route #3: 1", "needs a line `Depots:`"),
        ({}, "Route #1: 1\nTypes: 3", "line 2: the table of vehicles has no row 3"),
        ({"count": np.inf}, "Route #1: 1", "needs a line `Types:`"),
    ],
)
def test_a_sol_file_whose_vehicles_are_unclear_is_refused(fleet, table, text, error):
    with pytest.raises(InputError, match=error):
        load_solution(saved(fleet, "plan.sol", text), with_table(fleet, **table))


def test_a_fault_names_the_vehicle_and_its_trip(fleet):
    path = saved(fleet, "plan.sol", "Route #2: 1 0 2 3\nRoute #4: 4\nDepots: 1 2")
    with pytest.raises(DepotwiseError, match=r"route 2 \(trip 2\) carries 13, over"):
        load_solution(path, fleet.problem)


def test_trips_of_a_vehicle_may_stand_apart_and_it_may_have_a_name(fleet):
    routes = [
        {"depot": 1, "customers": [1, 2], "vehicle_type": "van", "vehicle": "KS-1"},
        {"depot": 2, "customers": [4], "vehicle_type": "truck"},
        {"depot": 1, "customers": [3], "vehicle_type": "van", "vehicle": "KS-1"},
    ]
    loaded = load_solution(saved(fleet, "plan.json", json.dumps({"routes": routes})), fleet.problem)
    assert list(loaded.routes) == list(fleet.solution.routes)


def test_an_unknown_type_is_refused_but_in_a_start(fleet):
    path, problem = fleet.write("plan.json"), with_table(fleet, type=["van", "lorry"])
    with pytest.raises(InputError, match=r"no vehicle type 'truck' \(route 3\)"):
        load_solution(path, problem)
    assert read_start(path, problem).routes.types.tolist() == [0, 0, UNDECIDED]


def test_trips_stay_together_when_a_stop_is_skipped(fleet):
    customers = taken(fleet.problem.customers, np.array([0, 2, 3, 4, 5]))
    problem = replace(fleet.problem, customers=customers, skipped_rows=(SkippedRow("customer", "2", "", ""),))
    routes = load_solution(fleet.write("plan.json"), problem).routes
    assert [(route.vehicle, route.customers) for route in routes] == [(1, (1,)), (1, (3,)), (3, (4,))]


@pytest.mark.parametrize(
    ("cost", "agrees"), [("3.94", True), ("394.00", True), ("3.95", False), ("4", False)]
)
def test_a_sol_file_may_state_a_hundredth_of_the_cost(fleet, cost, agrees):
    path = saved(fleet, "plan.sol", f"Route #1: 1 2 0 3\nRoute #3: 4\nDepots: 1 2\nCost: {cost}")
    assert read_solution(path, fleet.problem).agrees_with(394, fleet.problem.metric) is agrees
