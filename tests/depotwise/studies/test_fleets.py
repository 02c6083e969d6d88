"""Comparisons of scenarios with mixed fleets and unserved customers."""

import json

import openpyxl
import pytest

from depotwise import Comparison
from depotwise.studies.report import words
from tests.depotwise.studies.comparisons import fleets, result
from tests.solver.network import TWO_DEPOTS, network


def test_a_scenario_is_not_the_cheapest_for_leaving_customers_out():
    comparison = fleets()
    assert comparison["Short"].cost < comparison["Skip"].cost < comparison["Vans"].cost
    assert words.answer(comparison) == [
        '"Skip" saves 14, or 4.17%, against "Today".',
        "It costs 322 with 1 depot.",
        '"Short" is not ranked, as more customers are left out.',
    ]
    assert words.remarks(comparison, comparison["Skip"]) == ["1 unserved"]
    assert words.remarks(comparison, comparison["Short"]) == ["1 unserved", "not ranked"]


def test_serving_more_than_the_baseline_is_the_answer_whatever_the_noise():
    short, full = fleets()["Short"], result("Full", network(), TWO_DEPOTS, noise=1000)
    assert Comparison("", [short, full]).within_noise("Full") is False
    assert words.answer(Comparison("", [short, full])) == [
        '"Full" serves 1 customer more than "Short".',
        "It costs 336 with 2 depots, which is 91 more.",
    ]
    assert words.answer(Comparison("", [short, fleets()["Skip"]]))[0].endswith("those without a skip cost.")
    assert words.answer(Comparison("", [full, short]))[0].startswith(
        "No scenario that serves as many costs less"
    )


def test_json_has_every_term_for_every_scenario_with_the_fleet_and_the_unserved(tmp_path):
    fleets().write(tmp_path / "study.json")
    today, vans, skip, _ = scenarios = json.loads((tmp_path / "study.json").read_bytes())["scenarios"]
    for each in scenarios:
        assert list(each["costs"])[-2:] == ["vehicles", "unserved"]
        assert sum(each["savings"].values()) == pytest.approx(each["saving"])
    assert (vans["savings"]["vehicles"], skip["savings"]["unserved"]) == (-80, -77)
    assert (today["fleet"], today["unserved"]) == ([], [])
    assert vans["fleet"] == [
        {"type": "van", "depot": "W", "vehicles": 1, "trips": 2},
        {"type": "truck", "depot": "E", "vehicles": 1, "trips": 1},
    ]
    assert [each["customer"] for each in skip["unserved"]] == ["c"]
    assert [each["share"] for each in skip["demand_within"]] == [0, 0.5]


def test_the_workbook_has_the_fleet_the_unserved_and_the_vehicles_as_given(tmp_path):
    fleets().write(tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    assert list(book["Fleet"].values)[1] == ("Vans", "van", "W", 1, 2)
    assert [(*row[:2], row[3]) for row in book["Unserved"].values][1:] == [
        ("Skip", "c", 77),
        ("Short", "c", 0),
    ]
    assert ("Vans", "Vehicle type van", "capacity 3, fixed_cost 3, max_trips 2") in book["Assumptions"].values


@pytest.mark.parametrize("extension", ["html", "xlsx", "json"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_scenario_that_serves_nobody_is_reported(tmp_path, extension, order):
    nobody = result("Nobody", network(customers={"skip_cost": 1}), [])
    comparison = Comparison("", [result("All", network(), TWO_DEPOTS), nobody][::order])
    comparison.write(tmp_path / f"study.{extension}")
    assert "55 with 0 depots" in " ".join(words.answer(comparison))
