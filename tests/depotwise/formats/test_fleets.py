import json
import math
from pathlib import Path

import pandas as pd
import pytest

from depotwise.cli.app import _build
from depotwise.formats import read, read_solution
from depotwise_solver.check import evaluate
from depotwise_solver.errors import InfeasibleError, InputError

EXAMPLES = Path(__file__).parents[3] / "examples"
ORDERS = "id,lat,lon,weight,volume\nA,48.1,11.5,4,1\nB,48.11,11.52,6,2\n"
PLAIN = "id,lat,lon,demand\nA,48.1,11.5,4\nB,48.11,11.52,6\n"
SITES = "id,lat,lon,cost\n007,48.12,11.5,7\nN,48.1,11.53,7\n"
RULES = (
    "id,lat,lon,demand,Prize,Pickup,Required skills,Release time\n"
    "A,48.1,11.5,4,,,,\nB,48.11,11.52,6,12.5,3,Cold; lift,9:30\n"
)
SKILLED = "type,capacity,skills\nvan,10,lift;cold\n"
CVRP = (
    "TYPE: CVRP\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"
    "DEMAND_SECTION\n1 0\n2 4\nDEPOT_SECTION\n1\n-1\nEOF\n"
)


def rows(text):
    return [line.split(",") for line in text.splitlines()]


@pytest.fixture
def read_fleet(read_table, saved):
    def write_and_read(vehicles, orders=PLAIN, sites=SITES, **options):
        return read_table(
            orders, sites, **{"capacity": None, "vehicles": saved("fleet.csv", vehicles)} | options
        )

    return write_and_read


def test_every_column_is_read_and_an_empty_cell_is_its_default(read_fleet, said):
    cells = {
        "count": ("3", 3, math.inf),
        "depot": ("N", "N", ""),
        "Fixed cost (EUR)": ("€80", 80, 0),
        "cost_per_km": ("0.5", 0.5, math.nan),
        "cost_per_hour": ("20", 20, 0),
        "speed_factor": ("0.8", 0.8, 1),
        "max_distance (mi)": ("100", 160.9344, math.inf),
        "max_duration": ("8:30", 510, math.inf),
        "max_stops": ("12", 12, math.inf),
        "opens": ("6am", 360, 0),
        "closes": ("18:00", 1080, math.inf),
        "skills": ("cold;lift", "cold;lift", ""),
        "max_trips": ("unlimited", math.inf, 1),
        "reload_time": ("0:20", 20, 0),
    }
    given = ",".join(cell for cell, _, _ in cells.values())
    problem = read_fleet(
        f"Vehicle type,Payload,{','.join(cells)}\nvan,10,{given}\nbike,2{',' * len(cells)}\n"
    )
    for header, (_, *expected) in cells.items():
        values = getattr(problem.vehicles, header.split(" (")[0].lower().replace(" ", "_"))
        assert values.tolist() == pytest.approx(expected, nan_ok=True), header
    assert (problem.vehicles.type.tolist(), problem.vehicle_capacity, problem.speed) == (
        ["van", "bike"],
        10,
        50,
    )
    assert "warning" not in said.text


@pytest.mark.parametrize(
    ("headers", "orders", "options", "name"),
    [
        ("capacity,capacity_volume", ORDERS, {}, "volume"),
        ("Capacity,Capacity volume (m3)", ORDERS.replace("volume", "Volume"), {}, "volume_m3"),
        ("Capacity (kg),Capacity (m3)", ORDERS.replace("volume", "Space (m3)"), {}, "m3"),
        ("capacity_weight,capacity_volume", ORDERS, {"columns": {"demand": "weight"}}, "volume"),
    ],
)
def test_a_further_capacity_takes_the_customers_column_of_its_name(
    read_fleet, headers, orders, options, name
):
    problem = read_fleet(f"type,{headers}\nvan,10,3\nbike,9,\n", orders, **options)
    assert (problem.customers.demand.tolist(), problem.vehicles.capacity.tolist()) == ([4, 6], [10, 9])
    assert problem.customers.loads[name].tolist() == [1, 2]
    assert problem.vehicles.capacities[name].tolist() == [3, math.inf]


