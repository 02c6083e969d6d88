"""What a comparison finds, and its JSON and workbook."""

import json
import math

import openpyxl
import pytest

from depotwise import Comparison, InputError
from depotwise.studies.report import words
from tests.depotwise.studies.comparisons import HOSTILE, redesign, result
from tests.solver.network import TWO_DEPOTS, network

TODAY = 120 + 20 + 40 + 10 * (7 + 4 + math.hypot(7, 4) + 4)


def pair(noises):
    """The second costs 1 less."""
    problems = network(route_cost=2.05), network()
    return Comparison(
        "", [result(*each, TWO_DEPOTS, noise) for *each, noise in zip("AB", problems, noises, strict=True)]
    )


@pytest.mark.parametrize(
    ("noises", "verdict", "sentence"),
    [
        ((0.5, 0.9), False, '"B" saves 1, or 0.30%, against "A".'),
        ((0.5, 1.1), True, 'No scenario is clearly cheaper than "A".'),
        ((1.1, None), True, "which is within the noise of the search."),
        ((None, None), None, "The noise of these searches is not known"),
    ],
)
def test_a_saving_counts_only_above_the_larger_noise(noises, verdict, sentence):
    comparison = pair(noises)
    assert (comparison.saving("B"), comparison.saving("A", against="B")) == (1, -1)
    assert comparison.within_noise("B") is verdict
    marks = {False: [], True: ["within the noise"], None: ["noise not known"]}
    assert words.remarks(comparison, comparison["B"]) == marks[verdict]
    assert sentence in " ".join(words.answer(comparison))


def test_a_scenario_with_less_demand_is_not_called_the_cheapest():
    assert redesign()["Less"].cost < 336
    assert words.answer(redesign()) == [
        '"Plan" saves 74.62, or 18.17%, against "Today".',
        "It costs 336 with 2 depots.",
        '"Cost 2.05" is within the noise of that.',
        '"Less" is not ranked, as the demand differs.',
    ]


def test_json_has_each_scenarios_saving_changes_and_reach(tmp_path):
    redesign().write(tmp_path / "study.json")
    found = json.loads((tmp_path / "study.json").read_bytes())
    today, plan, _, _, refused, _ = found["scenarios"]
    assert (today["cost"], today["depots"], plan["depots"]) == (pytest.approx(TODAY), ["M", "E"], ["W", "E"])
    assert plan["saving"] == pytest.approx(TODAY - 336) == sum(plan["savings"].values())
    assert (plan["savings"]["opening"], plan["savings"]["closing"]) == (60, -16)
    assert (plan["opens"], plan["closes"], plan["customers_moved"]) == (["W"], ["M"], 2)
    assert (plan["within_noise"], plan["within_noise_of"]) == (False, ["Cost 2.05"])
    assert [[each["share"] for each in row["demand_within"]] for row in (today, plan)] == [
        [0.5, 0.5],
        [0.5, 1],
    ]
    assert found["sites"] == {"every": ["E"], "some": ["W", "M"], "none": []}
    assert refused.keys() == plan.keys()
    assert (refused["state"], refused["cost"], refused["reason"]) == (
        "infeasible",
        None,
        "Cost 3 is too small",
    )


def test_the_workbook_adds_up_and_keeps_text_as_text(tmp_path):
    redesign(HOSTILE, "@SUM(A1)").write(tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    assert book.sheetnames == [
        "Scenarios",
        "Savings",
        "Sites",
        "Depots",
        "Distances",
        "Customers",
        "Assumptions",
    ]
    for sheet, column in (("Scenarios", "cost"), ("Depots", "cost"), ("Customers", "cost_to_serve")):
        header, *rows = book[sheet].values
        assert sum(row[header.index(column)] for row in rows if row[0] == HOSTILE) == 336
    assert ("W", "@SUM(A1)", "some", None, "open") in [row[:5] for row in book["Sites"].values]
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


@pytest.mark.parametrize("extension", ["html", "xlsx", "json"])
@pytest.mark.parametrize("others", [[], [result("B", network(), TWO_DEPOTS)]], ids=["alone", "with another"])
def test_a_baseline_without_a_solution_still_gets_a_report(tmp_path, extension, others):
    comparison = Comparison("", [result("A"), *others])
    comparison.write(path := tmp_path / f"study.{extension}")
    text = (
        str(list(openpyxl.load_workbook(path)["Scenarios"].values))
        if extension == "xlsx"
        else path.read_text()
    )
    assert "A is too small" in text
    assert words.answer(comparison)[-1].endswith(("has no solution.", "No scenario has a solution."))


def test_another_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"study.csv: .* as .html, .xlsx or .json"):
        redesign().write(tmp_path / "study.csv")
