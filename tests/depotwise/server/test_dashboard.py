"""The dashboard in Chromium, which can reach no host but 127.0.0.1."""

import json
import os
from pathlib import Path

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from tests.depotwise.conftest import User
from tests.depotwise.server.api import PROBLEM, ROOT, SHOPS, TOKEN, Api
from tests.depotwise.writers.report.conftest import Page, chromium  # noqa: F401

MARKUP = "<img src=x onerror=alert(1)>"
FRAME = "document.querySelector('iframe.shown')"


class Dashboard(Page):
    def visit(self, api, screen=""):
        self.resize(1280, 860)
        self.browser.get("about:blank")
        self.browser.get(f"{api.url}/{screen}")

    def says(self, words, selector="main"):
        User.until(
            lambda: (
                words in self.run("return document.querySelector(arguments[0])?.innerText ?? ''", selector)
            )
        )

    def press(self, label):
        """With the keyboard."""
        path = f"//*[self::button or self::a][normalize-space()='{label}']"
        self.until(lambda: self.browser.find_elements("xpath", path))
        self.browser.find_element("xpath", path).send_keys(Keys.ENTER)

    def enter(self, name, text):
        self.until(lambda: self.count(f"[name={name}]"))
        field = self.find(f"[name={name}]")
        field.send_keys(Keys.CONTROL, "a")
        field.send_keys(str(text), Keys.TAB)

    def framed(self, words):
        User.until(lambda: words in self.run(f"return {FRAME}?.contentDocument.body.innerText ?? ''"))

    def fits(self, name):
        """At a desk's and a phone's width, nothing sticks out. SCREENSHOTS names a folder for pictures."""
        for width, height in ((360, 740), (1280, 860)):
            self.resize(width, height)
            assert self.run(
                "const root = document.documentElement; return root.scrollWidth <= root.clientWidth"
            )
            if folder := os.environ.get("SCREENSHOTS"):
                self.resize(width, min(self.run("return document.body.scrollHeight"), 1500))
                self.browser.execute_async_script("setTimeout(arguments[0], 700)")
                self.browser.save_screenshot(Path(folder, f"{name}-{width}.png"))
        self.resize(1280, 860)


@pytest.fixture
def page(chromium):  # noqa: F811
    """No script may fail, and nothing may be asked of another host."""
    yield Dashboard(chromium)
    chromium.get("about:blank")
    logged = chromium.get_log("browser")
    assert [each for each in logged if each["level"] == "SEVERE" and each["source"] != "network"] == []
    events = (json.loads(entry["message"])["message"] for entry in chromium.get_log("performance"))
    asked = {
        each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent"
    }
    assert [url for url in asked if url.startswith("http") and not url.startswith("http://127.0.0.1:")] == []


def test_an_analyst_corrects_a_spreadsheet_solves_it_changes_a_setting_and_compares(page, api, tmp_path):
    page.visit(api, "#/new")
    page.says("Drop your customers")
    page.fits("new-empty")
    drop = """const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([arguments[0]], "shops.csv"));
        const drop = new DragEvent("drop", { dataTransfer, bubbles: true });
        document.querySelector(".drop").dispatchEvent(drop)"""
    page.run(drop, SHOPS.replace("latitude", MARKUP))
    page.says("no column holds the latitude")
    page.fits("new-wrong")
    page.press("the list Latitude")
    Select(page.browser.switch_to.active_element).select_by_value(MARKUP)
    page.says("Still needed")
    assert page.browser.switch_to.active_element.get_attribute("data-field") == "latitude"
    page.enter("capacity", 4)
    page.enter("depot_cost", 100)
    page.says("No plan can keep these limits")
    for name, value in (("capacity", 12), ("time_limit", 1), ("name", MARKUP)):
        page.enter(name, value)
    page.says("Ready to start")
    page.press("Start the job")
    page.says("done", ".state")
    page.says(MARKUP, "h1")
    first = page.browser.current_url.rpartition("/")[2]
    page.framed("DEPOT LOADS")

    page.browser.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    Select(page.find("select")).select_by_visible_text("Routes (.csv)")
    page.press("Download")
    page.until((tmp_path / f"job-{first}.routes.csv").exists)

    page.press("Run again…")
    page.enter("capacity", 5)
    page.fits("rerun")
    page.press("Start the new job")
    page.says("vehicle capacity 5", "h1")
    page.says("done", ".state")
    second = page.browser.current_url.rpartition("/")[2]
    assert len(api.get(f"/v1/jobs/{second}/result").json()["routes"]) == 3

    page.press("Jobs")
    page.says("vehicle capacity 5")
    for job in (first, second):
        page.find(f"[data-key=tick-{job}]").send_keys(Keys.SPACE)
    page.fits("jobs")
    assert page.count("img") == 0
    page.press("Compare")
    page.framed(f"Jobs {first}, {second}")
    page.fits("comparison")


