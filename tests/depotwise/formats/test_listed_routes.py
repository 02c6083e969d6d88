"""A planner's routes, to check or to start from."""

import json

import pytest

from depotwise import write_solution
from depotwise.formats import read_solution, read_start
from depotwise_solver.check import certify, evaluate
from depotwise_solver.errors import InputError
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.route_set import RouteSet

ROUTES = [(1, [2, 0]), (0, [1])]
STOPS = "route,depot,stop,customer\nVan,E,1,=1+1\nVan,E,2,007\nBike,D,1,b\n"
FORMS = {
    "stops": STOPS,
    "by number": "Vehicle;Site;Seq;Customer ID\nVan;E;10;007\nBike;D;1;b\nVan;E;9;=1+1\n",
    "merged cells": "route,depot,customer\nVan,E,=1+1\n,,007\nBike,D,b\n",
    "depots as stops": "route,stop\nVan,E\nVan,=1+1\nVan,007\nVan,E\nBike,D\nBike,b\nBike,D\n",
    "lists": "route,depot,customers\nVan,E,=1+1 > 007\nBike,D,b\n",
    "through a spreadsheet": STOPS.replace("007", "7").replace("=1+1", "'=1+1"),
    "workbook": {
        "Notes": [["Week 12"]],
        "Plan": [line.split(",") for line in STOPS.replace("=", "'=").split()],
    },
}


@pytest.fixture
def problem(read_table):
    return read_table("id,x,y,demand\n007,1,1,1\nb,2,2,1\n=1+1,3,3,1\n", "id,x,y\nD,0,0\nE,5,5\n")


def as_lists(routes):
    return [(depot, visits.tolist()) for depot, visits in routes]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_routes(problem, saved, form):
    stated = read_solution(saved("routes", FORMS[form]), problem)
    assert (as_lists(stated.routes), stated.route_names) == (ROUTES, ["Van", "Bike"])


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json"])
def test_our_own_outputs_read_back(problem, tmp_path, name):
    routes = RouteSet.from_lists(ROUTES)
    write_solution(
        certify(problem, Outcome(routes, evaluate(problem, routes).cost)), tmp_path / name, problem
    )
    assert as_lists(read_solution(tmp_path / name, problem).routes) == ROUTES


def test_a_table_is_not_taken_for_a_sol_file(problem, saved):
    assert (
        as_lists(read_solution(saved("routes", STOPS.replace("Van", "Route 1: North")), problem).routes)
        == ROUTES
    )


def test_ids_under_a_plural_are_not_split(read_table, saved):
    problem = read_table("id,x,y,demand\nC-1,1,1,1\nC-2,2,2,1\n", "id,x,y\nD,0,0\n")
    stated = read_solution(saved("routes", "route,customers\n1,C-2\n1,C-1\n"), problem)
    assert as_lists(stated.routes) == [(0, [1, 0])]


def test_depots_may_number_their_routes_alike(problem, saved):
    stated = read_solution(saved("routes", STOPS.replace("Van", "1").replace("Bike", "1")), problem)
    assert (as_lists(stated.routes), stated.route_names) == (ROUTES, ["1 of E", "1 of D"])


def test_a_customer_without_a_route_is_left_out(problem, saved):
    stated = read_solution(saved("routes", STOPS.replace("Bike,D,1", ",,")), problem)
    assert as_lists(stated.routes) == ROUTES[:1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STOPS.replace(",b", ",z"), "row 4, column 'customer': 'z' is no customer"),
        (STOPS.replace(",D,", ",Z,"), "row 4, column 'depot': 'Z' is no depot"),
        (STOPS.replace(",D,", ",,"), "'Bike' is a route without a depot"),
        (STOPS.replace(",2,", ",1,"), "row 3, column 'stop': '1' is the number of another stop"),
        (STOPS.replace("depot", "base"), "no column holds the depot"),
        ("route,depot,stops\n1,D,2\n2,E,1\n", "'stops' only counts them"),
        (STOPS.replace("route", "run"), "no column holds the route"),
    ],
)
def test_bad_routes_are_refused_with_their_place(problem, saved, text, message):
    with pytest.raises(InputError, match=f"routes: .*{message}"):
        read_solution(saved("routes", text), problem)


@pytest.mark.parametrize(
    "text",
    [
        "run,depot,customer\n1,E,gone\n1,E,007\n2,shut,b\n",
        json.dumps(
            {"routes": [{"depot": "E", "customers": ["gone", "007"]}, {"depot": "shut", "customers": ["b"]}]}
        ),
    ],
)
def test_a_start_may_be_for_other_customers_and_depots(problem, saved, text):
    start = read_start(saved("routes", text), problem, columns={"route": "run"})
    assert as_lists(start.routes) == [(1, [0]), (-1, [1])]
    assert len(start.notes) == 3
