"""Headless Chromium, which can reach no host but 127.0.0.1."""

import json
import os
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--disable-sync", "--no-first-run"),
    *(
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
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
        self.resize(width, height)
        self.browser.get(made.write("plan.html").as_uri())
        self.until_drawn()

    def resize(self, width, height):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)

    def until_drawn(self):
        self.until(lambda: self.find("#status").get_property("hidden"))

    def words(self, selector):
        return " ".join(self.find(selector).text.split())

    def count(self, selector):
        return self.run("return document.querySelectorAll(arguments[0]).length", selector)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def until(self, condition):
        WebDriverWait(self.browser, 60, poll_frequency=0.05).until(lambda _: condition())

    def card(self, title):
        """Wait for the card with this title, and return its words."""
        self.until(lambda: self.find("#card h2").text == title)
        return self.words("#card")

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
        self.find("#search input").clear()
        self.find("#search input").send_keys(text, Keys.ENTER)


@pytest.fixture
def unwatched_page(chromium):
    """For a test in which the page does use the network."""
    yield Page(chromium)
    chromium.get("about:blank")
    chromium.get_log("browser")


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