def test_a_workbooks_two_tables_are_shown(page, api):
    page.visit(api, "#/new")
    page.says("Drop your customers")
    page.find("[name=file]").send_keys(str(ROOT / "examples/customers.xlsx"))
    page.enter("capacity", 1200)
    page.says("Ready to start")
    assert Select(page.find("[data-key='depots.opening_cost']")).first_selected_option.text == "opening cost"
    page.fits("new-ready")
    page.press("Start over")
    assert "Ready to start" not in page.words("main")


def test_a_study_is_listed_and_shows_its_report(page, api):
    study = "Prices.toml", 'file = "p.json"\nscenario = [{ name = "Today" }]'
    api.send_form("/v1/studies", study=study, files=("p.json", json.dumps(PROBLEM)), effort=0.02)
    page.visit(api)
    page.press("Prices")
    page.says("1 of 1")
    page.framed("What each scenario costs")
    page.fits("study")


def test_the_map_follows_a_running_job_which_is_stopped_early(page, api, many_towns):
    job = api.send_form("/v1/jobs", file=many_towns, effort=3, name="Many towns").json()["id"]
    page.visit(api, f"#/jobs/{job}")
    page.framed("DEPOT LOADS")
    zoom = page.run(
        f"const {{ map }} = {FRAME}.contentWindow.report.routeMap; {FRAME}.classList.add('first');"
        "return map.setZoom(map.getZoom() + 2, { animate: false }).getZoom()"
    )
    User.until(lambda: not page.count("iframe.first"))
    assert page.run(f"return {FRAME}.contentWindow.report.routeMap.map.getZoom()") == pytest.approx(zoom)
    assert page.count("#history .line") == 1
    page.fits("job-running")
    page.press("Cluster")
    page.says("Many towns")
    page.fits("cluster")
    page.press("Many towns")
    page.press("Stop and keep the best")
    page.says("Its best plan so far is kept")
    kept = api.get(f"/v1/jobs/{job}/result").json()["cost"]
    assert kept == pytest.approx(api.get(f"/v1/jobs/{job}").json()["best_cost"], rel=1e-12)
    page.press("Delete")
    page.browser.switch_to.alert.accept()
    page.says("Jobs", "h1")
    page.visit(api, f"#/jobs/{job}")
    page.says(f"there is no job {job}")
    page.fits("missing")


def test_a_failed_job_shows_its_reason_to_the_analyst_and_the_operator(page, api):
    """Three demands of 6 fit the two depots' capacity of 18 in sum, but in no assignment."""
    customers = [{"id": n, "x": n, "y": 1, "demand": 6} for n in range(3)]
    depots = [depot | {"capacity": 9} for depot in PROBLEM["depots"]]
    failed = api.finished(api.submit(PROBLEM | {"customers": customers, "depots": depots}, name="Tight"))
    page.visit(api, "#/cluster")
    page.says(failed["error"])
    page.press("Tight")
    page.says("looser limits")
    page.fits("job-failed")


def test_the_token_is_asked_for_and_a_lost_server_is_reported_until_it_is_back(page, user, database_url):
    user.variables |= {"DEPOTWISE_DATABASE_URL": database_url, "DEPOTWISE_API_TOKEN": TOKEN}
    with Api(user) as api:
        page.visit(api)
        for typed, reply in (("", "needs its token"), ("wrong", "not this server's"), (TOKEN, "no jobs yet")):
            ActionChains(page.browser).send_keys(typed, Keys.ENTER).perform()
            page.says(reply)
            page.fits(f"token-{len(typed)}")
        api.submit(name="Waits")
    page.press("Waits")
    page.says("No scheduler is running")
    api.process.kill()
    page.says("does not answer", "#outage")
    page.fits("disconnected")
    with Api(user, f"--port={api.base_url.port}") as again:
        again.post("/v1/jobs/1/cancel")
    page.says("It had no plan yet")
    assert not page.find("#outage").is_displayed()


def test_the_reference_shows_every_route_and_type(page, api):
    page.visit(api, "docs")
    schema = api.get("/openapi.json").json()
    assert page.count("details.card") == sum(map(len, schema["paths"].values()))
    page.says("What a vehicle carries", "#JobForm")
    assert (
        page.run("return [...document.links].filter((a) => a.hash && !document.querySelector(a.hash))") == []
    )
    page.find("details.card summary").click()
    page.fits("reference")
