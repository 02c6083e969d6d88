"""CSV files and workbooks. Workbooks are read back with a library other than the one that writes them."""

import csv
from datetime import timedelta

import numpy as np
import openpyxl
import pytest

from depotwise import Customers, Depots, InputError, Problem
from depotwise.formats import check_solution_path, read_solution

FORMULAS = [
    "=1+1",
    "+A1",
    "-2+3",
    "@SUM(A1)",
    " =1",
    "\tx",
    "'=1",
    "{=1}",
    "<r><t>x</t></r>",
    "http://a.test",
]


def lines(path):
    return path.read_text(encoding="utf-8-sig").splitlines()


def rows(sheet):
    return [[cell.value for cell in row] for row in sheet.iter_rows()]


def test_stops_have_units_clock_times_and_the_carried_columns(shops):
    assert lines(shops.write("plan.csv")) == [
        "route,stop,depot,customer,x,y,demand,distance_km,arrival,wait_min,start,departure,opens,closes,"
        "cost_to_serve,Name,input_Route,distance",
        "1,1,W,A,3,0,0.1,3,08:03,0,08:03,08:13,00:00,08:03,27.6666666667,Bakery,8,",
        "1,2,W,007,3,4,0.2,4,08:17,13,08:30,08:40,08:30,10:00,51.3333333333,Café,7,0.5",
        "2,1,E,B,20,2,0.25,2,08:02,0,08:02,08:12,00:00,,13,Kiosk,9,2",
    ]


def test_the_name_picks_the_routes(shops):
    assert lines(shops.write("plan.routes.csv")) == [
        "route,depot,stops,load,used_percent,distance_km,cost,departure,return,duration_min",
        "1,W,2,0.3,60,12,29,08:00,08:45,45",
        "2,E,1,0.25,50,4,13,08:00,08:14,14",
    ]


def test_the_depots_costs_add_up_to_the_whole(shops):
    assert shops.solution.cost == 79 + 13
    assert lines(shops.write("plan.Depots.CSV")) == [
        "depot,x,y,already_open,routes,vehicles,customers,load,capacity,used_percent,distance_km,"
        "opening_cost,route_cost,travel_cost,cost,name",
        "W,0,0,no,1,,2,0.3,0.6,50,12,50,5,24,79,West",
        "E,20,0,yes,1,,1,0.25,,,4,0,5,8,13,East",
    ]


def test_the_summary_states_its_units(shops):
    assert {
        "Cost,92,",
        "Distance,16,km",
        "Waiting,13,min",
        'Note,"Travel: straight lines, at 60 km/h. Costs: 2 per km, 5 per route.",',
    } < set(lines(shops.write("plan.summary.csv")))


def test_a_matrix_alone_gives_no_coordinates(matrix_only):
    assert lines(matrix_only.write("plan.csv"))[::3] == [
        "route,stop,depot,customer,demand,distance,cost_to_serve",
        "1,3,D,c,1,7,6.83333333333",
    ]


def test_latitude_comes_before_longitude(one_route):
    header, row = csv.reader(lines(one_route((7, 45), [(-7.5, 46)]).write("plan.csv")))
    assert (header[4:6], row[4:6]) == (["latitude", "longitude"], ["46", "-7.5"])


def test_a_workbook_has_four_sheets_of_typed_cells(shops):
    book = openpyxl.load_workbook(shops.write("plan.xlsx"))
    assert book.sheetnames == ["Stops", "Routes", "Depots", "Summary"]
    stop = dict(zip(*rows(book["Stops"])[::2], strict=True))
    assert (stop["customer"], stop["demand"], stop["Name"]) == ("007", 0.2, "Café")
    assert stop["start"] == timedelta(hours=8, minutes=30)
    assert ["Cost", 92, None] in rows(book["Summary"])


def test_a_csv_file_starts_no_cell_with_a_formula(one_route):
    texts = [*FORMULAS[:7], "-5", "a=b"]
    made = one_route((0, 0), [(1, 1)] * 9, ids=texts, extras={"=header": texts})
    header, *found = csv.reader(lines(made.write("plan.csv")))
    assert header[-1] == "'=header"
    assert [row[3] for row in found] == [row[-1] for row in found] == [f"'{t}" for t in texts[:7]] + texts[7:]


def test_a_workbook_keeps_text_as_text(one_route):
    made = one_route((0, 0), [(1, 1)] * len(FORMULAS), name="=2", ids=FORMULAS, extras={"=header": FORMULAS})
    book = openpyxl.load_workbook(made.write("plan.xlsx"))
    header, *found = rows(book["Stops"])
    assert header[-1] == "=header"
    assert [row[3] for row in found] == [row[-1] for row in found] == FORMULAS
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_an_id_of_more_digits_than_a_cell_keeps_is_text(one_route):
    book = openpyxl.load_workbook(one_route((0, 0), [(1, 1)] * 2, ids=[7, 2**53 + 1]).write("plan.xlsx"))
    assert [row[3] for row in rows(book["Stops"])[1:]] == [7, str(2**53 + 1)]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_the_stops_are_read_back_as_a_solution(one_route, shops, name):
    lookalikes = {name: [4, 3, 2, 1] for name in ("Vehicle", "sequence", "Site", "id", "customer id", "Stop")}
    odd = one_route((0, 0), [(1, 1)] * 4, site="@D", ids=["=1+1", "'=2", "007", "7"], extras=lookalikes)
    for made in (shops, odd):
        found = read_solution(made.write(name), made.problem).routes
        assert made.problem.customers.ids[found.customers].tolist() == made.solution.routes.customers.tolist()
        assert made.problem.depots.ids[found.depots].tolist() == made.solution.routes.depots.tolist()


def crowd(count, **columns):
    customers = Customers(coordinates=np.zeros((count, 2)), demand=1, **columns)
    return Problem(customers=customers, depots=Depots(coordinates=[(0, 0)]), vehicle_capacity=1)


def test_more_rows_than_a_sheet_holds_are_refused_from_the_problem_alone(tmp_path):
    check_solution_path(tmp_path / "plan.xlsx", crowd(2**20 - 1))
    with pytest.raises(InputError, match=r"plan.xlsx: .* too few for 1,048,576 customers; use .csv"):
        check_solution_path(tmp_path / "plan.xlsx", crowd(2**20))


def test_text_that_a_cell_would_cut_off_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"32,767 characters.*'remark'"):
        check_solution_path(tmp_path / "plan.xlsx", crowd(1, extras={"remark": ["x" * 32_768]}))
