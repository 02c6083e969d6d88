"""The HTML report's panel, map, search and card."""

from dataclasses import replace

import numpy as np
import pytest
from selenium.webdriver import ActionChains

from depotwise import Customers, Depots, Problem
from depotwise_solver.model.outcome import CostedOption
from depotwise_solver.model.route_set import RouteSet


def test_the_panel_has_costs_loads_runners_up_and_history(page, shops):
    page.open(shops)
    assert page.words("#costs table") == "Opening depots 50 54% Cost per route 10 11% Travel 32 35%"
    assert "West 1 route 0.3 of 0.6 East 1 route 0.25" in page.words("#depots")
    assert "From 115 after 0.5 s, down 20.00% by 2.0 s." in page.words("#history")
    assert page.words("#options button") == "115 2 depots +25.00% Opens Mid Closes West"
    page.find("#options button").click()
    assert page.card("115 (+25.00%)").endswith("OPENS Mid CLOSES West")


def test_a_click_tells_of_a_customer_a_route_a_depot_or_a_site(page, shops):
    page.open(shops)
    page.click_map(page.pixel("stops", 1))
    assert "Customer 007 Demand 0.2 Arrival 08:17 Wait (min) 13 Start 08:30" in page.card("Café")
    assert "Name Café Input_Route 7 Distance 0.5" in page.card("Café")
    page.click_map((page.pixel("stops", 0) + page.pixel("stops", 1)) / 2)
    assert page.card("Route 1").endswith("1 Bakery 08:03 2 Café 08:17")
    page.click_map(page.pixel("depots", 0))
    assert "Load 0.3 Capacity 0.6 Used (%) 50" in page.card("West")
    page.click_map(page.pixel("sites", 0))
    assert "Opening cost 70" in page.card("Mid")
    page.find("#close").click()
    assert not page.find("#card").is_displayed()


def test_routes_are_painted_in_their_depots_colours(page, shops):
    page.open(shops)
    script = """const { canvas, view } = report.routeMap;
        const [x, y] = view.place(report.solution.stops, arguments[0]);
        return [...canvas.getContext("2d").getImageData(x, y, 1, 1).data]"""
    painted = ["rgba({}, {}, {}, 1)".format(*page.run(script, stop)) for stop in range(3)]
    west, east = (
        page.find(f"[data-depot='{n}'] i").value_of_css_property("background-color") for n in (0, 1)
    )
    assert painted == [west, west, east] != [west] * 3


def test_the_map_pans_and_zooms_across_the_date_line(page, one_route):
    page.open(one_route((179, -17), [(-179, -17), (179, -16)]))
    assert not page.find("#streets").is_selected()
    home = page.pixel("depots", 0)
    east, north = page.pixel("stops", 0) - home, page.pixel("stops", 1) - home
    assert east[0] / -north[1] == pytest.approx(2 * np.cos(np.deg2rad(16.5)), rel=0.02)
    ActionChains(page.browser, 0).click_and_hold(page.find("#map")).move_by_offset(80, 0).perform()
    page.until(lambda: page.pixel("depots", 0)[0] > home[0] + 60)
    ActionChains(page.browser, 0).pause(0.2).release().perform()
    page.find("#zoom-in").click()
    page.until(lambda: (page.pixel("stops", 0) - page.pixel("depots", 0))[0] > 1.9 * east[0])


def test_users_text_stays_text(page, one_route):
    text = "</script><img src=x onerror='window.ran=1'><!--{{7*7}}"
    page.open(one_route((0, 0), [(1, 1)], name=text, site=text, ids=[f"{text}!"], extras={text: [text]}))
    assert page.find("h1").text == page.find("#depots .name").get_property("textContent") == text
    page.click_map(page.pixel("stops", 0))
    assert page.card(f"{text}!").count(text) == 4
    assert page.run("return [window.ran, document.images.length]") == [None, 0]


def test_a_matrix_alone_is_sketched_and_fits_a_phone(page, matrix_only):
    page.open(matrix_only, width=360, height=700)
    assert "no coordinates" in page.find("#hints").text
    page.search("C")
    assert "STOP 3 OF" in page.card("c")
    assert page.run("return document.documentElement.scrollWidth") <= 360


def test_a_crowd_shows_less_until_one_zooms_in(page, case):
    """A grid of 300 x 300 customers, each column of it in ten routes."""
    customers = Customers(coordinates=np.mgrid[:300, :300].reshape(2, -1).T, demand=1)
    problem = Problem(customers=customers, depots=Depots.at(customers, 1), vehicle_capacity=30)
    rows = np.arange(90_000)
    page.open(case(problem, RouteSet.from_sizes(rows[::30], np.full(3000, 30), rows)))
    assert page.find("#crowded").is_displayed()
    assert page.run("return report.routeMap.view.customers.length") == 0
    page.search("89999")
    assert "STOP 29 OF Route 3000" in page.card("89999")
    page.until(lambda: not page.find("#crowded").is_displayed())
    assert page.run("return report.routeMap.view.customers.includes(89998)")