def test_the_orders_rules_count_only_when_asked_for(read_table, read_fleet, said):
    assert not read_table(RULES).customers.pickup.any()
    for field in ("skip_cost", "pickup", "skills", "release"):
        assert f"to use it, give --use {field}" in said.text
    orders = read_fleet(SKILLED, RULES, use="all").customers
    assert [each.tolist() for each in (orders.skip_cost, orders.pickup, orders.skills, orders.release)] == [
        [math.inf, 12.5],
        [0, 3],
        ["", "Cold; lift"],
        [0, 570],
    ]
    chosen = read_table(RULES.replace("Pickup", "Empties"), columns={"pickup": "Empties"}).customers
    assert (chosen.pickup.tolist(), chosen.release.tolist()) == ([0, 3], [0, 0])


def test_a_release_is_in_the_unit_and_the_calendar_of_the_windows(read_table):
    head = "lat,lon,demand,release,closes\n48,11,1,"
    assert read_table(head + "20,610\n", use="release").customers.release.tolist() == [20]
    dated = read_table(head + "2026-03-01 22:00,2026-03-02 04:00\n", use="release").customers
    assert (dated.release.tolist(), dated.closes.tolist()) == ([22 * 60], [28 * 60])


def test_the_demand_factor_multiplies_every_load(read_fleet):
    orders = "lat,lon,weight,volume,pickup\n48.1,11.5,4,1,3\n"
    found = read_fleet(
        "type,capacity,capacity_volume\nvan,10,3\n", orders, use="pickup", demand_factor=2
    ).customers
    assert (found.demand[0], found.loads["volume"][0], found.pickup[0]) == (8, 2, 6)


