"""Vehicles, trips, loads of each kind and the unserved, in the tables, the pictures and the terminal."""

import csv
import json
from dataclasses import replace

import openpyxl
import pyarrow.parquet as pq
import pytest

from depotwise import Customers, Depots, Problem, load_solution
from depotwise.cli.output.description import describe, first_customers
from depotwise.cli.output.summary import summarise
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.vehicles import Vehicles

NO_CRANE = "It needs the skills crane, and no vehicle has them all."


def columns(path, *names):
    with path.open(encoding="utf-8-sig") as file:
        return [",".join(row[name] for name in names) for row in csv.DictReader(file)]


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_stops_have_their_vehicles_and_end_with_the_unserved(fleet):
    path = fleet.write("plan.csv")
    names = "customer", "route", "vehicle_type", "vehicle", "trip", "load_volume", "pickup", "unserved_cost"
    assert columns(path, *names) == [
        "1,1,van,1,1,1,6,",
        "2,1,van,1,1,2,0,",
        "3,2,van,1,2,3,0,",
        "4,3,truck,3,1,6,0,",
        "5,,,,,1,0,7",
        "6,,,,,1,0,50",
    ]
    assert columns(path, "unserved_reason", "name")[3::2] == [",Mill", f"{NO_CRANE},Yard"]


def test_a_route_is_as_full_as_its_own_vehicle(fleet):
    names = "used_percent", "used_volume_percent", "peak_load", "cost"
    assert columns(fleet.write("plan.routes.csv"), *names) == [
        "75,75,11,109",
        "66.667,75,8,10",
        "75,75,15,108",
    ]


def test_a_vehicle_sums_up_its_trips_and_its_reload(fleet):
    names = (
        "vehicle",
        "trips",
        "load",
        "distance_km",
        "duration_min",
        "return",
        "vehicle_cost",
        "time_cost",
        "cost",
    )
    assert columns(fleet.write("plan.vehicles.csv"), *names) == [
        "1,2,17,22,67,09:07,30,67,119",
        "3,1,15,4,14,08:14,100,0,108",
    ]


def test_the_fleet_has_each_type_at_each_depot_and_idle_types(fleet, idle):
    names = "vehicle_type", "depot", "vehicles", "available", "available_in_network", "trips"
    assert columns(fleet.write("plan.fleet.csv"), *names) == ["van,1,1,2,,2", "truck,2,1,,3,1"]
    assert columns(idle.write("plan.fleet.csv"), *names) == ["van,1,0,2,,0", "truck,,0,,3,0"]


def test_the_depots_and_the_unserved_share_the_whole_cost(fleet):
    names = "vehicles_used", "load_volume", "vehicle_cost", "time_cost", "cost"
    assert columns(fleet.write("plan.depots.csv"), *names) == ["1,6,30,67,169", "1,6,100,0,168"]
    assert columns(fleet.write("plan.unserved.csv"), "customer", "cost", "name") == ["5,7,Farm", "6,50,Yard"]
    assert fleet.solution.cost == 169 + 168 + 57


def test_a_plain_problem_has_no_further_tables(shops):
    assert shops.write("big.fleet.csv").read_bytes() == shops.write("plan.csv").read_bytes()


def test_the_workbook_and_parquet_have_the_further_tables(fleet):
    book = openpyxl.load_workbook(fleet.write("plan.xlsx"))
    assert book.sheetnames == ["Stops", "Routes", "Depots", "Vehicles", "Fleet", "Unserved", "Summary"]
    assert book["Unserved"]["B3"].value == NO_CRANE
    assert pq.read_table(fleet.write("plan.parquet"))["vehicle"].to_pylist() == [1, 1, 1, 3, None, None]


def test_geojson_tells_the_unserved_apart(fleet):
    features = [
        each["properties"] for each in json.loads(fleet.write("plan.geojson").read_text())["features"]
    ]
    assert [(each["vehicle"], each["trip"]) for each in features[:3]] == [(1, 1), (1, 2), (3, 1)]
    unserved = [each for each in features if each["kind"] == "unserved customer"]
    assert [each["customer"] for each in unserved] == [5, 6]
    assert unserved[1]["unserved_reason"] == NO_CRANE


def test_the_picture_names_the_fleet_and_the_unserved(fleet):
    text = fleet.write("plan.svg").read_text()
    for part in ("2 vehicles", "2 unserved", "van 1 of 2 (2 trips)", "△ unserved", NO_CRANE):
        assert part in text


def test_a_customer_that_may_stay_unserved_is_no_fault(fleet):
    (fleet.folder / "today.sol").write_text("Route #1: 1 2\nRoute #3: 4\nDepots: 1 2")
    fleet.solution = load_solution(fleet.folder / "today.sol", fleet.problem, allow_faults=True)
    assert columns(fleet.write("plan.csv"), "customer", "faults", "unserved_cost")[3:] == [
        "3,customer 3 is not visited,",
        "5,,7",
        "6,,50",
    ]


@pytest.mark.parametrize("name", ["xlsx", "geojson", "svg", "csv", "parquet", "html"])
def test_a_solution_without_routes_shows_why(idle, name):
    path = idle.write(f"plan.{name}")
    if name == "xlsx":
        assert openpyxl.load_workbook(path)["Unserved"].max_row == 7
    elif name == "parquet":
        assert pq.read_table(path)["unserved_cost"].to_pylist() == [1] * 6
    else:
        assert "its skip cost of 1." in path.read_text()


def test_each_part_of_a_split_demand_is_shown_where_it_rides(case):
    """The rest rides first, in the van, and one full load stays behind."""
    problem = Problem(
        customers=Customers(coordinates=[(1, 0)], demand=[2.2 * 10.5], skip_cost=9),
        depots=Depots(coordinates=[(0, 0)]),
        vehicles=Vehicles(type=["van", "truck"], capacity=[4, 10]),
        split=True,
    )
    made = case(problem, RouteSet.from_lists([(0, [2]), (0, [1])]).driven_by([0, 1], [False, False]))
    assert columns(made.write("plan.csv"), "vehicle_type", "part", "demand") == [
        "van,3,3.1",
        "truck,2,10",
        ",1,10",
    ]
    assert load_solution(made.write("plan.json"), problem).routes.loads.tolist() == pytest.approx([3.1, 10])


def test_the_summary_has_terms_types_and_reasons(fleet, idle):
    lines = words(summarise(fleet.solution))
    assert {
        *("vehicles' fixed cost 130", "vehicles' time 67", "unserved customers 57"),
        *("Unserved 2", "Vehicles 2", "Load factor, volume 75.0%", "Pickups 6", "Longest duration 67 min"),
        *("van 1 of 2 2 3 22 119", "truck 1 of 3 1 1 4 108", f"Unserved: customer 6. {NO_CRANE}"),
    } <= set(lines)
    assert {"Routes 0", "Unserved 6", "van 0 of 2 0 0 0 0"} <= set(words(summarise(idle.solution)))


def test_the_description_has_the_vehicles_as_they_were_understood(fleet):
    problem = replace(fleet.problem, allow_unserved=True)
    lines = words(describe(problem, ()))
    assert {"Total volume 14", "Skills needed by 1 customer", "Skip cost 7 to 50, for 2 customers"} <= set(
        lines
    )
    assert lines[-3:] == [
        "type capacity capacity_volume count depot fixed_cost cost_per_km cost_per_hour max_trips "
        "reload_time",
        "van 12 4 2 1 30 1 60 2 15 min",
        "truck 20 8 3 - 100 2 0 1 0 min",
    ]
    assert "demand volume pickup skills skip_cost" in words(first_customers(problem))[0]
