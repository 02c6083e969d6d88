"""Jobs and studies over HTTP, from the upload to the result."""

import gzip
import json
import os
import re
import subprocess
from typing import get_args

import pytest
from prometheus_client.parser import text_string_to_metric_families

from depotwise.formats.solutions import writing
from depotwise.server.routes.downloads import JobFormat
from tests.depotwise.server.api import PROBLEM, ROOT, SHOPS, refusal

EXAMPLES = ROOT / "examples"
STUDY = """
file = "data/problem.json"
[[scenario]]
name = "Today"
[[scenario]]
name = "Dear"
depot_cost = 50
"""


@pytest.fixture(scope="module")
def solved(api):
    return api.finished(api.submit(name="Tiny"))


def test_a_json_problem_is_solved_and_its_status_is_the_commands(api, solved):
    assert (solved["state"], solved["name"], solved["best_cost"]) == ("succeeded", "Tiny", 34)
    own, commands = api.get(f"/v1/jobs/{solved['id']}").json(), api.user.status(solved["id"])
    assert own.keys() == commands.keys()
    assert {key for key in own if own[key] != commands[key]} <= {"submitted_at", "started_at", "finished_at"}
    assert api.get(f"/v1/jobs/{solved['id']}/result").json()["cost"] == 34


def test_every_output_form_is_served(api, solved):
    assert {f".{name}" for name in get_args(JobFormat)} == {
        *writing._STANDING_ALONE,
        *writing._NEEDING_THE_PROBLEM,
    }
    starts = {"html": b"<!doctype", "xlsx": b"PK", "parquet": b"PAR1", "png": b"\x89PNG", "svg": b"<?xml"}
    starts |= {"sol": b"Route #1", "csv&table=depots": b"\xef\xbb\xbfdepot"}
    for form, start in starts.items():
        assert api.get(f"/v1/jobs/{solved['id']}/result?format={form}").content.startswith(start), form
    unfit = refusal(api.get(f"/v1/jobs/{solved['id']}/result?format=geojson"), 422)
    assert unfit["faults"][0]["place"] == f"job-{solved['id']}.geojson"


def test_a_form_gives_the_commands_problem_and_its_warnings(api, tmp_path):
    (shops := tmp_path / "Läden 1.csv").write_text(SHOPS.replace("demand", "Kisten") + "D,45.5,oops,1\n")
    options = {"capacity": 9, "depot-cost": 5, "column": "demand=Kisten", "effort": 0.02}
    reply = api.send_form("/v1/jobs", file=shops, skip_bad_rows="true", key="shops", **options)
    flags = [f"--{name}={value}" for name, value in options.items()]
    command = api.user.start("submit", shops.name, *flags, "--skip-bad-rows", "--key=shops", cwd=tmp_path)
    said = api.user.finish(command)
    assert int(said.stdout) == reply.json()["id"]
    warnings = re.findall(r"^warning: (.*)", said.stderr, re.MULTILINE)
    assert [warning.split("\n")[0] for warning in reply.json()["warnings"]] == warnings != []
    assert "demand = 'Kisten'" in reply.json()["reading"][0]


def test_a_gzipped_body_with_a_repeated_key_gives_the_same_job(api):
    first = api.submit(key="once").json()
    body = gzip.compress(
        json.dumps({"problem": PROBLEM, "settings": {"effort": 0.02}, "key": "once"}).encode()
    )
    headers = {"Content-Type": "application/json", "Content-Encoding": "gzip"}
    assert api.post("/v1/jobs", content=body, headers=headers).json()["id"] == first["id"]
    assert "other settings" in refusal(api.submit(key="once", settings={"seed": 1}), 422)["detail"]


def test_a_stored_problem_runs_again_with_a_change_and_the_two_compare(api, solved):
    again = {"instance": solved["instance_id"], "effort": 0.02, "start_from": solved["id"]}
    larger = api.finished(api.send_form("/v1/jobs", capacity=13, **again))
    assert larger["best_cost"] == 20 + 3 + 5 + 4
    report = api.get("/v1/compare", params={"job": [solved["id"], larger["id"]]}).json()
    assert [scenario["cost"] for scenario in report["scenarios"]] == [34, 32]
    assert refusal(api.send_form("/v1/jobs", sheet="A", **again), 422)["faults"][0]["place"] == "sheet"


def test_a_running_job_gives_its_best_so_far_and_is_stopped_resumed_and_deleted(api, many_towns):
    path = api.send_form("/v1/jobs", file=many_towns, time_limit=3600).headers["Location"]
    first = next(data for kind, data in api.events(path) if kind == "progress")
    assert api.get(f"{path}/result").json()["cost"] <= first["best_cost"]
    assert "cancel it before" in refusal(api.delete(path), 409)["detail"]
    assert api.post(f"{path}/cancel").json()["state"] == "cancelled"
    later = [data for kind, data in api.events(path, **{"Last-Event-ID": str(first["round"])})]
    assert first not in later and later[-1]["state"] == "cancelled"
    assert api.post(f"{path}/resume").json()["state"] in ("queued", "running")
    api.post(f"{path}/cancel")
    assert api.delete(path).status_code == 204
    refusal(api.get(path), 404)
    refusal(api.get(f"{path}/events"), 404)


