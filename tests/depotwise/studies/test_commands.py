"""Studies through the real queue, from the command line and from Python."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import depotwise
from depotwise_solver.check import evaluate

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
EFFORT = 0.02


@pytest.fixture(scope="module")
def worked(user_with_stack, tmp_path_factory):
    """The folder in which the manual's command has run, with a small effort, and what it printed."""
    folder = tmp_path_factory.mktemp("worked")
    shutil.copytree(ROOT / "examples", folder / "examples")
    command = re.search(r"```sh\n(.*)\n```", PAGE)[1]
    assert command in (ROOT / "README.md").read_text(encoding="utf-8")
    arguments = *shlex.split(command.replace("--effort 0.3", f"--effort {EFFORT}"))[1:], "-o", "study.json"
    return folder, user_with_stack.finish(user_with_stack.start(*arguments, cwd=folder))


@pytest.fixture(scope="module")
def report(worked):
    return json.loads((worked[0] / "study.json").read_bytes())


def test_the_worked_study_leads_from_a_workbook_to_the_report(worked, report):
    folder, shown = worked
    assert (ROOT / "examples/study.toml").read_text(encoding="utf-8") in PAGE
    found = {scenario["name"]: scenario for scenario in report["scenarios"]}
    assert found["Today"]["depots"] == ["HAM", "KAS", "NUE", "ERF"]
    assert found["Redesign"]["saving"] > 0.02 * found["Today"]["cost"]
    assert found["Redesign, demand +20%"]["depots"] == found["Redesign"]["depots"]
    assert [len(found[f"Depots {count}"]["depots"]) for count in (2, 3, 4, 5, 6)] == [0, 3, 4, 5, 6]
    assert found["Depots 2"]["state"] == "infeasible"
    assert f"Depots 2: {found['Depots 2']['reason']}" in shown.stdout
    assert "KAS" in found["Without Kassel"]["closes"]
    assert found["Without Kassel"]["costs"]["closing"] >= 40_000
    assert "warning" not in shown.stderr
    assert report["answer"] in shown.stdout
    assert "Depots: cost by number of depots" in (folder / "study.html").read_text(encoding="utf-8")
    assert (folder / "study.xlsx").read_bytes().startswith(b"PK")


def test_no_scenario_is_dearer_than_routes_that_it_could_have_used(user_with_stack, report):
    with depotwise.Client(home=user_with_stack.home) as client:
        solved = [each for each in client.study(report["study"]).result().scenarios if each.solution]
    usable = 0
    for own in solved:
        for other in solved:
            found = evaluate(own.problem, depotwise.Start.of(own.problem, other.solution).routes)
            usable += not found.faults and other is not own
            assert found.faults or own.cost <= found.cost
    assert usable >= 6


def test_one_worker_gives_the_same_results_through_a_cancellation(user, worked, report):
    with depotwise.Client(home=user.home) as client:
        study = client.submit_study(worked[0] / "examples/study.toml", effort=EFFORT)
        user.up("--workers", 1)
        user.until(lambda: study.status().solved)
        assert study.cancel()
        assert study.result().study.state == "cancelled"
        assert study.resume()
        assert study.wait().state == "succeeded"
        assert [each.cost for each in study.result().scenarios] == [
            each["cost"] for each in report["scenarios"]
        ]


def test_the_commands_for_jobs_take_a_detached_study(user_with_stack, sites_file, tmp_path):
    user = user_with_stack
    path = tmp_path / "two.toml"
    path.write_text(
        f'file = "{sites_file().name}"\n[[scenario]]\nname = "Depots"\nsweep = {{ max_depots = [1, 2] }}'
    )
    study = int(user.run("study", path, "--detach", "--time-limit", 600).stdout)
    assert f"Study {study} is cancelled" in user.run("cancel", study).stderr
    assert re.search(r"^Depots 2 +cancelled", user.run("status", study).stdout, re.MULTILINE)
    assert ".html, .xlsx or .json" in user.run("result", study, "-o", tmp_path / "x.csv", expect=2).stderr
    assert f"Study {study} is deleted" in user.run("delete", study).stderr


def test_compare_makes_the_report_from_any_jobs(user_with_stack, report, tmp_path):
    today, redesign, *_ = report["scenarios"]
    path = tmp_path / "two.json"
    user_with_stack.run("compare", redesign["job"], today["job"], "--within", "75", "-o", path)
    first, second = json.loads(path.read_bytes())["scenarios"]
    assert (first["name"], second["saving"]) == ("Germany: Redesign", -redesign["saving"])
    assert (second["opens"], second["demand_within"][0]["distance"]) == (redesign["closes"], 75)
    with (
        depotwise.Client(home=user_with_stack.home) as client,
        pytest.raises(depotwise.InputError, match="is a study"),
    ):
        client.compare([today["job"], report["study"]])
