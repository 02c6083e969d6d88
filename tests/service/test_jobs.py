"""Jobs on a healthy cluster."""

import re

import psutil
import pytest

from depotwise_db import Failure, JobState
from depotwise_db.queue.attempts import MAX_FAILURES
from tests.service.cluster import ROOT, eventually


def test_job_gives_the_routes_of_a_plain_loop(running):
    job = running.submit(rounds=3, tasks=9, seconds=0.01)
    job.assert_ends_as_if_undisturbed()
    status = job.status()
    assert (status.progress, status.tasks_done, status.tasks_total, len(job.runs())) == (1, 27, 27, 27)
    assert status.best_cost == running.store.solution(job.id).cost
    assert (status.lower_bound, status.notes) == (10, ("only a toy",))
    usage = running.store.usage(job.id)
    assert usage.task_wall_seconds > 27 * 0.01
    assert min(usage.task_cpu_seconds, usage.scheduler_cpu_seconds, usage.barrier_seconds) > 0
    eventually(lambda: running.sql("SELECT count(*) FROM task_chunks") == [(0,)])


def test_round_without_tasks_is_merged(running):
    running.submit(tasks=0).assert_ends_as_if_undisturbed()


def test_two_hundred_jobs_at_once_all_succeed(running):
    for job in [running.submit(rounds=1, tasks=1 + number % 3) for number in range(200)]:
        job.assert_ends_as_if_undisturbed()


def test_deadline_ends_tasks_that_would_run_for_ever(running):
    job = running.submit(time_limit=1, seconds=1e9)
    job.assert_ends_as_if_undisturbed()
    assert job.status().seconds_elapsed > 0.8


def test_slow_merge_holds_up_no_other_job(running, tmp_path):
    slow = running.submit(merge_gate=str(tmp_path / "gate"))
    eventually(lambda: slow.status().tasks_done == 4)
    running.submit().assert_ends_as_if_undisturbed()
    assert slow.status().tasks_total == 4
    (tmp_path / "gate").touch()
    slow.assert_ends_as_if_undisturbed()


def test_small_job_shares_the_workers_with_a_long_one(running):
    long = running.submit(tasks=2000, seconds=0.1)
    eventually(long.runs)
    running.submit().assert_ends_as_if_undisturbed()
    assert long.status().tasks_done < 500
    running.store.cancel(long.id)


@pytest.mark.parametrize("options", [{"time_limit": 1000, "priority": -1}, {}])
def test_job_moves_while_anothers_endless_tasks_fill_the_slots(running, options):
    endless = running.submit(tasks=8, seconds=1e9)
    eventually(lambda: len(endless.runs()) == 2)
    running.submit(**options).assert_ends_as_if_undisturbed()
    assert (endless.status().tasks_done, len(endless.runs())) == (0, 2)
    running.store.cancel(endless.id)
    worker = psutil.Process(endless.runs()[0].worker_pid)
    eventually(lambda: len(worker.children()) == 2)


def test_task_that_holds_the_gil_keeps_its_lease(running):
    job = running.submit(rounds=1, tasks=1, deaf_seconds=6)
    job.assert_ends_as_if_undisturbed()
    assert len(job.runs()) == 1


def test_cancel_ends_tasks_that_cannot_be_interrupted(running):
    deaf = running.submit(deaf_seconds=1000)
    eventually(lambda: len(deaf.runs()) == 2)
    running.store.cancel(deaf.id)
    eventually(lambda: not any(psutil.pid_exists(run.child_pid) for run in deaf.runs()))
    running.submit().assert_ends_as_if_undisturbed()


def test_cancel_frees_the_workers_and_keeps_the_best_so_far(running):
    job = running.submit(gated=True)
    job.wait_at_gate()
    eventually(lambda: job.status().best_cost)
    assert (job.status().phase, job.status().progress) == ("round 1 on 2", 0.75)
    assert list(running.store.solution(job.id).routes) == job.undisturbed_routes(rounds=1)
    assert running.store.cancel(job.id)
    running.submit().assert_ends_as_if_undisturbed()
    assert job.status().state is JobState.CANCELLED
    assert list(running.store.solution(job.id).routes) == job.undisturbed_routes(rounds=1)


def test_resumed_job_goes_on_from_its_checkpoint(running):
    job = running.submit(gated=True, rounds=3)
    job.wait_at_gate()
    running.store.cancel(job.id)
    job.open_gate()
    assert running.store.resume(job.id)
    job.assert_ends_as_if_undisturbed()
    assert sum(run.round == 0 for run in job.runs()) == 4
    status, progress = job.status(), running.store.progress(job.id)
    assert (status.tasks_done, status.tasks_total, progress[-1].best_cost) == (12, 12, status.best_cost)
    seconds = [row.seconds_elapsed for row in progress]
    assert 0 < seconds[0] <= seconds[-2] < seconds[-1] < status.seconds_elapsed


@pytest.mark.parametrize(
    ("fault", "cause"), [("raise", "ZeroDivisionError: the toy broke"), ("die", "its process died: signal 9")]
)
def test_crashing_task_fails_only_its_own_job(running, fault, cause):
    doomed, other = running.submit(tasks=1, fault=fault), running.submit()
    status = doomed.wait()
    assert (status.state, status.failure, len(doomed.runs())) == (
        JobState.FAILED,
        Failure.ERROR,
        MAX_FAILURES,
    )
    assert cause in status.error
    other.assert_ends_as_if_undisturbed()


@pytest.mark.parametrize(
    ("fault", "failure", "cause"),
    [
        ("overload", Failure.INFEASIBLE, "no feasible solution"),
        ("boast", Failure.ERROR, "claims a cost"),
        ("refuse", Failure.INPUT, "the toy refuses"),
    ],
)
def test_unsound_job_fails_with_its_cause(running, fault, failure, cause):
    status = running.submit(fault=fault).wait()
    assert (status.state, status.failure) == (JobState.FAILED, failure)
    assert cause in status.error
    assert running.sql("SELECT * FROM job_routes WHERE job_id = %s", status.id) == []


def test_infeasible_routes_are_never_the_best_so_far(running):
    status = running.submit(fault="overload").wait()
    assert (status.best_cost, running.store.solution(status.id)) == (None, None)


def test_documented_queries_run(running):
    job_id = running.submit().wait().id
    script, *_ = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/database.md").read_text(), re.DOTALL)
    script = script.replace("job_id = 1", f"job_id = {job_id}")
    *_, depots, serving, dearest, _ = (running.sql(query) for query in script.split(";")[:-1])
    assert (depots, len(serving), len(dearest)) == ([("north", 3, 12)], 1, 10)