def test_a_split_shares_out_every_load(read_fleet):
    found = read_fleet("type,capacity,capacity_volume\nvan,4,3\n", ORDERS, split=True).customers
    assert found.demand.tolist() == [4, 4, 2]
    assert found.loads["volume"].tolist() == pytest.approx([1, 4 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("cells", "demands"),
    [("9,7,0,", [27 / 7, 27 / 7, 9 / 7]), ("6,0,15,", [4, 2]), ("9,0,0,cold", [4, 4, 1]), ("9,3,0,", [9])],
)
def test_the_load_or_the_skill_that_binds_decides_a_split(read_fleet, cells, demands):
    fleet = "type,capacity,capacity_volume,skills\ntruck,10,3,\nvan,4,1,cold\n"
    orders = f"lat,lon,demand,volume,pickup,skills\n48.1,11.5,{cells}\n"
    assert read_fleet(fleet, orders, use="all", split=True).customers.demand.tolist() == pytest.approx(
        demands
    )


def test_an_order_that_no_vehicle_can_serve_is_named_unless_it_may_stay_unserved(read_fleet):
    with pytest.raises(InfeasibleError, match=r"table\.csv: row 3, column 'demand': customer B"):
        read_fleet("type,capacity\nvan,5\n")
    assert read_fleet("type,capacity\nvan,5\n", allow_unserved=True).allow_unserved


def test_a_workbook_may_hold_all_three_tables(saved, said):
    fleet = [["Our vans"], [], *rows("name,capacity,depot,count\nvan,10,N,2\nvan,10,7,1\nTotal,,,3")]
    book = saved("all.xlsx", {"Depot fleet": fleet, "Orders": rows(PLAIN), "Sites": rows(SITES)})
    problem = read(book, vehicles=book)
    assert (problem.vehicles.depot.tolist(), problem.depots.ids.tolist()) == (["N", "007"], ["007", "N"])
    assert "not used" not in said.text
    assert "Not read" not in said.text
    with pytest.raises(InputError, match=r"two\.xlsx: no sheet holds vehicles"):
        read(book, vehicles=saved("two.xlsx", {"Orders": rows(PLAIN), "Sites": rows(SITES)}))


def test_a_sheet_of_vehicles_counts_only_when_asked_for(read_table, said):
    assert read_table({"Orders": rows(PLAIN), "Fleet": rows(SKILLED)}).vehicles is None
    assert "name the workbook with --vehicles" in said.text


def test_vehicles_come_in_every_form_of_table(read_table, saved):
    records = [{"type": "van", "capacity": 10, "skills": ["cold", "lift"]}]
    frame = pd.DataFrame(records)
    forms = records, frame, saved("v.json", json.dumps(records)), saved("v.parquet", frame.to_parquet())
    for given in forms:
        assert read_table(PLAIN, capacity=None, vehicles=given).vehicles.skills.tolist() == ["cold;lift"]


def test_a_json_problem_holds_its_vehicles_and_an_option_replaces_them(saved):
    document = {
        "customers": [{"latitude": 48, "longitude": 11, "demand": 4, "volume": 1, "release": 20}],
        "vehicles": [{"type": "van", "capacity": 9, "capacity_volume": 2, "max_duration": 480}],
        "depot_cost": 1,
        "allow_unserved": True,
        "use": ["release"],
    }
    path, other = saved("day.json", json.dumps(document)), saved("fleet.csv", SKILLED)
    problem = read(path)
    assert (problem.allow_unserved, problem.vehicles.max_duration[0], problem.customers.release[0]) == (
        True,
        480,
        20,
    )
    assert list(problem.customers.loads) == ["volume"]
    assert read(path, vehicles=other).vehicle_capacity == 10
    alike = saved("alike.json", json.dumps(document | {"vehicles": None, "vehicle_capacity": 5}))
    assert read(alike, vehicles=path).vehicle_capacity == 9
    with pytest.raises(InputError, match=r"day\.json: \.vehicles\[0\], column 'capacity': '-9' is negative"):
        read(saved("day.json", json.dumps(document).replace(": 9", ": -9")))


def test_a_benchmark_file_takes_a_table_of_vehicles(read_content, saved):
    fleet = saved("fleet.csv", "type,capacity,depot,max_duration\nvan,9,1,12\n")
    assert read_content(CVRP, vehicles=fleet).vehicles.max_duration.tolist() == [12]
    with pytest.raises(InputError, match=r"fleet\.csv: row 2, column 'depot': .* the depot '5'"):
        read_content(
            CVRP, vehicles=saved("fleet.csv", "type,capacity,depot\nvan,9,5\n"), anywhere=True, depot_cost=1
        )


def test_columns_of_any_name_can_be_chosen(read_fleet):
    columns = {"vehicles.type": "Art", "capacity": "Kisten", "max_trips": "Touren"}
    table = read_fleet("Art,Kisten,Touren\nvan,10,3\n", columns=columns).vehicles
    assert (table.type[0], table.capacity[0], table.max_trips[0]) == ("van", 10, 3)
    with pytest.raises(InputError, match="there is no column 'Touren' for the max_trips"):
        read_fleet(SKILLED, columns={"max_trips": "Touren"})


@pytest.mark.parametrize(
    ("vehicles", "options", "warning"),
    [
        ("type,capacity,Speed\nvan,10,60\n", {}, "give --speed, and a column speed_factor"),
        ("type,capacity,cost_per_mile\nvan,10,2\n", {}, "convert it to km"),
        ("type,capacity,Axles\nvan,10,2\n", {}, "--column vehicles.FIELD=Axles with one of count,"),
        ("type,capacity,Max volume\nvan,10,6\n", {}, "call it capacity_NAME"),
        ("type,capacity,max_duration\nvan,10,8\n", {}, "'max_duration' is read as minutes"),
        ('type,capacity,skills\nvan,10,"cold, lift"\n', {}, "only ';' separates skills"),
        ("type,capacity,cost_per_km\nvan,10,1\n", {"cost_per_km": 2}, "--cost-per-km is left out"),
    ],
)
def test_what_may_be_misread_gets_a_warning(read_fleet, said, vehicles, options, warning):
    read_fleet(vehicles, **options)
    assert warning in said.text


@pytest.mark.parametrize(
    ("vehicles", "message"),
    [
        ("type,capacity\n", "the table has no vehicles"),
        ("type,count\nvan,2\n", "no column holds the vehicles' capacity"),
        ("type,capacity\n,10\n", "row 2, column 'type': the cell is empty"),
        ("type,capacity\nvan,0\n", "row 2, column 'capacity': '0' is not above 0"),
        ("type,capacity,count\nvan,10,1.5\n", "row 2, column 'count': '1.5' is not a whole number"),
        ("type,capacity,cost_per_km\nvan,10,inf\n", "row 2, column 'cost_per_km': 'inf' is not a number"),
        ("type,capacity,max_duration\nvan,10,long\n", "row 2, column 'max_duration': 'long' is not a length"),
        ("type,capacity,opens,closes\nvan,10,9:00,8:00\n", "row 2, column 'closes': '8:00' is before"),
        ("type,capacity,depot\nvan,10,S\n", "row 2, column 'depot': 'S' is not one of the sites"),
        ("type,capacity\nvan,10\nvan,12\n", "row 3, column 'type': vehicle type van repeats .* row 2"),
        ("type,capacity,capacity_volume\nvan,10,2\n", "'capacity_volume' needs a column 'volume' in"),
        ("type,capacity,max_distance (h)\nvan,10,2\n", r"'max_distance \(h\)' cannot be a max_distance"),
    ],
)
def test_a_bad_table_gets_its_file_row_and_cause(read_fleet, vehicles, message):
    with pytest.raises(InputError, match=rf"fleet\.csv: {message}"):
        read_fleet(vehicles)


def test_a_capacity_beside_the_table_is_refused(read_fleet):
    with pytest.raises(InputError, match="leave out --capacity"):
        read_fleet(SKILLED, capacity=50)


def test_bad_rows_of_vehicles_are_skipped_with_those_of_a_skipped_site(read_fleet):
    fleet = "type,capacity,capacity_volume,depot\nvan,10,3,\nbike,x,1,\ntruck,20,9,N\n"
    problem = read_fleet(fleet, ORDERS + "C,48,11,1,?\n", SITES.replace("11.53", "?"), skip_bad_rows=True)
    assert problem.vehicles.type.tolist() == ["van"]
    assert [row.id for row in problem.skipped_rows] == ["C", "N", "bike", "truck"]


def test_vehicles_combine_with_a_matrix_and_a_window(read_fleet):
    fleet, km = "type,capacity,capacity_volume\nvan,10,3\n", [[0, 2], [2, 0]]
    problem = read_fleet(fleet, ORDERS, None, distances=km, window=(11.51, 12, 48, 49))
    assert problem.customers.loads["volume"].tolist() == [2]


TWO_TYPES = "type,capacity,max_trips,fixed_cost\nvan,6,2,50\ntruck,10,1,70\n"


@pytest.mark.parametrize(
    ("routes", "visits", "vehicle_cost"),
    [
        ("route,vehicle,vehicle type,depot,customer\nR1,1,van,N,A\nR2,1,Van,N,B\n", [0, 1], 50),
        ("route,vehicle,vehicle_type,depot,customer\nR1,,van,N,A\nR2,,van,N,B\n", [0, 1], 100),
        ("vehicle,trip,depot,customer\nvan,2,N,A\nvan,1,N,B\n", [1, 0], 50),
        ("vehicle,trip,depot,customer\nvan,1,N,A\ntruck,1,N,B\n", [0, 1], 120),
        ("truck,depot,customer\ntruck,N,A\ntruck,N,B\n", [0, 1], 70),
        (
            "route,stop,depot,customer,vehicle_type,vehicle,trip\n2,1,N,A,van,1,2\n1,1,N,B,van,1,1\n",
            [1, 0],
            50,
        ),
    ],
)
def test_todays_routes_may_name_their_vehicles(read_fleet, saved, routes, visits, vehicle_cost):
    problem = read_fleet(TWO_TYPES)
    stated = read_solution(saved("routes.csv", routes), problem).routes
    found = evaluate(problem, stated)
    assert (stated.customers.tolist(), found.vehicle_cost, found.faults) == (visits, vehicle_cost, ())


def test_a_route_has_one_type(read_fleet, saved):
    routes = saved("routes.csv", "route,vehicle_type,depot,customer\n1,van,N,A\n1,truck,N,B\n")
    with pytest.raises(InputError, match="row 3, column 'vehicle_type': 'truck' differs from its route's"):
        read_solution(routes, read_fleet(TWO_TYPES))


def test_without_a_table_of_vehicles_a_chosen_vehicle_is_the_route(read_table, saved):
    routes = saved("routes.csv", "Wagen,tour,depot,customer\n1,x,N,A\n2,x,N,B\n")
    assert len(read_solution(routes, read_table(PLAIN, SITES), columns={"vehicle": "Wagen"}).routes) == 2


@pytest.mark.parametrize(("first", "served"), [("1,1,N,A,", [0]), (",,,A,Too far.", [])])
def test_rows_of_the_unserved_are_no_stops(read_fleet, saved, first, served):
    routes = saved("routes.csv", f"route,stop,depot,customer,unserved_reason\n{first}\n,,,B,Too far.\n")
    assert read_solution(routes, read_fleet(SKILLED, allow_unserved=True)).routes.customers.tolist() == served


def test_the_command_reads_the_example(capsys):
    files = [
        f"--{name}={EXAMPLES / file}.csv" for name, file in (("depots", "sites"), ("vehicles", "vehicles"))
    ]
    with pytest.raises(SystemExit, match="0"):
        _build()(["check", str(EXAMPLES / "orders.csv"), *files, "--use=all", "--allow-unserved"])
    printed = capsys.readouterr()
    assert "orders.csv is valid" in printed.out
    assert "load volume = 'volume'" in printed.out
    assert "To solve it" not in printed.out
