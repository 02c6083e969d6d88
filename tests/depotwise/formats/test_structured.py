"""GeoJSON, the JSON problem, Parquet and data frames."""

import json
import math
import re
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from depotwise.formats import read
from depotwise.formats.planner.json_problem import JsonProblem
from depotwise.formats.planner.vocabulary import CUSTOMERS, RULES, SITES
from depotwise_solver.check import evaluate
from depotwise_solver.errors import InputError
from depotwise_solver.model.route_set import RouteSet

DOCS = Path(__file__).parents[3] / "docs"
SCHEMA = json.loads((DOCS / "problem.schema.json").read_text())
EXAMPLE = json.loads(re.search(r"```json\n(.*?)```", (DOCS / "formats.md").read_text(), re.DOTALL)[1])
COLUMNS = {
    "id": ["007", "8", "9"],
    "lat": [48.1, 48.2, 48.3],
    "lon": [11.5] * 3,
    "qty": np.float32([0.1] * 3),
}


def feature(coordinates, kind="Point", **properties):
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_geojson_points_are_customers(read_table):
    text = collection(feature([11.5, 48.1, 520], demand=2, lat=0, tags=["a"]) | {"id": "007"})
    customers = read_table(text).customers
    assert (customers.ids.tolist(), customers.coordinates.tolist()) == (["007"], [[11.5, 48.1]])
    assert {name: column.tolist() for name, column in customers.extras.items()} == {"tags": ['["a"]']}


def test_a_named_id_goes_before_the_number_of_a_feature(read_table):
    text = collection(feature([11.5, 48.1], demand=2, customer_id="C1") | {"id": 0})
    assert read_table(text).customers.ids.tolist() == ["C1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            collection(feature([[0, 0], [1, 1]], "LineString")),
            r"\.features\[0\]: this is not a feature with one",
        ),
        (collection(feature([1, 1], demand="x")), r"\.features\[0\], column 'demand': 'x' is not a number"),
        (collection(feature([1, 1]), crs={"properties": {"name": "EPSG:3857"}}), "EPSG:4326"),
        (collection(), "no customers"),
        (json.dumps(EXAMPLE | {"vehicle_capacty": 1}), r"\.vehicle_capacty: this key has no meaning"),
        (json.dumps(EXAMPLE | {"format_version": 2}), r"\.format_version"),
        (
            json.dumps(EXAMPLE | {"customers": [{"x": 1, "y": 1, "demand": True}], "depots": None}),
            "'true' is not",
        ),
        ('// mine\n{"customers": [,]}', "line 2, column 16: the JSON is malformed"),
        (json.dumps(EXAMPLE | {"shift": "8 hours"}), r"\.shift: this key has no meaning"),
        ('{"customers": ' + "[" * 64 + "]" * 64 + "}", "the limit is 64 levels"),
    ],
)
def test_bad_json_is_refused_with_its_path(read_table, text, message):
    with pytest.raises(InputError, match=message):
        read_table(text)


def test_brackets_in_text_are_no_nesting(read_table):
    assert len(read_table(json.dumps([{"x": 1, "y": 1, "demand": 1, "note": '\\"[' * 99}])).customers) == 1


def test_the_documented_problem_fits_the_schema_and_reads(read_content):
    jsonschema.validate(EXAMPLE, SCHEMA)
    problem = read_content(json.dumps(EXAMPLE), route_cost=7)
    assert (problem.vehicle_capacity, problem.speed, problem.max_duration) == (1200, 55, 540)
    assert (problem.route_cost, problem.customers.opens.tolist()) == (7, [510, 0])


def test_the_schema_has_the_keys_that_the_reader_has():
    assert set(SCHEMA["properties"]) == {
        field.alias or name for name, field in JsonProblem.model_fields.items()
    }
    for kind, vocabulary in (("customer", CUSTOMERS), ("depot", SITES)):
        keys = {*SCHEMA["$defs"]["place"]["properties"], *SCHEMA["$defs"][kind]["properties"]}
        assert keys == {*vocabulary.names, *RULES[vocabulary].names} - {"window", "kind"}


def test_a_json_problem_may_hold_a_matrix_and_its_numbers_are_minutes(read_content):
    document = {
        "vehicle_capacity": 1,
        "customers": [{"id": "a", "demand": 1, "closes": 17}],
        "depots": [{"id": "D"}, {"id": "E"}],
        "distances": [[0, 2, None], [3, 0, 1], [4, 1, 0]],
    }
    jsonschema.validate(document, SCHEMA)
    problem = read_content(json.dumps(document))
    assert (problem.distances[0].tolist(), problem.customers.closes[0]) == ([0, 2, math.inf], 17)
    timed = read_content(json.dumps(document), durations=np.ones((3, 3)))
    assert (timed.distances[0, 1], timed.durations[0, 1]) == (2, 1)


@pytest.mark.parametrize(
    "make",
    [
        dict,
        pa.table,
        pd.DataFrame,
        lambda columns: pd.DataFrame(columns).set_index("id"),
        lambda columns: np.rec.fromarrays(list(columns.values()), names=list(columns)),
        lambda columns: [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    ],
)
def test_three_tenths_from_any_frame_fit_a_vehicle_of_as_much(make):
    problem = read(make(COLUMNS), depots={"lat": [48.1], "lon": [11.5]}, capacity=0.3)
    assert problem.customers.ids.tolist() == COLUMNS["id"]
    assert evaluate(problem, RouteSet.from_lists([(0, [0, 1, 2])])).sentences == ()


def test_a_gap_in_a_frame_is_an_empty_cell():
    frame = pd.DataFrame(COLUMNS | {"closes": pd.to_timedelta(["8h", None, "9h"]), "note": [1, "a", None]})
    customers = read(frame, capacity=1, depot_cost=1).customers
    assert customers.closes.tolist() == [480, math.inf, 540]
    assert customers.extras["note"].tolist() == ["1", "a", ""]
    with pytest.raises(InputError, match="customers: row 1, column 'lat': the cell is empty"):
        read(frame.assign(lat=[48, None, 48]), capacity=1, depot_cost=1)


@pytest.mark.parametrize(
    ("given", "message"), [(np.zeros((2, 2)), "not ndarray"), ({"x": [1], "y": [1, 2]}, "differ in length")]
)
def test_what_is_no_frame_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        read(given)


def test_parquet_keeps_its_types(tmp_path, read_table):
    pyarrow.parquet.write_table(pa.table(COLUMNS | {"floor": [1, 2, 3]}), tmp_path / "made")
    content = (tmp_path / "made").read_bytes()
    customers = read_table(content).customers
    assert (customers.demand.tolist(), customers.extras["floor"].tolist()) == ([0.1] * 3, [1, 2, 3])
    with pytest.raises(InputError, match="Parquet file is damaged or truncated"):
        read_table(content[:-20])
