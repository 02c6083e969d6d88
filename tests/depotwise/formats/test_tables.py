"""Tables of customers and sites, as people save them."""

import gzip
import math
import unicodedata

import pytest

from depotwise.formats import read
from depotwise.formats.files import limits
from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.problem import Metric

CLEAN = "id,name,lat,lon,demand\n007,Café,48.1,11.5,1200.5\nZoë,Deli,48.2,11.6,0\n9,Mart,48.3,11.7,3\n"
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode()),
    "one stray byte": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200,5", "1.200,5"),
    "thousands spaces": GERMAN.replace("1200,5", "1\u202f200,5"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "declared separator": "sep=;\n" + GERMAN,
    "capitals": " ID , Name,LATITUDE,Lng ,Qty (kg)\n" + BODY,
    "spaces and quotes": CLEAN.replace(",", " , ").replace("Café ", '"Café"'),
    "title": "Name: customers, week 12\n\n" + CLEAN,
    "groups above": ",,Place,,Order\n" + CLEAN,
    "units below": f"{HEADER}\n,,deg,deg,kg\n{BODY}",
    "units in cells": CLEAN.replace("1200.5", "1200.5 kg")
    .replace(",0\n", ",0 kg\n")
    .replace(",3\n", ",3kg\n"),
    "empty rows": CLEAN.replace("\n", "\n,,,,\n \n"),
    "closing separators": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "joined files": CLEAN.replace("\n9,", f"\n{HEADER}\n9,"),
    "totals": CLEAN + "Total,,,,1203.5\n",
    "totals of everything": CLEAN + "Total,,144.6,34.8,1203.5\n",
    "nameless totals": CLEAN + ",,,,1203.5\n",
    "subtotal": CLEAN.replace("\n9,", "\nNorth total,,,,1200.5\n9,"),
    "remark": CLEAN + "\nExported on Monday\n",
    "hemispheres": CLEAN.replace("48.1,11.5", "48°06'N,11.5° E"),
    "code fence": f"```csv\n{CLEAN}```\n",
}
SITES = """site,lat,lon,fixed cost,capacity,trucks,hours,existing
A,48,11,,,2,6am-6pm,yes
B,48.1,11.5,€900,5000,,,no
"""


def with_demands(*cells, separator=",", place=("1", "2")):
    rows = [("x", "y", "demand"), *((*place, cell) for cell in cells)]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(read_table, form):
    customers = read_table(SAVED_AS[form]).customers
    assert customers.ids.tolist() == ["007", "Zoë", "9"]
    assert customers.coordinates.tolist() == [[11.5, 48.1], [11.6, 48.2], [11.7, 48.3]]
    assert customers.demand.tolist() == [1200.5, 0, 3]
    assert [column.tolist() for column in customers.extras.values()] == [["Café", "Deli", "Mart"]]


@pytest.mark.parametrize("odd_row", ["", "\n", "x,two lines,1,1,1\n".replace("two lines", '"a\nb"')])
def test_a_long_table_keeps_its_row_numbers(read_table, odd_row):
    rows = [f'{row},"a, b",48.{row},11,{row}.5\n' for row in range(2_500)]
    text = HEADER + "\n" + "".join(rows[:200]) + odd_row + "".join(rows[200:])
    assert read_table(text).customers.demand[-1] == 2499.5
    with pytest.raises(InputError, match=f"row {2501 + bool(odd_row)}, column 'demand': 'many' is not"):
        read_table(text.replace("2499.5", "many"))


def test_without_sites_every_customer_is_one(read_table, said):
    problem = read_table(CLEAN, depot_cost=70, cost_per_km=1.5, route_cost=20, detour_factor=1.3)
    assert (problem.metric, problem.distance_unit) == (Metric.GREAT_CIRCLE, "km")
    assert problem.depots_at_customers
    assert problem.depots.opening_cost.tolist() == [70] * 3
    assert (problem.cost_per_distance, problem.route_cost, problem.detour_factor) == (1.5, 20, 1.3)
    assert "used: id, latitude = 'lat', longitude = 'lon', demand\n  ignored: 'name'" in said.text


def test_sites_have_costs_limits_and_hours(read_table):
    sites = read_table(CLEAN, SITES).depots
    assert sites.ids.tolist() == ["A", "B"]
    assert sites.opening_cost.tolist() == [0, 900]
    assert sites.capacity.tolist() == [math.inf, 5000]
    assert sites.vehicles.tolist() == [2, math.inf]
    assert (sites.opens.tolist(), sites.closes.tolist()) == ([360, 0], [1080, math.inf])
    assert sites.already_open.tolist() == [True, False]


