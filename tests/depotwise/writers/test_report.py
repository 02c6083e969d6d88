"""The HTML report, in headless Chromium. No test switches the street map on."""

import json
import os
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

from depotwise import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--disable-sync", "--no-first-run"),
    *(
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ),
)


@pytest.fixture(scope="module")
def chromium():
    browser, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not (browser and driver):
        give_up = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        give_up("needs chromium and chromedriver on the PATH (Debian: chromium, chromium-driver)")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in (*FLAGS, *(["--no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


class Page:
    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script

    def open(self, made, width=1200, height=800):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        self.browser.get(made.write("plan.html").as_uri())
        self.until(lambda: not self.find("#status").is_displayed())

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def until(self, condition):
        WebDriverWait(self.browser, 60, poll_frequency=0.05).until(lambda _: condition())

    def card(self, title):
        """Wait for the card with this title, and return its words."""
        self.until(lambda: self.find("#card h2").text == title)
        return " ".join(self.find("#card").text.split())

    def pixel(self, points, index):
        """Where a place is, counted from the middle of the map."""
        script = """const points = report.solution[arguments[0]], map = report.routeMap.map;
            const at = map.latLngToContainerPoint([points.y[arguments[1]], points.x[arguments[1]]]);
            return [at.x - map.getSize().x / 2, at.y - map.getSize().y / 2]"""
        return np.array(self.run(script, points, index))

    def click_map(self, at):
        ActionChains(self.browser, 0).move_to_element_with_offset(
            self.find("#map"), *map(int, at)
        ).click().perform()

    def search(self, text):
        self.find("#search input").send_keys(text, Keys.ENTER)


@pytest.fixture
def page(chromium):
    """Whatever a test does with it, the page must log no error and ask for nothing but itself."""
    chromium.get_log("performance")
    yield Page(chromium)
    assert [entry for entry in chromium.get_log("browser") if entry["level"] == "SEVERE"] == []
    events = (json.loads(entry["message"])["message"] for entry in chromium.get_log("performance"))
    asked = [
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    ]
    assert [url.rpartition("/")[2] for url in asked if not url.startswith(("data:", "chrome"))] == [
        "plan.html"
    ]


def words(element):
    return " ".join(element.text.split())


def test_the_panel_has_costs_loads_runners_up_and_history(page, shops):
    page.open(shops)
    assert words(page.find("#costs table")) == "Opening depots 50 54% Cost per route 10 11% Travel 32 35%"
    assert "West 1 route 0.3 of 0.6 East 1 route 0.25" in words(page.find("#depots"))
    assert "From 115 after 0.5 s, down 20.00% by 2.0 s." in words(page.find("#history"))
    assert words(page.find("#options button")) == "115 2 depots +25.00% Opens Mid Closes West"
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
