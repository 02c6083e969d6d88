"""The estimate of the work that is left."""

import json
import subprocess
import sys
from dataclasses import asdict

import pytest

from depotwise_db import Backlog
from depotwise_db.queue.attempts import claim
from depotwise_solver.plans.settings import Settings
from tests.service.toy_method import toy_problem


def test_queued_jobs_count_by_their_size_and_effort_or_their_time_limit(store, database):
    assert store.backlog() == Backlog(0, 0, 0, 0, 0, 0)
    store.submit(toy_problem(), Settings(effort=10))
    timed = store.submit(toy_problem(), Settings(time_limit=60))
    assert store.backlog() == Backlog(2, 0, 0, 0, 0, pytest.approx(6 + 60))
    database.run("UPDATE instances SET customers = 1000000")
    assert database.run("SELECT backlog_seconds FROM job_backlog ORDER BY job_id") == [(5000,), (60 * 63,)]
    store.cancel(timed)
    assert store.backlog().backlog_seconds == 5000


def test_measured_work_replaces_the_guess(store, database, job, worker):
    """The job takes 1,000 s in all, where 0.6 s were guessed. It is 40% done, and 600 s are left."""
    database.run("UPDATE jobs SET task_wall_seconds = 200")
    for task_id in (1, 2):
        claim(database, task_id, worker.id).finish(b"result", 100, 100)
    claim(database, 3, worker.id)
    assert store.backlog() == Backlog(0, 1, 1, 1, 2, pytest.approx(600, rel=0.12))
    assert store.worker_statuses()[0].backlog_seconds == store.backlog().backlog_seconds


def test_the_command_gives_the_backlog_with_and_without_workers(store, database_url, worker, monkeypatch):
    def workers(*options):
        return subprocess.check_output([sys.executable, "-m", "depotwise", "workers", *options], text=True)

    monkeypatch.setenv("DEPOTWISE_DATABASE_URL", database_url)
    store.submit(toy_problem(), Settings(time_limit=30))
    assert [row["backlog_seconds"] for row in json.loads(workers("--json"))] == [30]
    worker.deregister()
    assert json.loads(workers("--backlog", "--json")) == asdict(Backlog(1, 0, 0, 0, 0, 30))
    assert "0 running, 1 queued" in workers("--backlog")