def test_open_is_a_flag_or_a_time_by_its_cells(read_table):
    assert read_table(CLEAN, "lat,lon,open\n48,11,1\n48,12,0\n").depots.already_open.tolist() == [True, False]
    assert read_table(CLEAN, "lat,lon,open,close\n48,11,6:00,18:00\n").depots.opens.tolist() == [360]


def test_one_table_may_list_customers_and_sites(read_table):
    problem = read_table("id,type,x,y,demand\nD,Depot,0,0,\na,customer,1,1,4\n")
    assert (problem.customers.ids.tolist(), problem.depots.ids.tolist()) == (["a"], ["D"])
    assert len(read_table("id,type,x,y,demand\nD,warehouse,0,0,1\na,shop,1,1,4\n").customers) == 2


def test_a_benchmark_file_takes_listed_sites(read_content, saved):
    geom = "DIMENSION : 1\nEDGE_WEIGHT_TYPE : GEOM\nNODE_COORD_SECTION\n1 48 11\nEOF\n"
    problem = read_content(geom, depots=saved("sites.csv", "id,lat,lon,cost\nA,48.5,11,7\n"), cost_per_km=2)
    assert (problem.depots.ids.tolist(), problem.cost_per_distance) == (["A"], 0.002)
    with pytest.raises(InputError, match="--speed is for tables"):
        read_content(geom, speed=50)


def test_a_window_keeps_the_customers_inside(read_table):
    customers = read_table(CLEAN, window=(11.55, 12, 48, 49)).customers
    assert (customers.ids.tolist(), customers.extras["name"].tolist()) == (["Zoë", "9"], ["Deli", "Mart"])


@pytest.mark.parametrize(
    ("text", "options", "demands"),
    [
        (with_demands("1.200", "3"), {}, [1.2, 3]),
        (with_demands('"1,200"', "2.5"), {}, [1200, 2.5]),
        (with_demands('"1,200"', place=("1.5", "2")), {}, [1200]),
        (with_demands("1.200", separator=";", place=("1,5", "2")), {}, [1200]),
        (with_demands("1,200", "0,5", separator=";"), {}, [1.2, 0.5]),
        (with_demands("1.200", separator=";"), {"decimal": "comma"}, [1200]),
        (with_demands("1.200", separator=";"), {"decimal": "point"}, [1.2]),
    ],
)
def test_an_ambiguous_number_follows_the_other_cells(read_table, text, options, demands):
    assert read_table(text, **options).customers.demand.tolist() == demands


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_demands('"1,200"'), "row 2, column 'demand': '1,200' is ambiguous: 1200 with --decimal point"),
        (with_demands("1.200", separator="\t"), "'1.200' is ambiguous"),
        (with_demands("1.200", separator=";", place=("1.5", "2")), "'1.200' is ambiguous"),
        (with_demands("2.5", '"1,20"'), "row 3, .* another decimal mark than '2.5' in row 2"),
        (with_demands("1,5", "2"), "row 2: the row has 1 cell more than the header"),
        (with_demands("12 kg", "1 t"), "'1 t' is not a number"),
        (with_demands("(4)"), "is negative"),
        (with_demands("1", "nan"), "'nan' is not a number"),
        (with_demands("1e999"), "is not a number"),
        (with_demands("1", ""), "row 3, column 'demand': the cell is empty"),
        (with_demands("#N/A"), "is a spreadsheet's error"),
        (with_demands("1", '"2', "3"), "row 3: a cell opens with a quote"),
        (with_demands(), "no customers below its header"),
        (CLEAN.replace("Zoë", "007"), "row 3, column 'id': '007' repeats the id of row 2"),
        (CLEAN.replace("Zoë", "4.00638E+12"), "an id that a spreadsheet took for a number"),
        (CLEAN.replace("48.2", "148.2"), "row 3, column 'lat': .* look swapped"),
        (CLEAN.replace("lon", "east"), "no column holds the longitude.* 'east'"),
        (CLEAN.replace("demand", "crates"), "no column holds the demands.* 'crates'"),
        ("x,y,weight,volume\n1,1,2,3\n", "'weight' and 'volume' could both hold the demand"),
        ("x,y,demand,demand\n1,1,2,3\n", r"'demand' and 'demand \(2\)' could both"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused_with_its_place(read_table, text, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        read_table(text)


def test_twenty_faults_are_listed_by_row_and_the_rest_counted(read_table):
    with pytest.raises(InputError) as refusal:
        read_table(
            with_demands(*["-1"] * 12, place=("one", "2")),
            "x,y,cost\n1,1,free\n".replace("cost", "opening cost"),
        )
    first, *faults, last = str(refusal.value).splitlines()
    assert (first, len(faults), last) == ("there are 25 faults:", 20, "  and 5 more")
    assert "row 2, column 'x'" in faults[0]
    assert "row 11, column 'demand'" in faults[-1]


def test_a_demand_that_no_vehicle_holds_is_named_with_its_cell(read_table):
    with pytest.raises(InfeasibleError, match=r"table\.csv: row 2, column 'demand': customer 007"):
        read_table(CLEAN, capacity=1200)


def test_a_loose_name_counts_only_if_the_cells_fit(read_table):
    problem = read_table("x,y,qty,Service,Due date\n1,1,1,express,02/03/2026\n")
    assert list(problem.customers.extras) == ["Service", "Due date"]


def test_a_customer_may_be_called_total(read_table):
    assert read_table(CLEAN + "Total,Total,48.4,11.8,7\n").customers.ids[-1] == "Total"


def test_columns_can_be_named_and_ruled_out(read_table):
    text = "Nr,North,East,Crates,Crates,Service\n1,48,11,2,3,5\n"
    columns = {"lat": "north", "longitude": "East", "demand": "Crates (2)", "service_time": ""}
    customers = read_table(text, columns=columns).customers
    assert (customers.demand.tolist(), customers.service_time.tolist()) == ([3], [0])
    assert list(customers.extras) == ["Crates", "Service"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"demand": "Crates"}}, "no column 'Crates' for the demand"),
        ({"columns": {"colour": "red"}}, "no field 'colour'"),
        ({"capacity": None}, "give --capacity"),
        ({"depot_cost": None}, "give --depots .* or --depot-cost"),
        ({"encoding": "klingon"}, "no encoding 'klingon'"),
        ({"sheet": "One"}, "no workbook"),
        ({"sped": 50}, "no option 'sped'"),
        ({"sites": "x,y\n1,1\n"}, "the sites have x and y, but the customers have longitude and latitude"),
    ],
)
def test_bad_options_are_refused(read_table, options, message):
    with pytest.raises(InputError, match=message):
        read_table(CLEAN, **options)


