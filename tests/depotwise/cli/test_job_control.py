"""`resume`, `delete`, `prune`, `workers`, `migrate`, `health`, and the options of `submit`."""

import json
from contextlib import suppress
from datetime import timedelta

import psutil
import pytest

import depotwise
from depotwise.cli.ages import parse_age
from tests.service.cluster import is_running

QUICK = ("--effort", 0.05)


@pytest.fixture
def client(user_with_stack):
    with depotwise.Client(home=user_with_stack.home) as connected:
        yield connected


@pytest.fixture
def outside_user(user, database_url, broker_url):
    user.variables |= {"DEPOTWISE_DATABASE_URL": database_url, "DEPOTWISE_BROKER_URL": broker_url}
    return user


@pytest.mark.slow
def test_auto_survives_a_cancellation_and_then_the_killing_of_everything(user, many_towns):
    """The servers die too. The routes are those of a plain loop in one process."""
    problem, settings = depotwise.read(many_towns), depotwise.Settings(effort=1, seed=3)
    user.up("--workers", 2)
    with depotwise.Client(home=user.home) as client:
        job, everything = client.submit(problem, settings), user.processes()
        user.until(lambda: job.status().best_cost)
        job.cancel()
        assert "queued again" in user.run("resume", job.id).stderr
        user.until(lambda: job.status().state == "running" and client.workers()[0].tasks_running)
        everything += user.processes()
        for process in everything:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        user.until(lambda: not any(map(is_running, everything)))
    with depotwise.Client(home=user.home) as client:
        assert client.job(job.id).status().state == "running"
        assert client.job(job.id).wait().state == "succeeded"
        routes = client.job(job.id).result().routes
    assert list(routes) == list(depotwise.solve(problem, settings, in_process=True).routes)


def test_what_if_run_from_a_stored_instance_and_an_earlier_job(user_with_stack, client, towns):
    user = user_with_stack
    first = client.submit(depotwise.read(towns), effort=0.05, key="towns")
    assert int(user.run("submit", towns, *QUICK, "--key", "towns").stdout) == first.id
    instance = first.wait().instance_id
    options = ("--instance", instance, "--start-from", first.id, "--effort", 0.001, "--seed", 9)
    second = client.job(int(user.run("submit", *options).stdout))
    assert (second.wait().instance_id, second.status().name) == (instance, "towns")
    solution = second.result()
    assert solution.cost <= solution.start_cost == pytest.approx(first.result().cost)
    assert solution.cost_history.tolist() == [
        [row.seconds_elapsed, row.best_cost] for row in second.progress()
    ]
    assert len(second.problem().customers) == 40
    assert "needs no resuming: succeeded" in user.run("resume", second.id).stderr
    user.run("delete", second.id)
    assert second.id not in [status.id for status in client.statuses()]


def test_start_from_a_file(user_with_stack, client, towns, tmp_path):
    plan = depotwise.solve(depotwise.read(towns), effort=0.01, in_process=True)
    depotwise.write_solution(plan, tmp_path / "plan.json")
    submitted = user_with_stack.run("submit", towns, *QUICK, "--start-from", tmp_path / "plan.json")
    job = client.job(int(submitted.stdout))
    job.wait()
    assert job.result().start_cost == pytest.approx(plan.cost)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["submit"], "either a FILE or --instance"),
        (["submit", "--instance", 1, "--capacity", 5], "only job options go with it"),
        (["submit", "--instance", 999], "no instance 999"),
        (["prune", "--older-than", 30], "a number and a unit"),
    ],
)
def test_mistakes_are_explained(user_with_stack, arguments, cause):
    assert cause in user_with_stack.run(*arguments, expect=2).stderr


def test_workers_and_health_of_a_running_stack(user_with_stack):
    user = user_with_stack
    (worker,) = json.loads(user.run("workers", "--json").stdout)
    assert (worker["slots"], worker["ready"], worker["kernels"][0]) == (2, True, "auto/untimed")
    assert str(worker["pid"]) in user.run("workers").stdout
    user.run("health", "worker")
    user.run("health", "scheduler")


def test_migrating_an_idle_database_and_pruning_it(outside_user, database_url, broker_url, towns):
    user = outside_user
    for process in [user.start("migrate") for _ in range(2)]:
        assert "has schema" in user.finish(process).stderr
    assert "no worker on this host" in user.run("health", "worker", expect=1).stderr
    with depotwise.Client(database_url, broker_url) as client:
        client.submit(depotwise.read(towns)).cancel()
        assert "Deleted 1 job" in user.run("prune", "--older-than", "0s").stderr
        assert client.statuses() == client.workers() == []


def test_a_services_last_error_is_json_too(user, closed_port):
    user.variables |= {
        "DEPOTWISE_DATABASE_URL": f"postgresql://ann:secret@127.0.0.1:{closed_port}/db",
        "DEPOTWISE_LOG_FORMAT": "json",
    }
    record = json.loads(user.run("up", expect=1).stderr)
    assert record["level"] == "error"
    assert "cannot reach the database at postgresql://ann:***@" in record["message"]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("0", 0), ("45s", 45), ("90m", 5400), ("1.5 H", 5400), ("2 days", 172_800), ("1w", 604_800)],
)
def test_ages(text, seconds):
    assert parse_age(text) == timedelta(seconds=seconds)


@pytest.mark.parametrize("text", ["30", "-1d", "d", "3 months", "1e99d", ""])
def test_unclear_age_is_refused(text):
    with pytest.raises(depotwise.InputError, match="a number and a unit"):
        parse_age(text)
