"""The rules for sites, as tables, JSON problems and options give them."""

import csv
import json
import math

import numpy as np
import pytest

from depotwise import InfeasibleError, InputError, load_solution, read, read_start, write_solution
from depotwise_solver.check import certify, evaluate
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import pack, unpack

CUSTOMERS = "id,x,y,demand,Allowed depots,Current DC\na,1,0,4,N; S,N\nb,2,0,5,,S\nc,9,0,6,any,S\n"
SITES = (
    "id,x,y,cost,Status,Closing cost,Handling cost (EUR),Inbound,Min load,Group,Radius\n"
    "N,0,0,100,Existing,30,0.5,,2,-,\n"
    "S,10,0,200,,,1,2,,plot,12\n"
    "S2,10,0,300,closed,,,,,plot,no limit\n"
)
RULES = {
    "status": ["existing", "candidate", "closed"],
    "closing_cost": [30, 0, 0],
    "handling_cost": [0.5, 1, 0],
    "inbound_cost": [0, 2, 0],
    "min_load": [2, 0, 0],
    "group": ["", "plot", "plot"],
    "radius": [math.inf, 12, math.inf],
}


def rules_of(problem):
    return {name: getattr(problem.depots, name).tolist() for name in RULES}


def test_all_rules_are_found_by_their_headers_and_stored(read_table, said):
    problem = unpack(pack(read_table(CUSTOMERS, SITES, use="all")))
    assert rules_of(problem) == RULES
    assert problem.customers.allowed_depots.tolist() == ["N; S", "", ""]
    assert not problem.depots.already_open.any()
    assert (list(problem.depots.extras), list(problem.customers.extras)) == ([], ["Current DC"])
    assert "warning" not in said.text


def test_without_use_a_table_keeps_its_meaning_and_each_rule_gets_its_option(read_table, said):
    problem = read_table(CUSTOMERS, SITES)
    assert not any(name.encode() in pack(problem) for name in (*RULES, "allowed_depots"))
    assert problem.depots.already_open.tolist() == [True, False, False]
    assert [name for name in (*RULES, "allowed_depots") if f"give --use {name}\n" not in said.text] == []


def test_only_the_rules_that_are_asked_for_count(read_table):
    problem = read_table(CUSTOMERS, SITES, use="radius, min-load", columns={"allowed_depots": "Current DC"})
    assert [name for name, values in rules_of(problem).items() if values == RULES[name]] == [
        "min_load",
        "radius",
    ]
    assert problem.customers.allowed_depots.tolist() == ["N", "S", "S"]
    assert not read_table(CUSTOMERS, SITES, use="all", columns={"min_load": ""}).depots.min_load.any()


def test_choices_of_columns_that_named_no_rule_still_name_none(read_table):
    """A header may stand before its field, and `status` used to be a name of already_open."""
    sites = "id,x,y,cost,Live\nN,0,0,0,yes\nS,1,0,5,no\n"
    problem = read_table("id,x,y,Group\na,1,0,4\n", sites, columns={"Group": "demand", "status": "Live"})
    assert (problem.customers.demand.tolist(), problem.depots.already_open.tolist()) == ([4], [True, False])


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        (
            "Existing",
            "open",
            {},
            r"sites.csv: row 2, column 'Status': 'open' is no status; choose from candidate",
        ),
        (",0.5,", ",-1,", {}, r"row 2, column 'Handling cost \(EUR\)': '-1' is negative"),
        ("plot,12", "#N/A,12", {}, r"row 3, column 'Group': '#N/A' is a spreadsheet's error"),
        (
            "\nN,",
            "\nNorth,",
            {},
            r"table.csv: row 2, column 'Allowed depots': customer a allows the depot 'N'",
        ),
        (
            "Radius",
            "Reach",
            {"use": ["radius"]},
            "--use names radius, but no table of sites has such a column",
        ),
        ("", "", {"use": "state"}, "there is no rule 'state' to use; choose from allowed_depots, .* status"),
        ("", "", {"use": 3}, "use must be 'all' or a list of fields"),
        ("", "", {"periods": 0}, "the number of periods must be"),
        ("", "", {"anywhere": True}, "--anywhere needs --depot-cost"),
        ("", "", {"split": True, "capacity": 1e-9}, "would add more than 1,000,000 stops"),
    ],
)
def test_a_fault_is_named_with_its_place(read_table, old, new, options, message):
    with pytest.raises(InputError, match=message):
        read_table(CUSTOMERS, SITES.replace(old, new), **{"use": "all"} | options)


def test_a_contradiction_names_its_rows(read_table):
    sites = SITES.replace("200,,", "200,fixed,").replace("closed", "fixed")
    with pytest.raises(
        InfeasibleError, match=r"row 3, column 'Group': depot S\n.*row 4, column 'Group': depot S2"
    ):
        read_table(CUSTOMERS, sites, use="all")


def test_a_radius_follows_the_unit_in_its_header(read_table):
    customers, sites = "lat,lon,demand\n48,11,1\n", "lat,lon,cost,Radius (mi)\n48,11.1,5,10\n"
    assert read_table(customers, sites, use="radius").depots.radius.tolist() == [16.09344]
    with pytest.raises(
        InputError, match=r"'Radius \(min\)' cannot be a radius, since travel is measured in km"
    ):
        read_table(customers, sites.replace("mi", "min"), use="radius")