@pytest.mark.parametrize(
    ("name", "page", "chosen"),
    [("Москва Тверская", "cp1251", None), ("Müller", "cp1252", None), ("Plzeň", "cp1250", "cp1250")],
)
def test_a_code_page_is_guessed_aloud_or_named(read_table, said, name, page, chosen):
    problem = read_table(f"id,x,y,demand\n{name},1,1,1\n".encode(page), encoding=chosen)
    assert problem.customers.ids.tolist() == [name]
    assert (f"line 2 is not UTF-8, and was read as {page}" in said.text) == (chosen is None)


def places(*pairs, header="lat,lon"):
    return f"{header},demand\n" + "".join(f"{a},{b},1\n" for a, b in pairs)


LONDON = [(51.5012, -0.1243), (51.5234, -0.1587), (51.4821, -0.0934), (51.5443, -0.2011)]
MILAN = [(45.4642, 9.19), (45.48, 9.21), (45.45, 9.17), (45.5, 9.15)]


@pytest.mark.parametrize(
    ("text", "sites", "warning"),
    [
        (places(*LONDON, header="lon,lat"), None, "latitude and longitude look swapped"),
        (places(*MILAN), "lon,lat\n45.4,9.2\n", "sites.csv: latitude and longitude look swapped"),
        (places(*LONDON, (0, 0)), None, "row 6: customer 5 is at (0, 0)"),
        (places(*LONDON, (40.7, -74)), None, "row 6: customer 5 is far from all other places"),
        (places(*LONDON, (-0.1, 51.5)), None, "far from all other places; its latitude and longitude look"),
        (places(*LONDON, header="y,x"), None, "x and y look like degrees"),
    ],
)
def test_odd_places_are_warned_of(read_table, said, text, sites, warning):
    read_table(text, sites)
    assert warning in said.text


@pytest.mark.parametrize(
    "text", [places(*LONDON), places(*MILAN, *LONDON[:2]), places((0, 0), (3, 4), header="x,y")]
)
def test_ordinary_places_are_not_warned_of(read_table, said, text):
    read_table(text)
    assert "warning" not in said.text


@pytest.mark.parametrize(
    ("limit", "what"), [("ROWS", "4 rows"), ("COLUMNS", "4 columns"), ("CELLS", "4 cells")]
)
def test_a_table_over_a_limit_is_refused(saved, monkeypatch, limit, what):
    monkeypatch.setattr(limits, limit, 4)
    with pytest.raises(InputError, match=f"more than the limit of {what}"):
        read(saved("many.csv.gz", gzip.compress((CLEAN + BODY * 30).encode())))
