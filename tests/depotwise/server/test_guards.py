"""Who is let in, what a request can reach, and what happens at each limit."""

import gzip
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from typing import get_args

import httpx
import psutil
import psycopg2
import pytest

from depotwise.server.forms import PICKED, JobForm
from depotwise.server.policy import Limits, Policy
from depotwise.server.refusals import without_addresses
from depotwise.server.work.sources import confined, masked, picked
from depotwise_solver.errors import InputError
from tests.depotwise.server.api import PROBLEM, SHOPS, TOKEN, Api, refusal


@pytest.fixture
def private_file(tmp_path):
    """A sound table of places, which the server could read but must not."""
    (path := tmp_path / "private.csv").write_text(SHOPS)
    return str(path)


def test_another_host_than_loopback_needs_a_token(user):
    assert "DEPOTWISE_API_TOKEN" in user.run("serve", "--host=0.0.0.0", expect=2).stderr


def test_a_port_in_use_is_reported_before_anything_starts(user):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in user.run("serve", f"--port={taken.getsockname()[1]}", expect=1).stderr
    assert not user.home.exists()


def test_every_route_under_v1_needs_the_token_and_the_log_never_has_it(guarded):
    for path, operations in guarded.get("/openapi.json").json()["paths"].items():
        for method in operations:
            reply = guarded.request(method, path.replace("{id}", "1"), headers={"Authorization": ""})
            assert reply.status_code == (401 if path.startswith("/v1") else 200)
    for wrong in (TOKEN, f"Bearer {TOKEN}x", f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}", b"Bearer \xe9"):
        refusal(guarded.get(f"/v1/jobs?token={TOKEN}", headers={"Authorization": wrong}), 401)
    assert guarded.get("/v1/jobs").status_code == 200
    assert TOKEN not in guarded.log.read_text()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1234"}, 200),
        ({"Host": "[::1]"}, 200),
        ({"Host": "Plans.example", "Origin": "https://plans.example"}, 200),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Host": "localhost.rebound.example"}, 403),
        ({"Host": "192.0.2.1"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_only_the_servers_own_host_and_origin_are_let_in(guarded, headers, status):
    assert guarded.get("/v1/jobs", headers=headers).status_code == status


def test_a_server_for_the_network_answers_to_any_address_but_not_to_any_name():
    policy = Policy.of("0.0.0.0", [], TOKEN, Limits(), {})
    assert policy.answers_to("192.0.2.1") and not policy.answers_to("rebound.example")
    assert TOKEN not in repr(policy)


def test_no_field_of_a_form_takes_a_path(guarded, private_file):
    schema = guarded.get("/openapi.json").json()["components"]["schemas"]["JobForm"]["properties"]
    uploads = [name for name, field in schema.items() if "binary" in json.dumps(field)]
    assert {"file", "depots", "distances", "durations", "start_from"} <= set(uploads)
    for name in uploads:
        [fault] = refusal(guarded.send_form("/v1/jobs", **{name: private_file}), 422)["faults"]
        assert fault["place"] == name and "opens no path" in fault["cause"]


def test_each_option_of_free_text_is_known_to_name_no_file():
    """A new one that is a path or a URL must be a `Path` in the command's options, or else in `PICKED`."""
    texts = {
        name
        for name, field in JobForm.model_fields.items()
        if {str, list[str]} & {field.annotation, *get_args(field.annotation)}
    }
    known = "already_open column encoding key max_duration method name set use window"
    assert {name for name in texts - PICKED.keys() if not name.endswith("sheet")} == set(known.split())


@pytest.mark.parametrize("key", ["depots", "distances", "roads", "profile"])
def test_no_json_problem_or_study_reads_a_path_or_a_url(guarded, private_file, closed_port, key):
    for source in (private_file, f"../../../..{private_file}", f"http://127.0.0.1:{closed_port}"):
        text = json.dumps(PROBLEM | {key: source})
        hidden = "p.json", gzip.compress(f"/* {',' * 5000} */ {text}".encode("utf-16"))
        line, files = f'{key} = "{source}"\n', [("ok.json", json.dumps(PROBLEM)), hidden]
        studies = (
            f'file = "ok.json"\n[options]\n{line}[[scenario]]\nname = "A"',
            f'file = "ok.json"\n[[scenario]]\nname = "A"\n{line}',
            'file = "p.json"\n[[scenario]]\nname = "A"',
            f'file = "{source}"\n[[scenario]]\nname = "A"',
        )
        for reply in (
            guarded.submit(json.loads(text)),
            guarded.send_form("/v1/check", file=hidden),
            *(guarded.send_form("/v1/studies", study=("s.toml", each), files=files) for each in studies),
        ):
            detail = refusal(reply, 422)["detail"]
            assert any(
                words in detail for words in ("cannot name a file", "never a path", "none of the request's")
            )


def test_a_map_is_picked_by_name_and_its_source_stays_hidden(guarded, tmp_path):
    assert guarded.get("/v1/offers").json() == {"roads": ["lyon"], "profile": ["car", "bicycle", "foot"]}
    offers = {"roads": {"lyon": "http://me:pw@osrm.example/"}, "profile": {"van": "/etc/van.lua"}}
    study = confined({"options": {"roads": "lyon"}, "scenario": [{"profile": "van"}]}, [], offers)
    assert study == {"options": {"roads": offers["roads"]["lyon"]}, "scenario": [{"profile": "/etc/van.lua"}]}
    said = ["http://me:***@osrm.example/ is down", "/etc/van.lua: no", f"{tmp_path}/3/shops.csv: row 2"]
    assert masked(said, tmp_path, offers) == ["lyon is down", "van: no", "shops.csv: row 2"]
    with pytest.raises(InputError, match="choose from van"):
        picked({"profile": "/etc/van.lua"}, offers)


def test_a_workers_error_loses_its_paths_and_urls():
    error = "OSError: '/var/cache/depotwise/a.bin', at redis://:pw@broker:6379/0; 3 km/h"
    assert without_addresses(error) == "OSError: '(hidden)', at (hidden) 3 km/h"


def test_an_upload_stays_in_its_folder_whatever_its_name(guarded, tmp_path):
    for name, kept in (
        (f"../../../..{tmp_path}/out.csv", "out.csv"),
        ("..", "upload"),
        ("é" * 300, "é" * 100),
    ):
        assert guarded.send_form("/v1/check", file=(name, SHOPS)).json()["tables"][0]["origin"] == kept
    assert list(tmp_path.iterdir()) == []


def test_a_body_is_held_to_its_size_its_unpacked_size_and_its_depth(guarded):
    def post(content):
        return guarded.post("/v1/jobs", content=content, headers={"Content-Type": "application/json"})

    assert "3 MiB" in refusal(post(b" " * 2**22), 413)["detail"]
    assert "3 MiB" in refusal(post(b" " * 2**20 for _ in range(4)), 413)["detail"]
    assert "3 MiB" in refusal(guarded.send_form("/v1/check", file=("a", b" " * 2**22)), 413)["detail"]
    assert "64 levels" in refusal(post(b"[" * 100_000), 413)["detail"]
    assert "1,073,741,824 bytes" in refusal(post(gzip.compress(b" " * 2**24) * 65), 413)["detail"]
    refusal(guarded.send_form("/v1/studies", study=("s.toml", "a = " + "[" * 100_000)), 413)
    refusal(guarded.post("/v1/jobs", content="{}", headers={"Content-Type": "text/plain"}), 415)


def test_a_full_queue_refuses_a_new_job_but_not_a_repeated_one(guarded):
    first = [guarded.submit(key=f"job {number}").json()["id"] for number in range(3)]
    assert "limit of 3 unfinished" in refusal(guarded.submit(key="job 3"), 429)["detail"]
    assert guarded.submit(key="job 0").json()["id"] == first[0]


def test_event_streams_are_limited_and_a_closed_one_frees_its_place(guarded):
    path = guarded.submit().headers["Location"]
    with ExitStack() as streams:
        for _ in range(2):
            assert streams.enter_context(guarded.stream("GET", f"{path}/events")).status_code == 200
        refusal(guarded.get(f"{path}/events"), 429)
    guarded.post(f"{path}/cancel")
    guarded.user.until(lambda: guarded.get(f"{path}/events").status_code == 200)


def test_without_its_database_it_answers_503_and_then_recovers(guarded, servers):
    name = psycopg2.extensions.parse_dsn(guarded.user.variables["DEPOTWISE_DATABASE_URL"])["dbname"]
    events = guarded.events(guarded.submit().headers["Location"])
    assert next(events)[0] == "status"
    with closing(psycopg2.connect(servers.database_url)) as connection:
        connection.autocommit, run = True, connection.cursor().execute
        try:
            run(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
            run("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = %s", [name])
            for reply in (guarded.get("/v1/jobs"), guarded.submit(), guarded.get("/metrics")):
                assert name not in refusal(reply, 503)["detail"]
            assert list(events)[-1][1]["status"] == 503
            assert guarded.get("/healthz").status_code == 200
        finally:
            run(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert guarded.submit().status_code == 202


def test_a_server_killed_amid_submissions_leaves_each_job_once_and_nothing_else(user, database_url, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    user.variables |= {"DEPOTWISE_DATABASE_URL": database_url, "TMPDIR": str(scratch)}

    def submit(api, key):
        with suppress(httpx.TransportError):
            return api.submit(key=str(key)).json().get("id")

    with Api(user) as first, Api(user) as second, ThreadPoolExecutor(8) as clients:
        sent = [clients.submit(submit, first, key) for key in range(60)]
        sent[10].result()
        first.process.kill()
        before = [each.result() for each in sent]
        after = list(clients.map(submit, [second] * 60, range(60)))
        assert sorted(after) == [job["id"] for job in second.get("/v1/jobs").json()]
    assert None in before and all(old in (None, new) for old, new in zip(before, after, strict=True))
    assert len(after) == len(set(after))
    second.process.terminate()
    assert second.process.wait() == 0
    user.until(lambda: not user.processes() and not list(scratch.iterdir()), 60)


def test_a_reader_that_is_killed_is_replaced(guarded):
    assert guarded.submit().status_code == 202
    readers = [
        child
        for child in psutil.Process(guarded.process.pid).children()
        if "spawn_main" in str(child.cmdline())
    ]
    readers[0].kill()
    psutil.wait_procs(readers, 60)
    assert guarded.submit().status_code == 202
