"""Whatever a reader or an option is given, it ends in a result or in one of Depotwise's own errors."""

import io
import json
import math
import os
import re
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from depotwise.admission import admit, settings_from
from depotwise.cli.app import _build
from depotwise.cli.output.description import describe, first_customers
from depotwise.formats import read, read_start
from depotwise.formats.keywords import Keywords
from depotwise.formats.solutions.saved import load_solution
from depotwise_solver.errors import DepotwiseError
from depotwise_solver.plans.methods import METHODS, describe_method

fuzzed = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "20")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SHOPS = (
    "id,lat,lon,demand,service,opens,closes,max weight\n"
    "1,48.1,11.5,2,10,08:00,17:00,5\n2,48.11,11.5,3,0:10,2026-03-02 09:00,2026-03-03 02:00,\n"
)
SITES = "id,lat,lon,rent,capacity,vehicles,existing,opening_hours\n3,48.12,11.5,7,50,2,no,Mo-Su 06:00-23:00\n"
FLEET = (
    "type,capacity,capacity_volume,count,depot,fixed_cost,cost_per_km,cost_per_hour,speed_factor,"
    "max_distance,max_duration,max_stops,opens,closes,skills,max_trips,reload_time\n"
    "van,9,5,2,3,40,0.5,20,0.9,90,30h,5,06:00,40:00,cold;lift,2,0:20\nbike,2,1,,,,,,,,,,,,,,\n"
)
PLACES = [{"id": n, "latitude": 48.1, "longitude": 11.5, "demand": 1, "window": [60, 900]} for n in (1, 2)]
KM = [[0, 1.5, 3], [1.5, 0, 2], [3, 2, 0]]
WAYPOINTS = [{"location": [11.5, 48.1 + n / 100], "distance": 3} for n in range(3)]
FEATURES = [{"id": 1, "geometry": {"type": "Point", "coordinates": [11, 48]}, "properties": {"demand": 1}}]
NODES = "DIMENSION : 3\nEDGE_WEIGHT_TYPE : {}\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n"
LOADS = "DEMAND_SECTION\n1 0\n2 1\n3 1\nDEPOT_SECTION\n1\n-1\nEOF\n"

# Each is valid in its role: the problem, one of its options, or its routes.
TEXTS = {
    "table": ("file", SHOPS),
    "mixed table": ("file", "type;x;y;qty;cost\ndepot;0;0;;1.200,5\ncustomer;1,5;2;3;\nTotal;;;3;\n"),
    "sites": ("depots", SITES),
    "orders": (
        "orders",
        "id,lat,lon,demand,volume,pickup,skip_cost,skills,release\n"
        "1,48.1,11.5,2,1,3,,cold,08:00\n2,48.11,11.5,30,1,,7.5,,\n",
    ),
    "vehicles": ("vehicles", FLEET.replace("capacity_volume", "capacity_demand")),
    "grid": ("distances", "km,1,2,3\n1,0,1.5,3\n2,1.5,0,2\n3,3,2,0\n"),
    "pairs": ("distances", "i,j,km,min\n1,3,3,4\n3,1,3,4\n2,3,2,3\n3,2,2,3\n"),
    "stops": ("routes", "route,depot,stop,customer\nA,3,1,1\nA,3,2,2\n"),
    "listed routes": ("routes", "tour,customers\nA,3 > 1 > 2 > 3\n"),
    "sol": ("routes", "Route #1: 0 1\nDepots: 3\nCost 11.4\n"),
    "geom": ("benchmark", "NAME : a\nTYPE : TSP\n" + NODES.format("GEOM") + "EOF\n"),
    "vrplib": ("benchmark", "NAME : a\nTYPE : CVRP\nCAPACITY : 5\n" + NODES.format("EUC_2D") + LOADS),
    "pyvrp": (
        "benchmark",
        "TYPE : HFVRP\nVEHICLES : 2\n" + NODES.format("EUC_2D") + "CAPACITY_SECTION\n1 5\n2 7\n"
        "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2\nVEHICLES_MAX_RELOADS_SECTION\n1 2\n2 0\n"
        "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 3\n2 3\nVEHICLES_DEPOT_SECTION\n1 1\n2 1\n"
        "PRIZE_SECTION\n1 0\n2 9\n3 9\n" + LOADS,
    ),
    "weights": (
        "benchmark",
        "TYPE : CVRP\nCAPACITY : 5\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EXPLICIT\n"
        "EDGE_WEIGHT_FORMAT : LOWER_ROW\nEDGE_WEIGHT_SECTION\n1\n2 3\n" + LOADS,
    ),
    "prodhon": ("benchmark", "2\n1\n\n0 0\n\n1 1\n2 2\n\n10\n\n50\n\n1\n2\n\n7\n\n3\n\n0\n"),
    "cordeau": (
        "benchmark",
        "6 2 2 1\n90 10\n1 1 1 2 3 1 1 1 0 50\n2 2 2 2 3 1 1 1 0 9\n3 0 0 0 0 0 0 0 99\n",
    ),
    "solomon": (
        "benchmark",
        "a\n\nVEHICLE\nNUMBER CAPACITY\n2 10\n\nCUSTOMER\nCUST NO. XCOORD. YCOORD. DEMAND READY TIME "
        "DUE DATE SERVICE TIME\n\n0 0 0 0 0 99 0\n1 3 4 1 0 50 2\n",
    ),
}
DOCUMENTS = {
    "problem": (
        "file",
        {"customers": PLACES, "max_depots": 2, "max_duration": "8:00", "distances": [[0, 1], [1, 0]]},
    ),
    "fleet": (
        "whole",
        {
            "vehicles": [{"type": "van", "capacity": 5, "skills": ["cold"], "depot": 1, "max_trips": 2}],
            "customers": [PLACES[0] | {"skills": ["cold"], "release": 30, "skip_cost": 4, "pickup": 2}],
            "use": "all",
            "allow_unserved": True,
            "depot_cost": 1,
        },
    ),
    "records": ("file", PLACES),
    "geojson": ("file", {"type": "FeatureCollection", "features": FEATURES}),
    "osrm": (
        "distances",
        {"distances": KM, "durations": KM, "sources": WAYPOINTS, "destinations": WAYPOINTS},
    ),
    "solution": (
        "routes",
        {"cost": 11.4, "routes": [{"depot": 3, "customers": [1, 2]}], "cost_history": [[1, 2]]},
    ),
    "schneider": (
        "benchmark",
        {
            "customers": [{"index": 1, "x": 1, "y": 1, "demand": 1}],
            "depots": [{"index": 0, "x": 0, "y": 0, "capacity": 5, "costs": 1}],
            "vehicle_capacity": 5,
            "vehicle_costs": 1,
        },
    ),
}

