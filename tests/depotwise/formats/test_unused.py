"""What looks like a limit, a time or money is used, or else warned of."""

import json
import re
import shlex

import pandas as pd
import pytest

from depotwise.formats import read
from depotwise_solver.errors import InputError

SHOP = "id,lat,lon,demand\nA,48.1,11.5,1\n"
PLACE = {"id": "A", "latitude": 48.1, "longitude": 11.5, "demand": 1}
SITE = {"id": "W", "latitude": 48.2, "longitude": 11.5, "opening_cost": 0}


def warnings(said):
    return [message for message in said.messages if message.startswith("warning")]


def shop_with(header, cell):
    return f"id,lat,lon,demand,{header}\nA,48.1,11.5,1,{cell}\n"


def site_with(header, cell):
    return f"id,lat,lon,{header}\nW,48.2,11.5,{cell}\n"


@pytest.mark.parametrize(
    ("kind", "header", "cell", "field", "value"),
    [
        ("customers", "AVG_UNLOAD_TIME_MIN", "45", "service_time", 45),
        ("customers", "Temps de déchargement", "45", "service_time", 45),
        ("customers", "Lieferzeit von", "08:00", "opens", 480),
        ("customers", "deliverBefore", "12:00", "closes", 720),
        ("customers", "hora_fin", "12:00", "closes", 720),
        ("customers", "営業時間", "08:00-12:00", "closes", 720),
        ("depots", "Annual Lease (EUR)", "700", "opening_cost", 700),
        ("depots", "Jahresmiete", "700", "opening_cost", 700),
        ("depots", "Plot", "€700", "opening_cost", 700),
        ("depots", "Lagerkapazität", "8", "capacity", 8),
        ("depots", "MAXPALLETS", "8", "capacity", 8),
        ("depots", "Nombre de camions", "3", "vehicles", 3),
        ("depots", "GATE_OPEN_FROM_MIN", "360", "opens", 360),
        ("depots", "GATE_OPEN_TO_MIN", "900", "closes", 900),
    ],
)
def test_the_option_in_a_warning_uses_the_column(read_table, said, kind, header, cell, field, value):
    tables = (shop_with(header, cell), None) if kind == "customers" else (SHOP, site_with(header, cell))
    read_table(*tables)
    [warning] = [text for text in warnings(said) if repr(header) in text]
    _, choice = shlex.split(warning[warning.index("--column") :])
    said.clear()
    problem = read_table(*tables, columns=dict([choice.split("=")]))
    assert getattr(getattr(problem, kind), field)[0] == value
    assert "is not used" not in said.text


@pytest.mark.parametrize(
    ("header", "cell", "advice"),
    [
        ("cost_per_km", "2", "--cost-per-km"),
        ("Fixed cost per truck", "2", "--route-cost"),
        ("max_route_duration", "480", "--max-duration"),
        ("vehicle_capacity_kg", "9", "--capacity"),
        ("rent", "9", "name this table as --depots"),
        ("Weight (kg)", "9", "it and 'demand' could both hold the demand"),
        ("m3", "9", "to use both, give --vehicles with a column 'capacity_m3'"),
        ("penalty", "9", "give --use skip_cost"),
        ("skills", "fridge", "give --use skills"),
        ("Pickup crates", "9", "--column 'pickup=Pickup crates'"),
        ("maxTruckWeight", "9", "write words in a column skills"),
        *(
            (header, cell, "Depotwise has no such rule")
            for header, cell in [
                ("priority", "9"),
                ("visits_per_week", "2"),
                ("max_distance_km", "9"),
                ("min_load", "9"),
                ("lunch break", "12:00-13:00"),
                ("delivery_date", "2026-03-02"),
            ]
        ),
    ],
)
def test_other_rules_get_their_option_or_none(read_table, said, header, cell, advice):
    read_table(shop_with(header, cell))
    [warning] = warnings(said)
    assert repr(header) in warning
    assert advice in warning


@pytest.mark.parametrize(
    ("header", "cell", "advice"),
    [
        ("drivers", "3", "--column vehicles=drivers"),
        ("max_orders", "30", "--column capacity=max_orders"),
        *((header, "no", "write fixed or closed") for header in ("active", "available", "must_open")),
    ],
)
def test_a_sites_column_gets_the_advice_that_fits_it(read_table, said, header, cell, advice):
    read_table("lat,lon,demand\n48,11,1\n", f"lat,lon,cost,{header}\n48,11,5,{cell}\n")
    [warning] = warnings(said)
    assert advice in warning


@pytest.mark.parametrize(
    "header",
    ["Phone", "After hours phone", "Téléphone fixe", "postcode", "PLZ", "CAP", "Ship to", "cost center",
     "house number", "sales_region", "Gemeinde", "created_at", "km from hub", "population"],
)  # fmt: skip
def test_other_numbers_get_no_warning(read_table, said, header):
    read_table(shop_with(header, "20100"))
    assert warnings(said) == []


def test_an_empty_or_declined_column_gets_no_warning(read_table, said):
    read_table(shop_with("max weight", ""))
    read_table(shop_with("service time", "5"), columns={"service_time": ""})
    assert warnings(said) == []


def test_two_closing_columns_are_both_named_until_one_is_chosen(read_table, said):
    table = shop_with("end_time,close_time", "10:00,12:00")
    assert read_table(table).customers.closes[0] == 720
    assert re.search("'end_time' .* 'close_time' could both close the window; .* closes=end_time", said.text)
    said.clear()
    assert read_table(table, columns={"closes": "end_time"}).customers.closes[0] == 600
    assert warnings(said) == []


