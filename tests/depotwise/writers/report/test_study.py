"""The report of a study, in headless Chromium."""

import base64
import re

import pytest

from tests.depotwise.studies.comparisons import HOSTILE, fleets, redesign


@pytest.fixture
def show(page, tmp_path):
    def show(comparison, width=1200):
        comparison.write(tmp_path / "plan.html")
        page.resize(width, 800)
        page.browser.get((tmp_path / "plan.html").as_uri())

    return show


def test_the_answer_comes_first_and_each_finding_is_shown(page, show):
    show(redesign(geographic=True))
    assert page.words("h1") == '"Plan" saves 74.62, or 18.17%, against "Today".'
    assert page.words("#costs tbody tr:nth-child(3)").startswith(
        "Cost 2.05 within the noise of the cheapest 2 337"
    )
    assert page.words("#costs tbody tr:nth-child(5)") == "Cost 3 infeasible Cost 3 is too small"
    assert page.words("#savings tbody tr") == "Plan +74.62 +60 -16 -40 0 0 +70.62"
    assert [page.count(f"#curves {part}") for part in (".least", ".tied", "circle", ".gap")] == [1, 1, 2, 1]
    assert page.find("#curves .least").rect["y"] > page.find("#curves .tied").rect["y"]
    second = "#maps figure:nth-child(2)"
    assert page.words(f"{second} figcaption") == "Opens West. Closes Mid. 2 customers move."
    west, mid, east = (page.find(f"{second} .{kind}").rect["x"] for kind in ("opens", "closes", "stays"))
    assert west < mid < east
    assert page.find(f"{second} .movers path").get_attribute("d").count("M") == 2
    assert page.find(second).rect["y"] == page.find("#maps figure").rect["y"]
    assert (page.words("#sites .every"), page.words("#sites .some")) == ("East", "West Mid")
    assert page.words("#loads figure") == "Today Mid 40 of 100 40% East 40"
    assert page.words("#distances tbody tr:nth-child(2)") == "Plan 50.0% 100.0%"


def test_users_text_stays_text_and_a_phone_needs_no_sideways_scrolling(page, show):
    name = HOSTILE + "W" * 60
    show(redesign(name, name), width=360)
    assert page.browser.title == f"{name} · Depotwise"
    assert page.count("script") == 0
    assert name in page.words("h1")
    assert name in page.words("#sites .some")
    assert page.run("return document.documentElement.scrollWidth") <= 360
    for cell in (".cost", ".saving"):
        box = page.find(f"#costs tbody tr:nth-child(2) {cell}").rect
        assert 0 < box["x"] < box["x"] + box["width"] <= 360


def test_it_prints_on_a_few_pages_with_no_table_cut_off(page, show):
    """688 pixels are an A4 page within its margins."""
    show(redesign(), width=688)
    pdf = base64.b64decode(page.browser.print_page())
    assert 2 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 4
    page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert page.run("return document.documentElement.scrollWidth") <= 688
    finally:
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_fleets_and_the_unserved_are_shown(page, show):
    show(fleets(), width=360)
    assert page.words("#fleet tbody") == "Today 2 - - 2 Vans 2 1 1 3 Skip 1 - - 1 Short 1 - - 1"
    assert page.words("#savings thead").endswith("Travel Vehicles Unserved")
    assert page.words("#unserved h3") == "Skip 1 customer"
    assert page.count("#maps .map .unserved") == 2
    assert page.run("return document.documentElement.scrollWidth") <= 360
