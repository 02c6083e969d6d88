import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from depotwise_db import DatabaseError, JobState, UnavailableError, UnknownJobError
from depotwise_db.database import Database
from depotwise_db.errors import LeaseLostError
from depotwise_db.queue import attempts
from depotwise_db.storage import chunks, view_rows
from depotwise_solver.check import certify
from depotwise_solver.errors import InputError
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.settings import Settings
from tests.service.toy_method import make_plan, toy_problem


def toy_outcome():
    return run_plan(make_plan(toy_problem(), Settings()), toy_problem())


def count(database, table):
    return database.run(f"SELECT count(*) AS rows FROM {table}")[0].rows


def test_submitted_job_reads_back(store, database, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 50)
    settings = Settings(time_limit=30, seed=2**63 - 1)
    job_id = store.submit(toy_problem(), settings, name="50% of 'all':x\0", priority=-3)
    status = store.status(job_id)
    assert (status.name, status.priority, status.customers) == ("50% of 'all':x\ufffd", -3, 12)
    assert (status.state, status.seconds_left, status.waiting_for) == (JobState.QUEUED, 30, "scheduler")
    assert store.settings(job_id) == settings
    assert count(database, "instance_chunks") > 10
    assert np.array_equal(store.problem(job_id).customers.coordinates, toy_problem().customers.coordinates)
    assert store.solution(job_id) is None


def test_equal_problems_share_an_instance(store):
    for problem in (toy_problem(), toy_problem(), toy_problem(rounds=3)):
        store.submit(problem, Settings())
    first, second, third = (status.instance_id for status in store.statuses())
    assert first == second != third


def test_failed_submit_leaves_nothing(store, database):
    with database.session() as session:
        session.run("ALTER TABLE jobs ADD CONSTRAINT full_up CHECK (false)")
    with pytest.raises(DatabaseError, match="full_up"):
        store.submit(toy_problem(), Settings())
    assert count(database, "instances") == count(database, "instance_chunks") == 0


def test_priority_out_of_range_is_bad_input(store):
    with pytest.raises(InputError, match="priority"):
        store.submit(toy_problem(), Settings(), priority=2**31)


def test_unknown_job_is_named(store):
    for ask in (
        store.status,
        store.cancel,
        store.solution,
        store.problem,
        store.usage,
        store.resume,
        store.delete,
        store.progress,
    ):
        for job_id in (7, 10**30):
            with pytest.raises(UnknownJobError, match=f"no job {job_id}"):
                ask(job_id)


def test_store_outlives_its_connections(store, database):
    database.run("""
        SELECT pg_terminate_backend(pid, 5000) AS ended FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()
    """)
    assert store.statuses() == []


def test_progress_moves_with_tasks_done(store, database, job, worker):
    attempts.claim(database, 1, worker.id).finish(b"result", 0, 0)
    status = store.status(job.id)
    assert (status.phase, status.tasks_done, status.tasks_total) == ("first", 1, 4)
    assert status.progress == pytest.approx(0.3)


def test_progress_moves_with_the_rounds_time(store, database, job):
    database.run("UPDATE rounds SET seconds = 4000, started_at = now() - interval '3000 seconds'")
    assert store.status(job.id).progress == pytest.approx(0.5, abs=0.01)


def test_cancel_keeps_the_best_so_far(store, database, job, worker):
    attempts.claim(database, 1, worker.id).finish(b"result", 0, 0)
    job.record_best(toy_outcome())
    assert store.cancel(job.id)
    assert not store.cancel(job.id)
    with pytest.raises(LeaseLostError):
        job.succeed(toy_problem(), certify(toy_problem(), toy_outcome()))
    status = store.status(job.id)
    assert (status.state, status.tasks_done, status.progress) == (JobState.CANCELLED, 1, pytest.approx(0.3))
    assert store.solution(job.id).cost == pytest.approx(status.best_cost)


def test_job_routes_has_a_row_for_each_route(store, database, job, monkeypatch):
    monkeypatch.setattr(view_rows, "_ROWS_PER_BLOCK", 2)
    solution = certify(toy_problem(), toy_outcome())
    job.succeed(toy_problem(), solution)
    assert [tuple(row) for row in database.run("SELECT * FROM job_routes ORDER BY route")] == [
        (job.id, number, "north", list(map(str, route.customers)), route.load, route.length, *[None] * 9)
        for number, route in enumerate(solution.routes, 1)
    ]
    assert list(store.solution(job.id).routes) == list(solution.routes)
    assert not store.cancel(job.id)


def test_job_routes_has_the_times_of_a_problem_with_times(database, job):
    problem = toy_problem()
    problem = replace(problem, customers=replace(problem.customers, opens=500, service_time=2))
    solution = certify(problem, toy_outcome())
    job.succeed(problem, solution)
    rows = database.run("SELECT departure, return_time, duration FROM job_routes ORDER BY route")
    assert rows == [(route.departure, route.return_time, route.duration) for route in solution.routes]
    assert min(row.departure for row in rows) > 300


def test_threads_that_wait_for_one_connection_all_learn_of_an_outage():
    """The server accepts and never answers, so one thread waits for the pool while the other connects."""
    with socket.create_server(("127.0.0.1", 0)) as mute, ThreadPoolExecutor() as threads:
        url = f"postgresql://me:secret@127.0.0.1:{mute.getsockname()[1]}/jobs"
        database = Database(url, connections=1, connect_timeout=2)
        for request in [threads.submit(database.run, "SELECT 1") for _ in range(2)]:
            assert isinstance(error := request.exception(timeout=60), UnavailableError)
            assert "secret" not in str(error)


def test_connection_commits_each_statement_again_after_a_transaction(database, database_url):
    with closing(Database(database_url, connections=1)) as single:
        with single.transaction() as session:
            (before,) = session.run("SELECT pg_backend_pid()")
        assert single.run("UPDATE task_format SET version = 77 RETURNING pg_backend_pid()") == [before]
        assert database.run("SELECT version FROM task_format") == [(77,)]
