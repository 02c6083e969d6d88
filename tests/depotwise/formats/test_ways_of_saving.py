import json

import pytest

from depotwise.formats import read_solution
from depotwise_solver.errors import InputError

SHOPS = 'id,name,x,y,demand\n007,"Mill, Old",1.5,2,3\n008,Port,4,5,6\n'
SITES = "id,x,y,opening cost\nS,0,0,1\n"
TABLES = {
    "spaces": '  id  name  x y demand\n007 "Mill, Old" 1,5 2 3 \n008 Port 4 5 6\n',
    "numpy": "# id x y demand\n007 1.5 2 3\n008 4 5 6\n",
    "commented header": "# " + SHOPS,
    "markdown": "| id | x | y | demand |\n|:---|---|---|--:|\n| 007 | 1.5 | 2 | 3 |\n| 008 | 4 | 5 | 6 |\n",
    "psql": " id | x | y | demand\n----+---+---+---\n 007 | 1.5 | 2 | 3\n 008 | 4 | 5 | 6\n(2 rows)\n\n",
    "a line to a cell": 'id,name,x,y,demand;;\n"007,""Mill, Old"",1.5,2,3";;\n008,Port,4,5,6;;\n',
    "text formulas": SHOPS.replace("007", '="007"').replace("008", '"=""008"""'),
    "joined": SHOPS.replace("008", "\ufeffid,name,x,y,demand\n008"),
    "a title of words": "Customer demand list\nid,x,y,demand in kg\n007, 1.5,2, 3\n008, 4,5, 6\n",
    "json lines": '{"id": "007", "x": 1.5, "y": 2, "demand": 3}\n{"id": "008", "x": 4, "y": 5, "demand": 6}',
    "json by hand": (
        '\u200b/* a/b " */ [ // shops\n{"id": "007", "x": 1.5, "y": 2, "demand": 3,},\n'
        '// {"id": "9"},\n{"id": "008", "x": 4, "y": 5, "demand": 6}, // last\n]'
    ),
}
MATRICES = {
    "ids last": "S,008,007,id\n2,1,0,007\n4,0,3,008\n0,6,5,S\n",
    "names and remarks": "name,id,007,008,S,Remarks\nMill,007,0,1,2,done\nPort,008,3,0,4,\nYard,S,5,6,0,\n",
    "spaces": "id 007 008 S\n007 0 1 2\n008 3 0 4\nS 5 6 0\n",
    "markdown": "|id|007|008|S|\n|---|---|---|---|\n|007|0|1|2|\n|008|3|0|4|\n|S|5|6|0|\n",
    "a title of words": "Road distances in km\nid, 007, 008, S\n007, 0, 1, 2\n008, 3, 0, 4\nS, 5, 6, 0\n",
    "osrm by hand": '// roads\n{"distances": [[0, 1e3, 2e3,], [3e3, 0, 4e3], [5e3, 6e3, 0],],}',
}


def prodhon(x, capacity):
    return f"# mine\n1\n1\n0 0\n{x} 4\n{capacity}\n9000\n5\n70\n0\n1\n"


@pytest.mark.parametrize("form", TABLES)
def test_a_table_reads_the_same_however_it_was_saved(read_table, form):
    customers = read_table(TABLES[form]).customers
    assert (customers.ids.tolist(), customers.demand.tolist()) == (["007", "008"], [3, 6])
    assert customers.coordinates.tolist() == [[1.5, 2], [4, 5]]


@pytest.mark.parametrize("form", MATRICES)
def test_a_matrix_reads_the_same_however_it_was_saved(read_table, saved, form):
    problem = read_table(SHOPS, SITES, distances=saved("roads.csv", MATRICES[form]))
    assert problem.distances.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


def test_a_value_missing_between_spaces_shifts_no_other(read_table):
    with pytest.raises(InputError, match="row 4: '3 7 8' has 3 values between its spaces"):
        read_table("id x y demand\n1 2 3 4\n2 4 5 6\n3 7    8\n")


def test_a_comment_between_the_rows_of_an_osrm_reply_loses_no_row(read_table, saved):
    reply = saved("roads.json", '{"distances": [[0, 1, 2], /* port */ [3, 0, 4], [5, 6, 0]]}')
    with pytest.raises(InputError, match="something stands between the rows"):
        read_table(SHOPS, SITES, distances=reply)


def test_json_text_that_looks_like_a_comment_is_kept(read_table):
    problem = read_table('[{"id": "a//b,]", "x": 1, "y": 2, "demand": 3},]')
    assert problem.customers.ids.tolist() == ["a//b,]"]


def test_a_remark_in_json_is_warned_of(read_table, said):
    document = {"format_version": "1", "customers": [{"x": 1, "y": 2, "demand": 3}], "notes": "week 12"}
    assert len(read_table(json.dumps(document)).customers) == 1
    assert "not used: .notes" in said.text


@pytest.mark.parametrize(
    ("x", "capacity", "values"),
    [
        ("2,5", "1,200", (2.5, 1.2)),
        ("2.5", "1,200", (2.5, 1200)),
        ("2,500", "1.200,5", (2.5, 1200.5)),
        ("2.500", "1,200,000", (2.5, 1_200_000)),
    ],
)
def test_a_benchmark_files_numbers_settle_each_others_marks(read_content, x, capacity, values):
    problem = read_content(prodhon(x, capacity), demands="unit")
    assert (problem.customers.coordinates[0, 0], problem.vehicle_capacity) == values


@pytest.mark.parametrize(("x", "capacity"), [("2", "1,200"), ("2,5", "1.200")])
def test_a_number_that_nothing_settles_is_refused(read_content, x, capacity):
    with pytest.raises(InputError, match=f"line 6: '{capacity}' is ambiguous; write 1200, or 1.2000"):
        read_content(prodhon(x, capacity))


def test_a_sol_file_may_have_tabs_comments_and_a_decimal_comma(read_content, saved):
    stated = read_solution(saved("a.sol", "# mine\nRoute\t#1:\t0\nCost\t80,5\n"), read_content(prodhon(3, 9)))
    assert (stated.routes.customers.tolist(), stated.cost) == ([0], 80.5)


@pytest.mark.parametrize("name", ["Van\xa01", "VAN  1", "Van \N{FULLWIDTH DIGIT ONE}"])
def test_a_route_whose_name_is_spelled_in_two_ways_is_not_split(read_table, saved, said, name):
    routes = saved("routes.csv", f"route,depot,customer\nVan 1,S,008\n{name},s,007\n")
    stated = read_solution(routes, read_table(SHOPS, SITES))
    assert (stated.route_names, stated.routes.customers.tolist()) == (["Van 1"], [1, 0])
    assert "is taken for 'Van 1'" in said.text
