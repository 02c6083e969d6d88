"""Costs by term, by depot and by customer, in every form."""

import csv
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from depotwise.cli.output.summary import summarise
from depotwise.formats import read_solution
from tests.solver.network import TWO_DEPOTS, network

COSTS = {"opening": 60, "closing": 16, "handling": 40, "inbound": 20, "routes": 40, "travel": 160}


@pytest.fixture
def made(case):
    return case(network(geographic=True), TWO_DEPOTS)


def test_json_has_the_terms_of_the_whole_and_of_each_site_and_each_cost_to_serve(made):
    found = json.loads(made.write("plan.json").read_bytes())
    assert (found["cost"], found["costs"]) == (336, COSTS)
    sites = found["depots"] + found["closed_depots"]
    assert [(site["id"], site["cost"]) for site in sites] == [("W", 220), ("E", 100), ("M", 16)]
    assert {term: sum(site["costs"][term] for site in sites) for term in COSTS} == COSTS
    assert [route["cost_to_serve"] for route in found["routes"]] == [[67, 161], [108]]


def test_each_cost_column_of_the_depots_adds_up_with_the_site_that_closes(made):
    rows = list(csv.DictReader(made.write("plan.depots.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["depot"], row["open"]) for row in rows] == [("W", "yes"), ("E", "yes"), ("M", "no")]
    totals = [sum(float(row[name]) for row in rows) for name in rows[0] if name.endswith("cost")]
    assert totals == [*COSTS.values(), 336]


def test_geojson_has_the_terms_and_the_site_that_closes(made):
    found = json.loads(made.write("plan.geojson").read_bytes())
    last = found["features"][-1]["properties"]
    assert (found["costs"], last["kind"], last["closing_cost"]) == (COSTS, "closed depot", 16)


def test_what_people_read_names_every_term(made):
    for text in (
        summarise(made.solution),
        *(made.write(f"plan.{end}").read_text() for end in ("html", "svg")),
    ):
        assert all(
            label in text.lower() for label in ("closing depots", "handling", "inbound", "cost per route")
        )
    assert "2 per route. The routes are driven 10 times." in summarise(made.solution)


def test_parquet_has_typed_columns_with_nulls_and_is_read_back(shops):
    path = shops.write("plan.parquet")
    stops = pq.read_table(path)
    assert stops["customer"].to_pylist() == ["A", "007", "B"]
    assert stops["closes"].to_pylist() == [483, 600, None]
    assert pa.types.is_integer(stops["route"].type)
    assert sum(stops["cost_to_serve"].to_pylist()) == pytest.approx(92)
    assert read_solution(path, shops.problem).routes.customers.tolist() == [1, 0, 2]


def test_the_name_of_a_parquet_file_picks_its_table(shops):
    assert pq.read_table(shops.write("plan.depots.parquet"))["capacity"].to_pylist() == [0.6, None]
    assert pq.read_table(shops.write("plan.skipped.parquet")).num_rows == 0
    assert pq.read_table(shops.write("plan.summary.parquet")).to_pylist()[:2] == [
        {"item": "Problem", "value": None, "text": "shops", "unit": ""},
        {"item": "Cost", "value": 92, "text": None, "unit": ""},
    ]