def test_notes_come_first_and_any_problem_shows_its_bound_and_all_runners_up(page, case):
    """Every customer is a site, so the map marks no closed ones."""
    customers = Customers(coordinates=[(x, 0) for x in range(8)], demand=1)
    problem = Problem(customers=customers, depots=Depots.at(customers, 6), vehicle_capacity=8)
    options = tuple(CostedOption(np.array([row]), 20.0 + row) for row in range(1, 8))
    page.open(case(problem, [(0, range(8))], lower_bound=15, runners_up=options, notes=("A cap binds.",)))
    assert page.words("aside > :first-child") == "NOTES A cap binds."
    assert page.words("#bound").endswith("less than 15, so a better one could save 25.0% at most.")
    page.find("#options summary").click()
    page.find("[data-option='6']").click()
    assert page.card("27 (+35.00%)").endswith("OPENS 8 CLOSES 1")


def test_search_ignores_accents_on_either_side(page, one_route):
    names = {"saint etienne": "Saint-Étienne", "LODZ": "Łódź", "grosse": "Große", "zürich": "Zurich"}
    names |= {"istanbul": "İstanbul", "troms": "Tromsø", "tromso": "Tromsø", "αθηνα": "Αθήνα"}
    listed = list(dict.fromkeys(names.values()))
    page.open(one_route((0, 0), [(n, 1) for n in range(len(listed))], extras={"name": listed}))
    for typed, name in names.items():
        page.search(typed)
        assert page.card(name).startswith("CUSTOMER")


def test_search_finds_a_route_by_its_number(page, shops):
    page.open(shops)
    for typed, title in (("2", "Route 2"), ("Route 1", "Route 1"), ("route #2", "Route 2")):
        page.search(typed)
        assert page.card(title).startswith("ROUTE")
    page.search("route 3")
    page.until(lambda: "No id, name or route number matches" in page.words("#card"))


def test_a_number_that_is_a_routes_and_a_customers_gives_both(page, one_route):
    page.open(one_route((0, 0), [(1, 1), (2, 2), (3, 3)], ids=[1, 2, 21]))
    page.search("1")
    page.until(lambda: page.words("#card").endswith("MATCHES (3) Route 1 3 stops 1 21"))
    page.search("2")
    assert page.card("2").endswith("OTHER MATCHES 21")


@pytest.mark.parametrize(("typed", "at_first", "links"), [("shop", 50, 320), ("route 1", 300, 321)])
def test_a_long_list_says_where_it_stops_and_gives_the_rest(page, one_route, typed, at_first, links):
    page.open(one_route((0, 0), [(n / 99, 1) for n in range(320)], ids=[f"shop{n}" for n in range(320)]))
    page.search(typed)
    page.until(lambda: page.count("#card .rest"))
    assert page.words("#card .rest") == f"The first {at_first} of 320 Show the other {320 - at_first}"
    page.find("#card .more").click()
    page.until(lambda: not page.count("#card .rest"))
    assert page.count("#card .links > button") == links
    assert page.words("#card").endswith("shop319")


def test_the_list_of_depots_gives_the_rest(page, case):
    customers = Customers(coordinates=np.mgrid[:77, :13].reshape(2, -1).T, demand=1)
    problem = Problem(customers=customers, depots=Depots.at(customers, 1), vehicle_capacity=1)
    page.open(case(problem, [(row, [row]) for row in range(1001)]))
    page.find("#depots summary").click()
    assert page.words("#depots .rest") == "The 1,000 fullest of 1,001 List all"
    page.find("#depots .more").click()
    page.until(lambda: page.count("#card .rest"))
    assert page.words("#card .rest") == "The first 300 of 1,001 Show the other 701"


def test_on_a_phone_the_map_and_the_card_share_the_screen(page, shops):
    shops.solution = replace(shops.solution, name="A name that is long enough to take two lines")
    page.open(shops, width=360, height=640)
    page.click_map(page.pixel("stops", 1))
    page.card("Café")
    edges = """const edges = (id) => document.getElementById(id).getBoundingClientRect();
        return [edges("map").top, edges("map").bottom, edges("card").top, edges("card").bottom]"""
    page.until(lambda: page.run(edges)[3] <= 641)
    map_top, map_bottom, card_top, _ = page.run(edges)
    assert -1 <= map_top < map_top + 320 < map_bottom <= card_top + 1
