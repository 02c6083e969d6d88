"""Every output that people read says how far to trust the solution."""

from dataclasses import replace

import pytest

from depotwise.cli.output.summary import summarise

NOTE = "The cap of 2 depots binds."
BOUND = "Lower bound: no plan costs less than 90, so a better one could save 2.2% at most."


@pytest.fixture
def bounded(shops):
    """It costs 92, which is 2.17% more than its bound."""
    shops.solution = replace(shops.solution, lower_bound=90.0, notes=(NOTE,))
    return shops


@pytest.mark.parametrize("name", ["plan.summary.csv", "plan.svg"])
def test_a_file_has_the_note_the_bound_and_the_runner_up(bounded, name):
    text = bounded.write(name).read_text()
    assert NOTE in text
    assert BOUND in text
    assert "115 (+25.00%) with 2 depots; opens M; closes W" in text


def test_geojson_has_them_as_notes(one_route):
    made = one_route((4, 45), [(4.1, 45)])
    made.solution = replace(made.solution, lower_bound=made.solution.cost, notes=(NOTE,))
    text = made.write("plan.geojson").read_text()
    assert f'"notes":["{NOTE}","Lower bound: ' in text
    assert "so this one is the best." in text


def test_the_terminal_explains_the_bound_and_counts_the_runners_up_left_out(bounded):
    shown = summarise(replace(bounded.solution, runners_up=bounded.solution.runners_up * 7))
    assert shown.endswith(f"... and 2 more, which -o plan.html lists\n\n{BOUND}\n\nNote: {NOTE}")