NUMBERS = [0, -1, 1, 2, 0.5, -0.004, 1e-320, 1e15, 1e16, 1e300, 1.7e308, 2**31, 2**63, 10**30, 10**400]
NUMBERS += [math.inf, -math.inf, math.nan]
WORDS = [
    *map(str, NUMBERS), "", " ", "\n", "\n\n", '"', ",", ";", "\t", "-", "\0", "é", "٣", "²", "1,200",
    "9" * 5000, "1e-400", "#N/A", "Total", "depot", "yes", "id", "x", "to", "24:00", "999:59", "1h", "[1, 2]",
    "1.200", "[[", "{}", '{"a": 1}', "0000-00-00 01:00", "9999-12-31 23:00+99:99", "Su-Mo 1-2",
    "PH off", "EOF",
]  # fmt: skip
words = st.sampled_from(WORDS) | st.text(max_size=4)
values = st.recursive(
    st.sampled_from([None, True, *NUMBERS]) | words,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(words, inner, max_size=2),
    max_leaves=5,
)
OBJECTS = [
    np.float16(2),
    np.int8(3),
    np.uint64(2),
    np.array(1.0),
    np.ones(4),
    np.eye(3),
    Decimal(1),
    Fraction(1, 3),
]
OBJECTS += [1j, b"a", {1}, range(4), object(), (1, 2, 3, 4), pd.DataFrame(), pd.Series([1, 2])]
objects = values | st.integers(0, len(OBJECTS) - 1).map(OBJECTS.__getitem__)


@st.composite
def edited_text(draw, text):
    parts = re.split(r"([,;\s]+)", text)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(parts) - 1))
        parts[at : at + draw(st.sampled_from([1, 1, 1, 0, 2, 9, 999]))] = [
            draw(words | st.sampled_from(parts))
        ]
    return "".join(parts)


@st.composite
def edited_document(draw, document):
    """One value, at any depth, is replaced or dropped."""
    if not isinstance(document, dict | list) or draw(st.integers(0, 7)) == 7:
        return draw(values)
    copy = document.copy()
    key = draw(st.sampled_from(list(copy) if isinstance(copy, dict) else range(len(copy))))
    copy[key] = draw(edited_document(copy[key]))
    if draw(st.integers(0, 9)) == 9:
        del copy[key]
    return copy


