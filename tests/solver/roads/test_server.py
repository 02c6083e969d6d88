import threading
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from depotwise import InputError
from depotwise_solver.roads import server
from depotwise_solver.roads.graphs import engine_of
from depotwise_solver.roads.network import RoadsError, spots_at
from depotwise_solver.validation.travel import places_off_roads
from tests.solver.roads.town import ABROAD, ISLAND, MAP, at, homes, needs_osrm, routed, town

pytestmark = needs_osrm


@pytest.fixture(scope="module")
def url():
    with routed("--max-table-size", "30", "--max-viaroute-size", "20") as address:
        yield address


@pytest.fixture(autouse=True)
def _brief_pauses(monkeypatch):
    monkeypatch.setattr(server, "PAUSES", (0.01, 0.02, 0.04))


@contextmanager
def gateway(url, interfere):
    """Passes requests on, unless `interfere` gives a status and a body for one."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if (answer := interfere(self.path)) is None:
                try:
                    answer = 200, direct.open(url + self.path).read()
                except urllib.error.HTTPError as refusal:
                    answer = refusal.code, refusal.read()
            self.send_response(answer[0])
            self.end_headers()
            self.wfile.write(answer[1])

        def log_message(self, *_):
            pass

    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def table(problem):
    spots = spots_at(problem.customers.coordinates)
    return engine_of(problem.roads).table(spots, spots, 2)


def test_a_server_with_a_small_limit_gives_what_the_extract_gives(url):
    stops = [*homes(70), ISLAND, ABROAD]
    local, remote = town(stops, [(0, 3)]), town(stops, [(0, 3)], source=url)
    assert (table(remote) == table(local)).all()
    assert places_off_roads(remote) == places_off_roads(local)
    way = spots_at(local.customers.coordinates[:70])
    own, theirs = (next(engine_of(each.roads).lines([way], simplified=False)) for each in (local, remote))
    assert np.array_equal(np.unique(own, axis=0), np.unique(theirs, axis=0))


def test_a_server_with_its_default_limits_takes_a_large_table():
    with routed() as url:
        spots = spots_at(at(*homes(900)))
        remote, local = (engine_of(town(homes(5), [(0, 3)], source=each).roads) for each in (url, MAP))
        assert (remote.table(spots, spots[:110]) == local.table(spots, spots[:110])).all()


def test_few_requests_wait_at_once_and_a_busy_server_is_asked_again(url):
    waiting, most, seen = [], [], set()

    def busy_at_first(path):
        waiting.append(path)
        most.append(len(waiting))
        time.sleep(0.01)
        waiting.remove(path)
        is_new = path not in seen
        seen.add(path)
        return (503, b"busy") if is_new else (414, b"") if len(path) > 900 else None

    with gateway(url, busy_at_first) as address:
        assert (table(town(homes(60), [(0, 3)], source=address)) == table(town(homes(60), [(0, 3)]))).all()
    assert 1 < max(most) <= server.IN_FLIGHT


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        ((503, b""), "gave no answer in 4 tries: HTTP 503"),
        ((404, b"<html>"), "answered HTTP 404, and not as OSRM does; check the URL"),
        ((200, b"[]"), "answered HTTP 200, and not as OSRM does"),
        ((400, b'{"code": "NotImplemented", "message": "No tables"}'), "answered NotImplemented: No tables"),
        ((400, b'{"code": "TooBig", "message": "Too many"}'), "answered TooBig: Too many"),
    ],
)
def test_a_failure_names_the_server_and_the_reason(url, answer, reason):
    with gateway(url, lambda path: answer) as address, pytest.raises(RoadsError) as failure:
        town(homes(5), [(0, 3)], source=address)
    assert str(failure.value).startswith(f"the OSRM server at {address.removeprefix('http://')} {reason}")


def test_a_server_that_is_gone_is_reported():
    with routed() as url:
        problem = town(homes(5), [(0, 3)], source=url)
    with pytest.raises(RoadsError, match=r"gave no answer in 4 tries: .*refused"):
        table(problem)


@pytest.mark.parametrize("form", ["ftp://{}", "http://{}/?a=1", "http://me:secret@{}", "http://{}x"])
def test_an_unfit_url_is_refused(url, form):
    with pytest.raises(InputError, match="the URL of an OSRM server"):
        town(homes(5), [(0, 3)], source=form.format(url.removeprefix("http://")))