def test_a_json_problem_has_the_rules_and_the_options(saved):
    columns = RULES | {"id": ["N", "S", "S2"], "x": [0, 10, 10], "y": [0] * 3, "radius": [None, 12, None]}
    document = {
        "vehicle_capacity": 5,
        "customers": [{"id": 1, "x": 1, "y": 0, "demand": 4, "allowed_depots": ["N", "S"]}],
        "depots": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    }
    options = {
        "use": "all",
        "periods": 5,
        "demand_factor": 2,
        "split": True,
        "min_depots": 2,
        "depot_capacity": 25,
    }
    problem = read(saved("problem.json", json.dumps(document | options)), periods=4)
    assert rules_of(problem) == RULES
    assert (problem.periods, problem.min_depots, problem.depots.capacity.max()) == (4, 2, 25)
    assert (problem.customers.demand.tolist(), problem.customers.allowed_depots[1]) == ([5, 3], "N;S")


def test_options_hold_for_a_site_at_every_customer_and_for_listed_ones(read_table):
    everywhere = read_table(CUSTOMERS, depot_capacity=8, max_radius=3).depots
    assert (everywhere.capacity.tolist(), everywhere.radius.tolist()) == ([8] * 3, [3] * 3)
    assert read_table(CUSTOMERS, SITES, use="radius", max_radius=20).depots.radius.tolist() == [20, 12, 20]


def test_anywhere_adds_the_customers_to_the_listed_sites(read_table):
    options = {"use": "all", "anywhere": True, "depot_cost": 7, "already_open": ["c"]}
    matrix = np.arange(36).reshape(6, 6) / 4
    problem = read_table(CUSTOMERS, SITES, distances=matrix, **options)
    sites = problem.depots
    assert sites.ids.tolist() == ["N", "S", "S2", "a", "b", "c"]
    assert sites.cost_to_open.tolist() == [100, 200, 300, 7, 7, 0]
    assert sites.status.tolist() == RULES["status"] + ["candidate"] * 3
    from_a_through_a_and_b = evaluate(problem, RouteSet.from_lists([(3, [0, 1])]))
    assert from_a_through_a_and_b.distance == 0 + matrix[0, 1] + matrix[1, 0]


def test_anywhere_renames_sites_whose_ids_are_taken(read_table, said):
    problem = read_table("x,y,demand\n1,0,4\n2,0,5\n", "x,y,cost\n0,0,9\n", anywhere=True, depot_cost=7)
    assert problem.depots.ids.tolist() == ["1", "at-1", "at-2"]
    assert "named like at-1" in said.text


@pytest.fixture
def split(read_table):
    """Customer 2 needs 25, which makes two full loads and a rest of 5."""
    customers = "id,x,y,demand\n1,1,0,4\n2,2,0,25\n3,9,0,10\n"
    return read_table(customers, "id,x,y,cost\n8,0,0,1\n9,10,0,1\n", capacity=10, split=True)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "sol"])
def test_the_parts_of_a_split_demand_are_written_and_read_under_its_id(split, tmp_path, suffix):
    assert (split.customers.ids.tolist(), split.customers.demand.tolist()) == (
        [1, 2, 2, 2, 3],
        [4, 10, 10, 5, 10],
    )
    routes = RouteSet.from_lists([(1, [3]), (0, [0]), (0, [2]), (1, [4]), (0, [1])])
    solution = certify(split, Outcome(routes, evaluate(split, routes).cost))
    write_solution(solution, path := tmp_path / f"plan.{suffix}", split)
    again = load_solution(path, split)
    assert list(again.routes) == list(solution.routes)
    assert again.depots.loads.tolist() == [24, 15]


def test_the_outputs_show_the_rules(read_table, tmp_path):
    problem = read_table(CUSTOMERS, SITES, use="all", capacity=5, split=True)
    routes = RouteSet.from_lists([(0, [0]), (0, [1]), (1, [2]), (1, [3])])
    solution = certify(problem, Outcome(routes, evaluate(problem, routes).cost))
    rows = {}
    for table in ("stops", "depots", "summary"):
        write_solution(solution, path := tmp_path / f"plan.{table}.csv", problem)
        rows[table] = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
    stops = [(row["customer"], row["part"], row["demand"], row["allowed_depots"]) for row in rows["stops"]]
    assert sorted(stops) == [
        ("a", "", "4", "N; S"),
        ("b", "", "5", ""),
        ("c", "1", "5", ""),
        ("c", "2", "1", ""),
    ]
    names = "status", "handling_per_unit", "inbound_per_unit", "min_load", "group", "radius"
    assert [[row[name] for name in names] for row in rows["depots"]] == [
        ["existing", "0.5", "0", "2", "", ""],
        ["candidate", "1", "2", "0", "plot", "12"],
    ]
    assert [row["value"] for row in rows["summary"] if row["item"] == "Customers"] == ["3"]


def test_a_planners_rest_is_the_stop_that_shares_a_route(split, saved):
    path = saved("routes.csv", "route,depot,customer\n1,8,2\n1,8,1\n2,8,2\n3,9,2\n4,9,3\n")
    assert sorted(load_solution(path, split).routes.loads) == [9, 10, 10, 10]
    assert read_start(path, split).routes.customers.tolist() == [3, 0, 1, 2, 4]


def test_a_fault_after_a_split_demand_names_its_own_row(read_table):
    customers = "id,x,y,demand\nb,2,0,25\nc,90,0,1\n"
    with pytest.raises(InfeasibleError, match="row 3: customer c is beyond the radius"):
        read_table(customers, "id,x,y,cost\nN,0,0,1\n", capacity=10, split=True, max_radius=5)
