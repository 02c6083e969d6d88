"""The HTML report on paper, in a frame, and on a web server with a mock of the street map's."""

import base64
import contextlib
import html
import io
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module

import numpy as np
import pytest
from PIL import Image

from depotwise import Customers, Depots, Problem

HOLDS_ALL = """const { map, whole } = report.routeMap, box = map.getContainer();
    const fits = map.getSize().equals([box.clientWidth, box.clientHeight]);
    return fits && map.getBounds().pad(0.01).contains(whole) && !map.getBounds().pad(-0.2).contains(whole)"""


def test_the_paper_gets_the_whole_map_and_every_list(page, case):
    customers = Customers(coordinates=[(x, x % 2) for x in range(7)], demand=1)
    problem = Problem(customers=customers, depots=Depots.at(customers, 1), vehicle_capacity=1)
    page.open(case(problem, [(row, [row]) for row in range(7)]), width=1900)
    before = page.pixel("stops", 6)
    page.run(f"""addEventListener("beforeprint", () => window.printed = {{
        width: report.routeMap.map.getSize().x,
        holdsAll: (() => {{ {HOLDS_ALL} }})(),
        isUnfolded: document.querySelector("#depots details").open }})""")
    assert base64.b64decode(page.browser.execute_cdp_cmd("Page.printToPDF", {})["data"]).startswith(b"%PDF")
    assert page.run("return printed") == {"width": 700, "holdsAll": True, "isUnfolded": True}
    page.until(lambda: np.allclose(page.pixel("stops", 6), before, atol=2))
    assert not page.find("#depots details").get_property("open")


def test_the_map_is_drawn_by_the_load_event_at_which_a_program_prints(unwatched_page, shops):
    page, frame = unwatched_page, shops.write("plan.html").with_name("frame.html")
    probe = "window.wasDrawn = this.contentDocument.getElementById('status').hidden"
    source = html.escape(frame.with_name("plan.html").read_text())
    frame.write_text(f'<iframe srcdoc="{source}" onload="{probe}"></iframe>')
    page.browser.get(frame.as_uri())
    assert page.run("return wasDrawn") is True


@pytest.mark.parametrize("hiding", ["display: none", "width: 0; height: 0", "width: 40px; height: 30px"])
def test_the_map_is_drawn_once_its_frame_shows(unwatched_page, shops, hiding):
    page, frame = unwatched_page, shops.write("plan.html").with_name("frame.html")
    frame.write_text(f'<iframe src="plan.html" style="{hiding}"></iframe>')
    page.resize(1200, 800)
    page.browser.get(frame.as_uri())
    page.browser.execute_async_script("setTimeout(arguments[0], 500)")
    page.run("document.querySelector('iframe').style = 'width: 1100px; height: 700px'")
    page.browser.switch_to.frame(0)
    page.until_drawn()
    page.until(lambda: page.run(HOLDS_ALL))
    page.click_map(page.pixel("stops", 1))
    assert page.card("Café")


class Handler(SimpleHTTPRequestHandler):
    """Serves a folder, under a policy that would send no Referer, and a grey tile for any .png."""

    def do_GET(self):
        if not self.path.endswith(".png"):
            return super().do_GET()
        self.server.referers.append(self.headers["Referer"])
        if self.server.status is None:
            return None
        tile = io.BytesIO()
        Image.new("L", (256, 256), 200).save(tile, "png")
        self.send_response(self.server.status)
        self.end_headers()
        return self.wfile.write(tile.getvalue())

    def handle(self):
        with contextlib.suppress(ConnectionError):
            super().handle()

    def end_headers(self):
        self.send_header("Referrer-Policy", "no-referrer")
        super().end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as running:
        running.url, running.referers, running.status = f"http://127.0.0.1:{running.server_port}", [], 200
        monkeypatch.setattr(
            import_module("depotwise.writers.report.map_data"), "STREET_MAP_HOST", running.url
        )
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def served(unwatched_page, server, one_route):
    one_route((4, 45), [(5, 46)]).write("plan.html")
    unwatched_page.resize(1200, 800)
    unwatched_page.browser.get(f"{server.url}/plan.html")
    unwatched_page.until_drawn()
    return unwatched_page


def test_a_page_from_disk_asks_for_no_tile_and_says_why(page, server, one_route):
    page.open(one_route((4, 45), [(5, 46)]))
    page.find("#streets").click()
    assert "only pages that come from a web server" in page.words("#hints")
    assert (page.count(".leaflet-tile"), server.referers) == (0, [])


def test_a_sandboxed_frame_asks_for_no_tile_either(served, server, tmp_path):
    frame = '<iframe src="plan.html" sandbox="allow-scripts" width="1100" height="700"></iframe>'
    (tmp_path / "frame.html").write_text(frame)
    served.browser.get(f"{server.url}/frame.html")
    served.browser.switch_to.frame(0)
    served.until_drawn()
    served.find("#streets").click()
    served.until(lambda: "cannot load here" in served.words("#hints"))
    assert server.referers == []


def test_a_served_page_sends_its_site_as_the_referer_and_gives_credit(served, server):
    assert server.referers == []
    served.find("#streets").click()
    served.until(lambda: served.count(".leaflet-tile-loaded") == served.count(".leaflet-tile") > 0)
    assert set(server.referers) == {f"{server.url}/"}
    assert "© OpenStreetMap contributors" in served.words(".leaflet-control-attribution")
    assert served.words("#hints") == ""


@pytest.mark.parametrize(("status", "reason"), [(403, "refused the request"), (None, "device online?")])
def test_a_street_map_that_cannot_load_says_so(served, server, status, reason):
    """OpenStreetMap's refusal is a picture too."""
    server.status = status
    served.find("#streets").click()
    served.until(lambda: reason in served.words("#hints"))
    assert served.count(".leaflet-tile-loaded") == 0
    served.find("#streets").click()
    assert served.words("#hints") == ""
