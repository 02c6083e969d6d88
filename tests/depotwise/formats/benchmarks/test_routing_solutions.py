"""Times in a JSON solution, and CVRPLIB's .sol files."""

import json
from dataclasses import replace

import pytest

from depotwise.formats import check_solution_path, read_solution, write_solution
from depotwise_solver.check import certify, evaluate
from depotwise_solver.errors import InputError
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet


def problem(customers=(3, 4, 5), depots=(1, 2), vehicles=2, **rest):
    """Customers at 1, 2 and 9, and depots at 0 and 10."""
    return Problem(
        customers=Customers(ids=customers, coordinates=[(1, 0), (2, 0), (9, 0)], demand=1),
        depots=Depots(ids=depots, coordinates=[(0, 0), (10, 0)][: len(depots)], vehicles=vehicles),
        vehicle_capacity=5,
        **rest,
    )


def written(path, case, routes):
    routes = RouteSet.from_lists(routes)
    write_solution(certify(case, Outcome(routes, evaluate(case, routes).cost)), path)
    return path.read_text()


def listed(routes):
    return sorted((depot, visits.tolist()) for depot, visits in routes)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.sol"


def test_json_has_the_times_of_routes_and_stops(tmp_path):
    case = problem()
    case = replace(
        case, customers=replace(case.customers, opens=[0, 9, 0], closes=[3, 20, 20], service_time=1)
    )
    document = json.loads(written(tmp_path / "plan.json", case, [(0, [0, 1]), (1, [2])]))
    route = document["routes"][0]
    assert (route["departure"], route["return"], route["duration"]) == (2, 12, 10)
    assert route["stops"] == [
        {"customer": 3, "arrival": 3, "wait": 0, "start": 3},
        {"customer": 4, "arrival": 5, "wait": 4, "start": 9},
    ]
    assert document["depots"][0]["vehicles"] == 2


@pytest.mark.parametrize(
    ("case", "last_depot", "text"),
    [
        (problem((2, 3, 4), (1,)), 0, "Route #1: 2 1\nRoute #2: 3\nCost 22\n"),
        (problem((1, 2, 3), (0,)), 0, "Route #1: 2 1\nRoute #2: 3\nCost 22\n"),
        (problem((1, 2, 4), (3,)), 0, "Route #1: 1 0\nRoute #2: 3\nCost 22\n"),
        (
            problem(vehicle_depots=[2, 2, 1, 1]),
            1,
            "Route #1: 4\nRoute #2:\nRoute #3: 3 2\nRoute #4:\nCost 6\n",
        ),
        (problem(route_cost=0.125), 1, "Route #1: 3 2\nRoute #2: 4\nDepots: 1 2\nCost 6.25\n"),
        (problem((1, 2, 3), (0, 1)), 0, "Route #1: 1 0\nRoute #2: 2\nDepots: 0 0\nCost 22\n"),
        (problem(vehicle_depots=[1, 2]), 0, "Route #1: 3 2\nRoute #2: 4\nDepots: 1 1\nCost 22\n"),
    ],
)
def test_a_sol_file_is_written_and_read_back(path, case, last_depot, text):
    routes = [(0, [1, 0]), (last_depot, [2])]
    assert written(path, case, routes) == text
    stated = read_solution(path, case)
    assert listed(stated.routes) == routes
    assert stated.agrees_with(evaluate(case, stated.routes).cost, case.metric)


def test_pyvrps_numbers_are_understood_where_the_depots_have_the_last_ids(path):
    path.write_text("Route #1: 3 2\nroute 2 : 4\n\nCost: 6\nTime 0.2\n")
    case = problem((1, 2, 3), (4, 5), vehicle_depots=[4, 5])
    assert listed(read_solution(path, case).routes) == [(0, [1, 0]), (1, [2])]


@pytest.mark.parametrize(
    ("stated", "cost", "metric", "agrees"),
    [
        ("828.94", 828.9369, Metric.EUCLIDEAN, True),
        ("828.93", 828.9369, Metric.EUCLIDEAN, False),
        ("829", 828.9369, Metric.EUCLIDEAN, False),
        ("828937", 828.937, Metric.THOUSANDTHS, True),
        ("828938", 828.937, Metric.THOUSANDTHS, False),
        ("828937", 828.937, Metric.EUCLIDEAN, False),
        ("8273", 827.3, Metric.TENTHS_DOWN, True),
    ],
)
def test_a_stated_cost_must_hold_to_its_last_digit(path, stated, cost, metric, agrees):
    path.write_text(f"Route #1: 1 2 3\nCost {stated}\n")
    assert read_solution(path, problem((2, 3, 4), (1,))).agrees_with(cost, metric) == agrees


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Route #1: 2\nRoute #2: 3 9\n", "line 2: 9 stands for the id 10, which no customer has"),
        ("Route #1: 2 x\n", "line 1: 'x' is not the number of a node"),
        ("Route #1: 2\n3 4\n", "line 2: expected `Route"),
        ("Route #1: 2\nRoute two: 3\n", "line 2: expected `Route"),
        ("Route #3: 2\n", "line 1: route #3 has no vehicle"),
        ("Route #1: 2\nCost much\n", "line 2: the cost is 'much'"),
        ("Route #1: 2\nCost nan\n", "line 2: the cost must be finite"),
        ("Route #1: 2\nCost 1\nCost 2\n", "line 3: Cost repeats line 2"),
        ("Route #1: 2\nDepots: 1 2\n", "line 2: there are 2 depots for 1 route"),
        ("Route #1: 2\nDepots: 7\n", "line 2: the problem has no depot 7"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=rf"plan\.sol: {message}"):
        read_solution(path, problem(vehicle_depots=[1, 2]))


def test_the_depot_of_a_route_is_never_guessed(path):
    path.write_text("Route #1: 2 3 4\n")
    with pytest.raises(InputError, match="needs a line `Depots:`"):
        read_solution(path, problem())


def test_text_ids_are_refused_before_solving_and_leave_no_file(path):
    case = problem(("a", "b", "c"))
    with pytest.raises(InputError, match=r"plan\.sol: .* whole numbers"):
        check_solution_path(path, case)
    with pytest.raises(InputError, match=r"plan\.sol: .* whole numbers"):
        written(path, case, [(0, [0, 1, 2])])
    assert not list(path.parent.iterdir())
