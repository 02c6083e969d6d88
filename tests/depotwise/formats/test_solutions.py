import json
import os
from dataclasses import replace

import numpy as np
import pytest

from depotwise.formats import check_solution_path, read_solution, write_solution
from depotwise_solver.check import certify, evaluate
from depotwise_solver.errors import InputError
from depotwise_solver.model.outcome import CostedOption, Outcome
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet

PROBLEM = Problem(
    customers=Customers(ids=['Kö"ln', "7", "007"], coordinates=[(3, 0), (3, 4), (10, 1)], demand=[4, 5, 3]),
    depots=Depots(ids=[20, 10], coordinates=[(0, 0), (10, 0)], opening_cost=50, capacity=[9, np.inf]),
    vehicle_capacity=10,
    route_cost=1,
    name="tiny",
)
ROUTES = [(0, [0, 1]), (1, [2])]
RUNNERS_UP = (CostedOption(np.array([1]), 130.5),)
SOLUTION = certify(PROBLEM, Outcome(RouteSet.from_lists(ROUTES), 116, True, 60, RUNNERS_UP, ("A note.",)))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.json"


def stated(path, document):
    path.write_text(json.dumps(document))
    return read_solution(path, PROBLEM)


def costs(opening, routes, travel):
    return {"opening": opening, "closing": 0, "handling": 0, "inbound": 0, "routes": routes, "travel": travel}


def test_the_file_holds_the_whole_solution(path):
    write_solution(SOLUTION, path)
    assert json.loads(path.read_text()) == {
        "format_version": 1,
        "name": "tiny",
        "cost": 116,
        "costs": costs(100, 2, 14),
        "opening_cost": 100,
        "route_cost": 2,
        "travel_cost": 14,
        "lower_bound": 60,
        "vehicle_capacity": 10,
        "load_factor": 0.6,
        "distance": 14,
        "distance_unit": None,
        "time_unit": None,
        "start_cost": None,
        "noise": None,
        "notes": ["A note."],
        "unserved": [],
        "statistics": {},
        "cost_history": [],
        "runners_up": [{"depots": [10], "cost": 130.5, "is_estimate": False}],
        "depots": [
            {"id": 20, "load": 9, "capacity": 9, "route_count": 1, "cost": 63, "costs": costs(50, 1, 12)},
            {"id": 10, "load": 3, "capacity": None, "route_count": 1, "cost": 53, "costs": costs(50, 1, 2)},
        ],
        "routes": [
            {
                "depot": 20,
                "customers": ['Kö"ln', "7"],
                "load": 9,
                "length": 12,
                "cost_to_serve": pytest.approx([2 + 59 * 4 / 9, 2 + 59 * 5 / 9]),
            },
            {"depot": 10, "customers": ["007"], "load": 3, "length": 2, "cost_to_serve": [53]},
        ],
    }


def test_a_written_solution_is_read_back(path):
    write_solution(replace(SOLUTION, runners_up=()), path)
    found = read_solution(path, PROBLEM)
    assert [(depot, visits.tolist()) for depot, visits in found.routes] == ROUTES
    assert found.cost == 116


def test_ids_match_by_their_text_and_the_cost_is_optional(path):
    found = stated(path, {"routes": [{"depot": "10", "customers": [7, "007"]}]})
    assert (found.routes.depots.tolist(), found.routes.customers.tolist(), found.cost) == ([1], [1, 2], None)


@pytest.mark.parametrize("routes", [[], [{"depot": 10, "customers": []}]])
def test_broken_rules_are_left_to_the_check(path, routes):
    assert "customer 7 is not visited" in evaluate(PROBLEM, stated(path, {"routes": routes}).routes).sentences


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (
            {"routes": [{"depot": 10, "customers": [7]}, {"depot": 99, "customers": []}]},
            r"depot 99 \(route 2\)",
        ),
        ({"routes": [{"depot": 10**30, "customers": []}]}, "no depot 1000"),
        ({"routes": [{"depot": 10, "customers": ["07", 7, 8]}]}, r"customer '07' \(route 1\), 8 \(route 1\)"),
        ({"routes": [{"depot": 10, "customers": list(range(100, 125))}]}, "and 5 more"),
        ({"routes": [{"depot": 10, "customers": [True]}]}, r"routes\[0\].customers\[0\]: an id must be"),
        ({"routes": [{"customers": [7]}]}, r"routes\[0\].depot: this is missing"),
        ({"routes": [], "cost": "low"}, "cost: .* number"),
        ({"format_version": 2, "routes": []}, "has format 2"),
        ([], "must be an object"),
    ],
)
def test_a_malformed_solution_is_refused(path, document, message):
    with pytest.raises(InputError, match=rf"plan\.json: .*{message}"):
        stated(path, document)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plan.doc", r"cannot be written as \.doc"),
        ("plan", "no extension"),
        ("absent/plan.json", "folder does not exist"),
        ("folder.json", "is a folder"),
        ("pipe.json", "not an ordinary file"),
    ],
)
def test_a_bad_path_is_noticed_with_or_without_a_solution(tmp_path, name, message):
    (tmp_path / "folder.json").mkdir()
    os.mkfifo(tmp_path / "pipe.json")
    with pytest.raises(InputError, match=message):
        check_solution_path(tmp_path / name)
    with pytest.raises(InputError, match=message):
        write_solution(SOLUTION, tmp_path / name)


def test_checking_a_path_leaves_nothing_behind(path):
    check_solution_path(path)
    assert not list(path.parent.iterdir())


def test_a_failed_write_keeps_the_earlier_file(path):
    path.write_text("earlier")
    unwritable = replace(SOLUTION, routes=replace(SOLUTION.routes, lengths=np.array([1, np.nan])))
    with pytest.raises(ValueError, match="JSON"):
        write_solution(unwritable, path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["earlier"]


def test_replacing_a_file_keeps_its_mode_and_links_to_it(path):
    path.touch(mode=0o600)
    link = path.with_name("link.json")
    link.symlink_to(path)
    write_solution(SOLUTION, link)
    assert json.loads(path.read_text())["cost"] == 116
    assert path.stat().st_mode & 0o777 == 0o600