def test_a_chosen_end_comes_before_a_window(read_table):
    table = shop_with("window,last", "08:00-12:00,10:00")
    assert read_table(table, columns={"closes": "last"}).customers.closes[0] == 600


@pytest.mark.parametrize("window", [[[480, 600]], {"end": "10:00", "start": "08:00"}, ["08:00-10:00"]])
def test_a_json_window_is_warned_of_and_can_be_chosen(read_content, said, window):
    text = json.dumps(
        {"vehicle_capacity": 5, "customers": [PLACE | {"time_windows": window}], "depots": [SITE]}
    )
    assert not read_content(text).has_times
    assert "--column window=time_windows" in said.text
    customers = read_content(text, columns={"window": "time_windows"}).customers
    assert (customers.opens[0], customers.closes[0]) == (480, 600)


def test_keys_are_found_at_any_depth_and_in_any_row(read_content, said):
    inner = {"contact": {"phone": "555"}, "dock": [{"rules": {"max_height": 3}}]}
    customers = [PLACE | {"id": n} for n in range(300)] + [PLACE | {"meta": inner}]
    read_content(json.dumps(customers), capacity=5, depot_cost=1)
    [warning] = warnings(said)
    assert "'meta.dock.rules.max_height' looks like a limit" in warning


def test_geojson_is_searched_inside_and_outside_its_properties(read_content, said):
    point = {"type": "Point", "coordinates": [11.5, 48.1]}
    feature = {"geometry": point, "properties": {"demand": 1, "unload_mins": 5}, "deadline": "10:00"}
    read_content(json.dumps({"features": [feature], "vehicle_capacity": 3}), capacity=5, depot_cost=1)
    assert [text.split("'")[1] for text in warnings(said)] == ["vehicle_capacity", "deadline", "unload_mins"]


def test_a_data_frame_is_warned_of_too(said):
    read(pd.DataFrame([PLACE]), depots=pd.DataFrame([SITE | {"storage_limit": 4}]), capacity=5)
    assert "depots: 'storage_limit' looks like a limit" in said.text


def test_sheets_that_are_not_read_are_searched(read_table, said):
    sheets = {
        "Shops": [list(PLACE), list(PLACE.values())],
        "Settings": [["Vehicle capacity", 12], ["Cost per km", 2]],
        "About": [["Author", "Planning"], ["Phone", 555]],
    }
    read_table(sheets)
    assert [text.split("; ")[1].split()[0] for text in warnings(said)] == ["--capacity", "--cost-per-km"]


def test_a_problem_given_for_its_sites_says_what_else_it_has(read_table, said):
    read_table(SHOP, json.dumps({"customers": [PLACE], "depots": [SITE], "route_cost": 80}))
    assert "give its 'route_cost' as options" in said.text


@pytest.mark.parametrize(
    ("sites", "options", "message"),
    [
        (
            site_with("rent,existing", "700,yes"),
            {},
            "the 700 of 'rent' is left out .* --column already_open=",
        ),
        (site_with("rent", "700"), {"already_open": ["W"]}, "the 700 of 'rent' .* leave out --already-open"),
        (site_with("rent", "700"), {"depot_cost": 1}, "'rent' is left out of the cost, since --depot-cost"),
    ],
)
def test_money_that_is_left_out_of_the_cost_is_warned_of(read_table, said, sites, options, message):
    assert read_table(SHOP, sites, **options).depots.cost_to_open[0] < 700
    assert re.search(message, said.text)


def mixed(header, *cells):
    return f"id,lat,lon,demand,cost,{header}\n" + "".join(
        f"{n},48.1,11.5,0,0,{cell}\n" for n, cell in enumerate(cells)
    )


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("is_depot", ["True", "False", ""]),
        ("isCustomer", ["0", "1", "1"]),
        ("ist_Lager", ["ja", "nein", "nein"]),
        ("Typ", ["Lager", "Kunde", "Kunde"]),
    ],
)
def test_a_column_that_marks_the_sites_is_warned_of_and_can_be_chosen(read_table, said, header, cells):
    assert len(read_table(mixed(header, *cells)).customers) == 3
    assert f"--column kind={header}" in said.text
    problem = read_table(mixed(header, *cells), columns={"kind": header})
    assert (problem.depots.ids.tolist(), problem.customers.ids.tolist()) == ([0], [1, 2])
    assert read_table(SHOP, mixed(header, *cells), columns={"kind": header}).depots.ids.tolist() == [0]


@pytest.mark.parametrize("cells", [["yes", "no", "maybe"], ["depot", "customer", "maybe"], ["", "", "maybe"]])
def test_a_kind_that_means_neither_is_refused(read_table, cells):
    with pytest.raises(InputError, match="row 4, column 'hub': 'maybe' means neither"):
        read_table(mixed("hub", *cells), columns={"kind": "hub"})


@pytest.mark.parametrize("columns", [None, {"kind": "type"}])
def test_kinds_of_shop_beside_a_depot_stay_customers(read_table, said, columns):
    assert len(read_table(mixed("type", "depot", "bakery", "store"), columns=columns).customers) == 2
    assert warnings(said)[0].endswith("rows marked 'bakery' count as customers")