def test_a_study_finds_its_files_among_the_uploads(api):
    problem = "problem.json", json.dumps(PROBLEM)
    reply = api.send_form("/v1/studies", study=("plan.toml", STUDY), files=[problem], effort=0.02)
    assert api.finished(reply)["state"] == "succeeded"
    path = reply.headers["Location"]
    assert [row["cost"] for row in api.get(f"{path}/scenarios").json()] == [34, 64]
    page = api.get(f"{path}/result?format=html").text
    assert "problem.json" in page and "depotwise-serve-" not in page


def test_the_list_is_paged_and_filtered(guarded):
    ids = [guarded.submit().json()["id"] for _ in range(3)]
    guarded.post(f"/v1/jobs/{ids[1]}/cancel")
    first = guarded.get("/v1/jobs?limit=2&order=newest")
    second = guarded.get(first.links["next"]["url"])
    assert [job["id"] for job in first.json() + second.json()] == ids[::-1]
    assert second.links == {}
    assert [job["id"] for job in guarded.get("/v1/jobs?state=queued").json()] == ids[::2]
    assert refusal(guarded.get("/v1/jobs?stat=queued"), 422)["faults"][0]["place"] == "stat"
    assert "no solution yet" in refusal(guarded.get(f"/v1/jobs/{ids[0]}/result"), 409)["detail"]


@pytest.mark.parametrize(
    ("fields", "failure", "places"),
    [
        (
            {"file": ("Bob's: shops.csv", SHOPS.replace("45.8", "north").replace(",5", ",x"))},
            "input",
            ["Bob's_ shops.csv: row 3, column 'latitude'", "Bob's_ shops.csv: row 4, column 'demand'"],
        ),
        (
            {"file": ("p.json", '{"customers": 1, "speed": -1}')},
            "input",
            ["p.json: .customers", "p.json: .speed"],
        ),
        ({"file": ("shops.csv", SHOPS), "seed": "one", "colour": "red"}, "input", ["seed", "colour"]),
        ({"file": ("shops.csv", SHOPS), "seed": [1, 2]}, "input", ["seed"]),
        ({"file": ("shops.csv", SHOPS + "D,45,4,50\n")}, "infeasible", ["shops.csv: row 5, column 'demand'"]),
        ({}, "input", ["file"]),
    ],
)
def test_bad_input_is_refused_with_each_faults_place(guarded, fields, failure, places):
    body = refusal(guarded.send_form("/v1/jobs", capacity=9, depot_cost=1, **fields), 422)
    assert (body["failure"], [fault["place"] for fault in body["faults"]]) == (failure, places)
    assert guarded.get("/v1/jobs").json() == []


def test_a_check_shows_the_columns_also_when_it_fails(guarded):
    shops = "shops.csv", SHOPS.replace("latitude", "up")
    [table] = refusal(guarded.send_form("/v1/check", file=shops), 422)["tables"]
    assert (table["headers"][1], table["first_row"][1], table["fields"]["latitude"]) == ("up", "45.7", None)
    found = guarded.send_form("/v1/check", file=shops, column="customers.latitude=up").json()
    assert (found["tables"][0]["fields"]["latitude"], found["summary"]["Total demand"]) == ("up", "12")
    assert list(found["missing"]) == ["capacity", "depot_cost"]


def test_a_check_costs_routes_and_lists_their_faults(guarded):
    def verdict(routes):
        routes = "routes.csv", f"route,depot,customer\n{routes}"
        return guarded.send_form("/v1/check", file=("p", json.dumps(PROBLEM)), solution=routes).json()[
            "solution"
        ]

    assert verdict("a,1,1\nb,1,2\n") == {"valid": True, "cost": 34, "faults": []}
    overloaded = verdict("a,1,1\na,1,2\n")
    assert (overloaded["valid"], overloaded["cost"], len(overloaded["faults"])) == (False, 32, 1)


def test_the_metrics_count_jobs_workers_and_tasks(api, solved):
    figures = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(api.get("/metrics").text)
        for sample in family.samples
    }
    assert figures["depotwise_jobs", "succeeded"] >= 1
    assert figures["depotwise_tasks", "done"] >= solved["tasks_done"] > 0
    assert figures["depotwise_task_seconds", "cpu"] > 0
    assert (
        figures[("depotwise_workers",)] == figures[("depotwise_slots",)] == len(api.get("/v1/workers").json())
    )
    assert {("depotwise_task_retries",), ("depotwise_backlog_seconds",)} <= figures.keys()


def test_the_examples_of_the_docs_run(api, tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/http.md").read_text(encoding="utf-8"), re.DOTALL)
    script = "".join(block for block in blocks if "curl" in block).replace("http://127.0.0.1:8000", api.url)
    (tmp_path / "examples").symlink_to(EXAMPLES)
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=tmp_path,
        env=os.environ | {"no_proxy": "*"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert '"type":"about:blank"' not in done.stdout
    assert '"cost": 34.0' in done.stdout and '"Customers":"60"' in done.stdout
    assert (tmp_path / "plan.xlsx").read_bytes().startswith(b"PK")
    assert b"Dearer depots" in (tmp_path / "study.html").read_bytes()
    assert len(json.loads((tmp_path / "comparison.json").read_bytes())["scenarios"]) == 2
