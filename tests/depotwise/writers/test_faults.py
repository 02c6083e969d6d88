"""Routes that break rules, in the tables, the GeoJSON and the pictures."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from depotwise import Customers, Depots, DepotwiseError, InputError, Problem, load_solution
from depotwise.writers import faults
from depotwise.writers.colours import FAULT
from depotwise.writers.layout import lay_out
from depotwise.writers.placed import PlacedSolution

LEFT_OUT, TWICE, EMPTY, FORBIDDEN, HEAVY, FULL, CAP, FLEET, LATE, RETURN, LONG = EVERY = [
    "customer f is not visited",
    "customer e is visited 2 times",
    "route 4 is empty",
    "route 1 goes from customer b to customer c, which the matrix forbids",
    "route 1 carries 3, over the vehicle capacity of 2",
    "depot E serves 3, over its capacity of 2",
    "2 depots are open, over the limit of 1",
    "depot E runs 3 routes, but has 2 vehicles",
    "route 1 reaches customer b at 20, after its window closes at 15",
    "route 2 returns at 30, after depot E closes at 25",
    "route 1 lasts 40, over the longest duration of 35",
]


def rows(path, *columns):
    with path.open(encoding="utf-8-sig") as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


def texts(path):
    return [text.text for text in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_each_fault_is_in_the_rows_that_it_concerns(faulty):
    assert [fault.text for fault in faulty.solution.faults] == EVERY
    assert rows(faulty.write("a.csv"), "route", "customer", "faults", "route_faults", "depot_faults") == [
        ("1", "a", "", f"{HEAVY}; {LONG}", CAP),
        ("1", "b", LATE, f"{HEAVY}; {LONG}", CAP),
        ("1", "c", FORBIDDEN, f"{HEAVY}; {LONG}", CAP),
        ("2", "d", "", RETURN, east := f"{FULL}; {CAP}; {FLEET}"),
        ("2", "e", TWICE, RETURN, east),
        ("3", "e", TWICE, "", east),
        ("", "f", LEFT_OUT, "", ""),
    ]
    by_route = [f"{FORBIDDEN}; {HEAVY}; {LATE}; {LONG}", RETURN, "", EMPTY]
    assert rows(faulty.write("a.routes.csv"), "faults") == [(cell,) for cell in by_route]
    assert rows(faulty.write("a.depots.csv"), "faults") == [(CAP,), (east,)]


def test_a_workbook_opens_on_the_summary_of_the_faults(faulty):
    book = openpyxl.load_workbook(faulty.write("a.xlsx"))
    summary = [row[:2] for row in book.active.values]
    assert summary[2] == ("Warning", "Not a feasible plan: 11 faults")
    assert ("Customers", 5) in summary
    assert [value for item, value in summary if item == "Fault"] == EVERY
    assert len(book["Stops"].conditional_formatting) == 1


def test_a_feasible_plan_has_no_trace_of_faults(shops):
    shops.solution = load_solution(shops.write("plan.json"), shops.problem, allow_faults=True)
    assert shops.solution.faults == ()
    for name in ("a.csv", "a.routes.csv", "a.depots.csv", "a.summary.csv", "a.svg"):
        assert "fault" not in shops.write(name).read_text().lower()


def test_geojson_lists_the_faults_and_colours_their_features(faulty):
    collection = json.loads(faulty.write("a.geojson").read_text())
    assert collection["faults"] == EVERY
    red = [
        (properties["kind"], properties[properties["kind"]])
        for properties in (feature["properties"] for feature in collection["features"])
        if FAULT in (properties.get("stroke"), properties.get("marker-color"))
    ]
    assert red == [
        *(("route", number) for number in (1, 2, 4)),
        *(("customer", name) for name in "bceef"),
        *(("depot", name) for name in "WE"),
    ]


def test_a_picture_lists_the_faults_and_numbers_each_on_the_map(faulty):
    written = texts(faulty.write("a.svg"))
    assert {"Not a feasible plan: 11 faults", *EVERY} < set(written)
    on_the_map = written[: written.index("Depots and routes")]
    numbers = {int(word) for text in on_the_map for word in text.split(", ") if word.isdigit()}
    assert numbers == set(range(1, 12))


def test_a_picture_counts_what_it_does_not_list_and_hides_no_kind(drawn):
    customers = Customers(coordinates=np.mgrid[:30, :20].reshape(2, -1).T, demand=1)
    problem = Problem(customers=customers, depots=Depots(coordinates=[(0, 0)], ids=["D"]), vehicle_capacity=1)
    written = texts(drawn(problem, [("D", [1, 2])]).write("a.svg"))
    assert written[-3:] == ["578 more customers are left out", "599", written[-1]]
    assert written[-1].startswith("route 1 carries 2")


def test_forbidden_legs_are_found_from_to_and_between_stops(drawn, matrix_only):
    distances = matrix_only.problem.distances.copy()
    distances[3, 0] = distances[1, 3] = np.inf
    made = drawn(replace(matrix_only.problem, distances=distances), [("D", "acb")])
    placed = PlacedSolution(made.problem, made.solution)
    layout = lay_out(placed)
    (a, c, b), (depot,) = layout.stops, layout.depots
    assert faults.forbidden_legs(placed, layout) == pytest.approx(np.array([(depot, a), (a, c), (b, depot)]))


def test_a_customer_left_out_beyond_the_date_line_stays_near(drawn, one_route):
    made = drawn(one_route((179, 0), [(178, 0), (-179, 0)]).problem, [("D", [1])])
    layout = lay_out(PlacedSolution(made.problem, made.solution))
    assert (layout.stops - layout.depots)[:, 0] * 360 / 256 == pytest.approx([-1, 2])


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_table_with_faults_reads_back_with_them(drawn, matrix_only, name):
    """Each route has one row, so the row without a route could pass for a merged cell."""
    made = drawn(matrix_only.problem, [("D", "a"), ("D", "b")])
    again = load_solution(made.write(name), made.problem, allow_faults=True)
    assert [fault.text for fault in again.faults] == ["customer c is not visited"]


@pytest.mark.parametrize("name", ["a.json", "a.sol"])
def test_forms_that_cannot_show_faults_are_refused(faulty, name):
    with pytest.raises(InputError, match="only for routes that keep every rule"):
        faulty.write(name)
    assert not (faulty.folder / name).exists()


@pytest.mark.parametrize("routes", [[], [("D", "")]])
def test_routes_without_any_stop_are_refused(drawn, matrix_only, routes):
    with pytest.raises(DepotwiseError, match="customer a is not visited"):
        drawn(matrix_only.problem, routes)


def test_faults_drop_what_the_file_says_of_its_search(shops):
    found = load_solution(
        shops.write("plan.json"), replace(shops.problem, vehicle_capacity=0.25), allow_faults=True
    )
    assert (len(found.faults), found.runners_up, found.cost_history) == (1, (), None)
