"""The Python API."""

import re
import weakref
from pathlib import Path

import numpy as np
import pytest

import depotwise
from depotwise.solving import attended_job


@pytest.fixture
def on_the_stack(user_with_stack, monkeypatch):
    monkeypatch.setenv("DEPOTWISE_HOME", str(user_with_stack.home))


@pytest.fixture
def idle_client(database_url, broker_url):
    """A client of servers on which nothing runs jobs."""
    with depotwise.Client(database_url, broker_url) as client:
        yield client


def test_every_public_name_loads():
    assert [getattr(depotwise, name).__name__ for name in depotwise.__all__] == depotwise.__all__


def test_the_documented_examples_run_as_a_script_without_a_main_guard(user, tmp_path):
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    script = tmp_path / "example.py"
    script.write_text("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)))
    lines = user.finish(user.start_python(script, cwd=tmp_path)).stdout.splitlines()
    assert sorted(line.split()[0] for line in lines) == ["2", "3", "4", "east", "west"]
    assert user.processes() == []


def test_a_client_left_open_stops_its_servers_at_exit(user):
    script = "import depotwise; client = depotwise.Client(); print(client.statuses())"
    assert user.finish(user.start_python("-c", script)).stdout == "[]\n"
    assert user.processes() == []


def test_the_queue_and_one_process_give_the_same_routes(on_the_stack, towns):
    problem, settings = depotwise.read(towns), depotwise.Settings(effort=0.05)
    queued = depotwise.solve(problem, settings, seed=7)
    assert list(queued.routes) == list(depotwise.solve(problem, effort=0.05, seed=7, in_process=True).routes)


def test_a_failed_job_raises_its_error(on_the_stack, sites_file):
    with depotwise.Client() as client:
        job = client.submit(depotwise.read(sites_file(site_capacity=7)), effort=0.05)
        for call in (job.wait, job.result):
            with pytest.raises(depotwise.InfeasibleError, match="over its capacity of 7"):
                call()


def test_an_attended_job_lets_go_of_its_problem_and_ends_with_its_block(on_the_stack, towns):
    problem = depotwise.read(towns)
    watched, attendance = weakref.ref(problem), attended_job(problem, depotwise.Settings(time_limit=60), None)
    del problem
    with attendance as job:
        assert watched() is None
    with depotwise.Client() as client:
        assert client.job(job.id).status().state == "cancelled"


def test_wait_can_time_out_and_leaves_the_job_queued(idle_client, towns):
    job = idle_client.submit(depotwise.read(towns))
    with pytest.raises(TimeoutError, match="still queued"):
        job.wait(timeout=0.2)
    assert (job.status().name, job.cancel(), job.cancel()) == ("towns", True, False)
    assert job.wait().state == "cancelled"
    with pytest.raises(depotwise.JobError, match="cancelled before it had a solution"):
        job.result()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"problem": "towns.tsp"}, "expected a Problem"),
        ({"settings": 60}, "time_limit=60"),
        ({"timelimit": 60}, "no setting 'timelimit'"),
        ({"effort": -1}, "effort should be greater than 0"),
        ({"method": "guess"}, "no method 'guess'"),
        ({"priority": 2**40}, "priority"),
        ({"priority": 1.5}, "priority must be a whole number"),
        ({"name": 5}, "name must be text"),
        ({"start": np.int64(3)}, r"client.job\(3\).result"),
    ],
)
def test_a_refused_submission_leaves_no_job(idle_client, towns, arguments, cause):
    with pytest.raises(depotwise.InputError, match=cause):
        idle_client.submit(**{"problem": depotwise.read(towns)} | arguments)
    assert idle_client.statuses() == []


def test_ids_are_whole_numbers_of_any_type_and_nothing_else(idle_client, towns):
    first = idle_client.submit(depotwise.read(towns)).status()
    second = idle_client.submit(instance=np.int64(first.instance_id), priority=np.int32(2))
    assert idle_client.job(np.int64(second.id)).status().priority == 2
    for find in (idle_client.job, idle_client.instance):
        for wrong in (None, "first", 1.5):
            with pytest.raises(depotwise.InputError, match="must be a whole number"):
                find(wrong)


def test_arguments_of_the_wrong_kind_are_explained(towns):
    problem = depotwise.read(towns)
    for call, cause in (
        (lambda: depotwise.write_solution("plan.json", problem), "a Solution and then a path"),
        (lambda: depotwise.load_solution(problem, "plan.json"), "routes and then their Problem"),
        (lambda: depotwise.read_start(problem, "plan.json"), "routes and then their Problem"),
        (lambda: depotwise.read(towns, window=5), "four numbers"),
    ):
        with pytest.raises(depotwise.InputError, match=cause):
            call()