@pytest.fixture
def use(saved):
    """Call it with a role and a file's content, to read that file among valid others."""
    shops, sites = saved("shops.csv", SHOPS), saved("sites.csv", SITES)

    def read_as(role, content, **options):
        path = saved("fuzzed", content.encode(errors="replace") if isinstance(content, str) else content)
        if role in ("benchmark", "whole"):
            problem = read(path)
        elif role == "orders":
            problem = read(
                path, depots=sites, vehicles=saved("fleet.csv", FLEET), use="all", split=True, **options
            )
        elif role == "vehicles":
            problem = read(shops, depots=sites, vehicles=path, columns={"demand": "demand"}, **options)
        elif role == "file":
            problem = read(path, capacity=9, depot_cost=1, **options)
        else:
            files = {"depots": sites} | ({} if role == "routes" else {role: path})
            problem = read(shops, capacity=9, **files, **options)
        if role == "routes":
            with suppress(DepotwiseError):
                read_start(path, problem)
            load_solution(path, problem)
        assert describe(problem, ())
        assert first_customers(problem)

    return read_as


@pytest.mark.parametrize("name", [*TEXTS, *DOCUMENTS])
def test_each_sample_is_valid(use, name):
    role, content = (TEXTS | DOCUMENTS)[name]
    use(role, content if name in TEXTS else json.dumps(content))


@pytest.mark.parametrize("name", TEXTS)
@fuzzed
@given(data=st.data(), skips=st.booleans())
def test_edited_text(use, name, data, skips):
    role, text = TEXTS[name]
    with suppress(DepotwiseError):
        use(role, data.draw(edited_text(text)), skip_bad_rows=skips)


@pytest.mark.parametrize("name", DOCUMENTS)
@fuzzed
@given(data=st.data(), skips=st.booleans())
def test_edited_json(use, name, data, skips):
    role, document = DOCUMENTS[name]
    with suppress(DepotwiseError):
        use(role, json.dumps(data.draw(edited_document(document))), skip_bad_rows=skips)


def binary_files():
    book, workbook, array = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for line in SHOPS.splitlines():
        book.active.append(line.split(","))
    book.save(workbook)
    np.save(array, KM)
    parquet = pd.DataFrame(PLACES).to_parquet()
    return {
        "xlsx": ("file", workbook.getvalue()),
        "parquet": ("file", parquet),
        "npy": ("distances", array.getvalue()),
    }


BINARIES = binary_files()


@pytest.mark.parametrize("name", BINARIES)
@fuzzed
@given(share=st.floats(0, 1), dropped=st.sampled_from([0, 1, 10**6]), added=st.binary(max_size=1))
def test_damaged_bytes(use, name, share, dropped, added):
    role, content = BINARIES[name]
    at = int(share * len(content))
    with suppress(DepotwiseError):
        use(role, content[:at] + added + content[at + dropped :])


@fuzzed
@given(column=st.sampled_from([*PLACES[0], "closes", "rent"]), cell=objects, skips=st.booleans())
def test_any_cell_from_python(column, cell, skips):
    with suppress(DepotwiseError):
        read([PLACES[0], PLACES[1] | {column: cell}], capacity=9, depot_cost=1, skip_bad_rows=skips)


@pytest.mark.parametrize("keyword", Keywords.__annotations__)
@fuzzed
@given(value=objects)
def test_any_keyword_of_read(keyword, value):
    with suppress(DepotwiseError):
        describe(read(PLACES, **{"capacity": 9, "depot_cost": 1, keyword: value}), ())


@pytest.mark.parametrize("method", METHODS)
@fuzzed
@given(data=st.data(), value=objects)
def test_any_setting(method, data, value):
    own = describe_method(method).parameters.model_fields
    name = data.draw(st.sampled_from(["time_limit", "effort", "seed", "method", "parameters", *own]))
    choices = {"parameters": {name: value}} if name in own else {name: value}
    with suppress(DepotwiseError):
        chosen = settings_from(None, {"method": method} | choices)
        admit(read([{"x": 0, "y": 0, "demand": 1}], capacity=9, depot_cost=1), chosen)
        assert chosen.model_dump_json()


@fuzzed
@given(data=st.data(), word=words.filter(lambda word: "\0" not in word))
def test_any_word_after_an_option(saved, data, word):
    name = data.draw(st.sampled_from(list(Keywords.__annotations__)))
    option = f"--{name.replace('_', '-').replace('columns', 'column')}={word}"
    try:
        _build()(["check", str(saved("shops.csv", SHOPS)), "--capacity=9", "--depot-cost=1", option])
    except SystemExit as stop:
        assert stop.code in (0, 2)
    except DepotwiseError:
        pass
