"""`submit`, `status`, `wait`, `cancel` and `result`."""

import json
import signal
from datetime import datetime

import pytest

QUICK = ("--effort", 0.05)


def test_a_job_from_submission_to_result(user_with_stack, towns, tmp_path):
    user, output = user_with_stack, tmp_path / "out.json"
    job = int(user.run("submit", towns, *QUICK, "--name", "[bold]Zürich", "--priority", 3).stdout)
    assert "Cost" in user.run("wait", job).stdout
    user.run("result", job, "-o", output)
    status = user.status(job)
    expected = {"id": job, "name": "[bold]Zürich", "state": "succeeded", "method": "auto", "progress": 1}
    assert status.items() >= (expected | {"priority": 3, "error": None, "phase": status["phase"]}).items()
    assert status["tasks_done"] == status["tasks_total"] > 0
    assert status["best_cost"] == json.loads(output.read_text())["cost"]
    moments = [
        datetime.fromisoformat(status[f"{event}_at"]) for event in ("submitted", "started", "finished")
    ]
    assert moments == sorted(moments)
    assert "[bold]Zürich" in user.run("status", job).stdout
    assert "[bold]Zürich" in user.run("status").stdout
    assert "already ended" in user.run("cancel", job).stderr


def test_a_job_gives_its_best_so_far_before_and_after_cancelling(user_with_stack, many_towns, tmp_path):
    user, output = user_with_stack, tmp_path / "out.json"
    job = int(user.run("submit", many_towns, "--time-limit", 60).stdout)
    user.until(lambda: user.status(job)["best_cost"])
    assert "best solution so far" in user.run("result", job, "-o", output).stdout
    user.run("check", many_towns, output)

    waiting = user.start("wait", job)
    waiting.stderr.readline()
    waiting.send_signal(signal.SIGINT)
    user.finish(waiting, expect=130)
    assert user.status(job)["state"] == "running"

    user.run("cancel", job)
    assert "was cancelled" in user.run("wait", job, "-o", tmp_path / "kept.json", expect=1).stderr
    user.run("check", many_towns, tmp_path / "kept.json")


@pytest.mark.slow
def test_a_job_waits_in_its_home_for_a_later_stack(user, towns):
    submitted = user.run("submit", towns, *QUICK)
    job = int(submitted.stdout)
    assert "depotwise up" in submitted.stderr
    assert user.processes() == []
    assert "no solution yet" in user.run("result", job, expect=1).stderr
    user.up("--workers", 1)
    user.until(lambda: user.status(job)["state"] == "succeeded")


@pytest.mark.slow
def test_wait_runs_the_job_in_a_home_where_nothing_runs(user, towns):
    job = int(user.run("submit", towns, *QUICK).stdout)
    assert "succeeded" in user.run("wait", job).stdout
    assert user.processes() == []


def test_wait_on_outside_servers_says_what_is_missing(user, towns, database_url, broker_url):
    user.variables |= {"DEPOTWISE_DATABASE_URL": database_url, "DEPOTWISE_BROKER_URL": broker_url}
    waiting = user.start("wait", int(user.run("submit", towns, *QUICK).stdout))
    assert "waiting for a scheduler" in waiting.stderr.readline()
    services = [user.start("scheduler"), user.start("worker", "--concurrency", 1)]
    assert "succeeded" in user.finish(waiting).stdout
    for service in services:
        service.terminate()
        user.finish(service)
    assert not user.home.exists()
