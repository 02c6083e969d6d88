"""What commands start, and that all of it ends with them."""

import json
import os
import signal

import pytest

QUICK = ("--effort", 0.05)


def test_interrupted_solve_cancels_and_writes_its_best(user, many_towns, tmp_path):
    solving = user.start("solve", many_towns, "--time-limit", 60, "--workers", 1, "-o", tmp_path / "out.json")
    user.until(lambda: any(job["best_cost"] for job in user.status()))
    [worker] = json.loads(user.run("workers", "--json").stdout)
    assert worker["kernels"] == ["auto/untimed", "auto/location", "auto/bound"]
    os.killpg(solving.pid, signal.SIGINT)
    user.finish(solving, expect=130)
    assert user.processes() == []
    assert user.status(1)["state"] == "cancelled"
    user.run("check", many_towns, tmp_path / "out.json")


def test_solve_terminated_while_starting_leaves_nothing(user, towns):
    solving = user.start("solve", towns, "--time-limit", 60)
    user.until(lambda: user.processes("keeper"))
    solving.terminate()
    user.finish(solving, expect=130)
    assert user.processes() == []
    assert [job for job in user.status() if job["state"] != "cancelled"] == []


@pytest.mark.slow
def test_a_solve_outlives_the_one_whose_stack_it_used(user, towns, tmp_path):
    first = user.start("solve", towns, "--time-limit", 60, "--workers", 1)
    user.until(lambda: any(job["state"] == "running" for job in user.status()))
    second = user.start("solve", towns, "--effort", 1, "--workers", 1, "-o", tmp_path / "out.json")
    second.stderr.readline()
    assert len(user.processes("depotwise scheduler")) == 1
    first.send_signal(signal.SIGINT)
    user.finish(first, expect=130)
    assert "Starting" not in user.finish(second).stderr
    assert user.processes() == []
    assert user.status(2)["best_cost"] == json.loads((tmp_path / "out.json").read_text())["cost"]


def test_solve_brings_its_own_workers_to_idle_outside_servers(user, towns, database_url, broker_url):
    user.variables |= {"DEPOTWISE_DATABASE_URL": database_url, "DEPOTWISE_BROKER_URL": broker_url}
    assert "succeeded" in user.run("solve", towns, *QUICK, "--workers", 1).stdout
    assert user.processes() == []
    assert not user.home.exists()


def test_an_outside_database_can_go_with_the_embedded_broker(user, towns, database_url):
    user.variables["DEPOTWISE_DATABASE_URL"] = database_url
    assert "embedded broker" in user.run("solve", towns, *QUICK, "--workers", 1).stderr
    assert user.processes() == []


def test_the_urls_that_up_prints_lead_to_its_workers(user, user_with_stack, towns):
    assert list(user_with_stack.urls) == ["DEPOTWISE_DATABASE_URL", "DEPOTWISE_BROKER_URL"]
    user.variables |= user_with_stack.urls
    assert "Using the 2 running workers" in user.run("solve", towns, *QUICK, "--workers", 1).stderr
    assert not user.home.exists()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 0)])
def test_up_stops_cleanly(user, number, status):
    stack = user.up("--workers", 1)
    os.killpg(stack.pid, number)
    assert user.finish(stack, expect=status).stdout == ""
    assert user.processes() == []


def test_nothing_outlives_a_killed_up(user):
    user.up("--workers", 1).kill()
    user.until(lambda: not user.processes(), seconds=20)


def test_up_can_run_the_servers_alone(user):
    user.up("--workers", 0, "--no-scheduler")
    assert user.processes("valkey-server")
    assert user.processes("--attached") == []


@pytest.mark.slow
def test_up_replaces_what_dies(user, towns):
    stack = user.up("--workers", 1)
    victims = [process for process in user.processes() if process.ppid() == stack.pid]
    assert len(victims) == 3
    for victim in victims:
        victim.kill()
    job = int(user.run("submit", towns, *QUICK).stdout)
    user.until(lambda: user.status(job)["state"] == "succeeded")
