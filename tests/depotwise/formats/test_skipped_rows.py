"""`skip_bad_rows`. Of the customers 1 to 4 and the sites 8 and 9, the rows of 2 and 8 are bad."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from depotwise.formats import read, read_solution, read_start, write_solution
from depotwise.formats.solutions.saved import load_solution
from depotwise_solver.errors import InputError
from depotwise_solver.packing import pack, unpack

CUSTOMERS = "id,lat,lon,demand\n1,48.11,11.5,1\n2,48.12,11.5,twelve\n3,48.13,11.5,1\n4,48.14,11.5,1\n"
SITES = "id,lat,lon,cost\n8,48.18,11.5,-5\n9,48.19,11.5,5\n"
IDS = [1, 2, 3, 4, 8, 9]
KM = np.abs(np.subtract.outer(IDS, IDS)) * 1.5
KEPT = np.ix_([0, 2, 3, 5], [0, 2, 3, 5])
ROUTES = "route,depot,customer\nVan,9,1\nVan,9,2\nVan,9,3\nBike,9,4\n"


@pytest.fixture
def problem(read_table):
    return read_table(CUSTOMERS, SITES, skip_bad_rows=True)


def test_the_rest_is_read_and_the_bad_rows_are_listed(said, problem, tmp_path):
    assert (problem.customers.ids.tolist(), problem.depots.ids.tolist()) == ([1, 3, 4], [9])
    assert [tuple(vars(row).values()) for row in unpack(pack(problem)).skipped_rows] == [
        ("customer", "2", f"{tmp_path}/table.csv: row 3", "column 'demand': 'twelve' is not a number"),
        ("depot", "8", f"{tmp_path}/sites.csv: row 2", "column 'cost': '-5' is negative"),
    ]
    assert all(str(row) in said.get_records("setup")[0].getMessage() for row in problem.skipped_rows)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",48,11,1,,", "the cell is empty"),
        ("1,48,11,1,,", "repeats the id of row 2"),
        ("x,148,11,1,,", "off the globe"),
        ("x,48,11,1,noon,9:00", "before the window opens"),
        ("x,48,11,1,1e20,soon", "is not a time"),
        ("x,48,11,1,5,8:00,9:00", "1 cell more than the header"),
    ],
)
def test_a_bad_row_has_no_say_in_the_rest(read_table, row, cause):
    table = f"id,lat,lon,demand,opens,closes\n1,48,11,1,8,17\n{row}\n3,48,11,1,8,17\n"
    problem = read_table(table, skip_bad_rows=True)
    assert (problem.customers.ids.tolist(), problem.customers.closes.tolist()) == ([1, 3], [1020, 1020])
    [skipped] = problem.skipped_rows
    assert cause in skipped.cause


def test_rows_without_ids_keep_their_numbers():
    frame = pd.DataFrame({"x": [0, None, 2], "y": 0, "demand": 1})
    problem = read(frame, capacity=5, depot_cost=1, skip_bad_rows=True)
    assert (problem.customers.ids.tolist(), problem.skipped_rows[0].id) == ([1, 3], "2")


def test_a_feature_without_a_point_is_a_bad_row(read_table):
    shapes = [None, {"type": "Point", "coordinates": [11, 48]}]
    text = json.dumps({"features": [{"geometry": shape, "properties": {"demand": 1}} for shape in shapes]})
    [row] = read_table(text, skip_bad_rows=True).skipped_rows
    assert row.place.endswith(".features[0]")
    assert row.cause.startswith("this is not a feature with one point")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x;y;demand\n1;1;1.200\n2;2;7\n", "is ambiguous"),
        ("lat,lon,demand,closes\n48,11,1,17.30\n48,11,1,9\n", "is ambiguous"),
        ("x,y,demand\n1,1,a\n2,2,b\n", "every customer's row is bad"),
        ("NAME : a\nTYPE : CVRP\nDIMENSION : 2\n", "--skip-bad-rows is for tables"),
    ],
)
def test_a_fault_of_the_whole_table_stays_one(read_table, table, message):
    with pytest.raises(InputError, match=message):
        read_table(table, skip_bad_rows=True)


def osrm_reply(order):
    places = [{"location": [11.5, 48.1 + IDS[at] / 100]} for at in order]
    return json.dumps({"distances": (KM[np.ix_(order, order)] * 1000).tolist(), "sources": places})


@pytest.mark.parametrize(
    "matrix",
    [KM, KM[KEPT], pd.DataFrame(KM, IDS, IDS), osrm_reply(range(6)), osrm_reply([4, 5, 0, 1, 2, 3])],
    ids=["all rows", "kept rows", "labelled", "osrm", "osrm, sites first"],
)
def test_a_matrix_may_have_the_skipped_rows(read_table, saved, matrix):
    given = saved("roads", matrix) if isinstance(matrix, str) else matrix
    assert (
        read_table(CUSTOMERS, SITES, distances=given, skip_bad_rows=True).distances.tolist()
        == KM[KEPT].tolist()
    )


@pytest.mark.parametrize(
    "content",
    [
        ROUTES,
        json.dumps({"cost": 1, "routes": [{"depot": 9, "customers": stops} for stops in ([1, 3], [2], [4])]}),
        "Route #1: 0 1 2\nRoute #2: 3\nCost 1\n",
    ],
)
def test_routes_drive_past_a_skipped_customer(problem, saved, said, content):
    stated = read_solution(saved("routes", content), problem)
    assert (stated.routes.customers.tolist(), stated.routes.starts.tolist()) == ([0, 1, 2], [0, 2, 3])
    assert stated.cost is None
    assert "the stops at 2 are left out" in said.text
    assert read_start(saved("routes", content), problem).notes == ()


def test_a_route_from_a_skipped_site_is_refused_with_the_reason(problem, saved):
    with pytest.raises(InputError, match="--skip-bad-rows left out the sites 8"):
        read_solution(saved("routes", ROUTES.replace("Bike,9", "Bike,8")), problem)


@pytest.mark.parametrize(
    "name",
    ["p.json", "p.sol", "p.csv", "p.routes.csv", "p.depots.csv", "p.summary.csv", "p.skipped.csv", "p.xlsx",
     "p.geojson", "p.html", "p.svg", "p.png"],
)  # fmt: skip
def test_every_output_lists_the_skipped_rows(problem, saved, tmp_path, name):
    solution = load_solution(saved("routes", ROUTES), problem)
    write_solution(unpack(pack(solution)), path := tmp_path / name, problem)
    text = path.read_bytes().decode(errors="replace")
    if name == "p.xlsx":
        text = str(list(openpyxl.load_workbook(io.BytesIO(path.read_bytes()))["Skipped"].values))
    assert all(part in text for part in ("table.csv: row 3", "twelve", "sites.csv: row 2", "is negative"))
    if name in ("p.json", "p.sol", "p.csv", "p.xlsx"):
        assert load_solution(path, problem).cost == solution.cost


def test_a_sol_file_counts_from_a_skipped_zero(read_table, saved, tmp_path):
    problem = read_table(CUSTOMERS.replace("\n2,", "\n0,"), SITES, skip_bad_rows=True)
    solution = load_solution(saved("routes", ROUTES.replace(",2\n", ",0\n")), problem)
    write_solution(solution, path := tmp_path / "p.sol")
    assert path.read_text().startswith("Route #1: 1 3\n")
    assert load_solution(path, problem).cost == solution.cost
