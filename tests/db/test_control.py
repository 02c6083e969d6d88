"""Keys, stored instances, resuming and deleting, and the views that go with them."""

import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from uuid import uuid4

import pytest

from depotwise_db import DatabaseError, Failure, JobState, Store
from depotwise_db.database import Database
from depotwise_db.errors import LeaseLostError
from depotwise_db.queue import attempts, ownership, registry
from depotwise_db.queue.owned_job import Checkpoint
from depotwise_solver.errors import InputError
from depotwise_solver.model.start import Start
from depotwise_solver.plans.kernel_sets import named_kernels
from depotwise_solver.plans.settings import Settings
from tests.service.cluster import ROOT, eventually
from tests.service.toy_method import toy_problem

TABLES = ("instances", "instance_chunks", "jobs", "job_chunks", "rounds", "tasks", "task_chunks")


def filled_tables(database):
    return [table for table in TABLES if database.run(f"SELECT 1 AS one FROM {table}")]


def test_one_key_gives_one_job_even_at_the_same_moment(store):
    with ThreadPoolExecutor() as pool:
        ids = set(pool.map(lambda _: store.submit(toy_problem(), Settings(), key="monday"), range(8)))
    assert [(status.id, status.key) for status in store.statuses()] == [(*ids, "monday")]


def test_key_of_another_job_is_refused_and_leaves_nothing(store, database):
    store.submit(toy_problem(), Settings(), key="k")
    with pytest.raises(InputError, match="belongs to job 1, which has other settings"):
        store.submit(toy_problem(), Settings(seed=1), key="k")
    with pytest.raises(InputError, match="which has another problem"):
        store.submit(toy_problem(rounds=3), Settings(), key="k")
    assert len(database.run("SELECT id FROM instances")) == len(store.statuses()) == 1


@pytest.mark.parametrize("key", ["", "x" * 501, "a\0", 7])
def test_unfit_key_is_bad_input(store, key):
    with pytest.raises(InputError, match="a key must be text"):
        store.submit(toy_problem(), Settings(), key=key)


def test_job_on_a_stored_instance_needs_the_kernels_of_its_problem(store):
    first = store.submit(replace(toy_problem(), max_duration=1e6), Settings())
    second = store.submit(store.status(first).instance_id, Settings())
    assert store.kernels(second) == ["auto/timed", "auto/location", "auto/sites"]


def test_unknown_instance_is_named(store):
    for instance in (7, 10**30):
        with pytest.raises(InputError, match=f"no instance {instance}"):
            store.submit(instance, Settings())


def test_submit_that_is_killed_half_way_leaves_nothing(store, database, database_url):
    """It has written the problem, and waits for the table of jobs."""
    code = (
        "import sys, depotwise, depotwise_db; from tests.service.toy_method import toy_problem;"
        "depotwise_db.Store.open(sys.argv[1]).submit(toy_problem(), depotwise.Settings())"
    )
    waiting = (
        "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'relation'"
    )
    with database.transaction() as session:
        session.run("LOCK jobs")
        with subprocess.Popen([sys.executable, "-c", code, database_url], cwd=ROOT) as client:
            backend = eventually(lambda: database.run(waiting))[0].pid
            client.kill()
    eventually(lambda: not database.run("SELECT pid FROM pg_stat_activity WHERE pid = :pid", pid=backend))
    assert filled_tables(database) == []


def test_resuming_drops_the_unfinished_round_and_fences_its_owner(store, database, job, scheduler, worker):
    attempt = attempts.claim(database, 1, worker.id)
    assert not store.resume(job.id)
    job.fail(Failure.ERROR, "broken")
    assert store.resume(job.id)
    status = store.status(job.id)
    assert (status.state, status.error, status.finished_at, status.tasks_total) == ("queued", None, None, 0)
    assert ownership.adopt(database, scheduler.id, []).load_checkpoint() == Checkpoint("state", None)
    assert not attempt.finish(b"late", 0, 0)
    with pytest.raises(LeaseLostError):
        job.add_tasks({4: b"late"})


def test_clock_stands_still_while_a_job_is_stopped(store, database, scheduler, worker):
    job_id = store.submit(toy_problem(), Settings(time_limit=1000))
    ownership.adopt(database, scheduler.id, [])
    store.cancel(job_id)
    database.run(
        "UPDATE jobs SET running_since = now() - interval '5000 s', finished_at = now() - interval '4700 s'"
    )
    store.resume(job_id)
    assert store.status(job_id).seconds_left == 700
    resumed = ownership.adopt(database, scheduler.id, [])
    assert store.status(job_id).seconds_left == pytest.approx(690, abs=10)
    assert time.monotonic() - resumed.started == pytest.approx(310, abs=10)


def test_start_belongs_to_its_job_and_survives_resuming(store, database, scheduler, worker):
    start = Start.matching(toy_problem(), depots=["north"], starts=[0, 2], customers=[104, 101])
    plain = store.submit(toy_problem(), Settings())
    started = store.submit(store.status(plain).instance_id, Settings(), start=start)
    store.cancel(started)
    store.resume(started)
    assert ownership.adopt(database, scheduler.id, []).load_start() is None
    assert ownership.adopt(database, scheduler.id, [plain]).load_start().routes.customers.tolist() == [3, 0]


def test_cancel_evicts_an_owner_that_froze_with_the_lock(store, database_url, job, monkeypatch):
    monkeypatch.setattr(registry, "LEASE_SECONDS", 0.1)
    frozen = Database(database_url, service=uuid4())
    with pytest.raises(DatabaseError), frozen.transaction() as session:
        session.run("SELECT id FROM jobs FOR NO KEY UPDATE")
        assert store.cancel(job.id)
    assert store.status(job.id).state is JobState.CANCELLED


def test_live_owner_is_never_evicted(database, database_url, job, scheduler, monkeypatch):
    monkeypatch.setattr(registry, "LEASE_SECONDS", 0)
    with closing(Database(database_url, service=scheduler.id)) as slow, slow.transaction() as session:
        session.run("SELECT id FROM jobs FOR NO KEY UPDATE")
        assert registry.evict_frozen(database) == 0


def test_instance_goes_with_its_last_job(store, database, job):
    twin = store.submit(toy_problem(), Settings())
    with pytest.raises(InputError, match="job 1 is running; cancel it"):
        store.delete(job.id)
    store.cancel(job.id)
    store.delete(job.id)
    assert filled_tables(database) == ["instances", "instance_chunks", "jobs"]
    store.cancel(twin)
    store.delete(twin)
    assert filled_tables(database) == []


def test_prune_takes_only_jobs_that_ended_long_ago(store, database):
    old, recent, queued = (store.submit(toy_problem(rounds=number), Settings()) for number in range(3))
    store.cancel(old)
    database.run("UPDATE jobs SET submitted_at = '2000-01-01', finished_at = finished_at - interval '8 days'")
    store.cancel(recent)
    assert store.prune(timedelta(days=7)) == [old]
    assert store.prune(timedelta(0)) == [recent]
    assert [status.id for status in store.statuses()] == [queued]
    assert len(database.run("SELECT id FROM instances")) == 1


def test_worker_status_has_the_live_workers_and_their_work(store, database, job, worker):
    for task_id in (1, 2):
        attempts.claim(database, task_id, worker.id)
    (row,) = store.worker_statuses()
    assert (row.id, row.slots, row.tasks_running, row.job_ids, row.kernels) == (
        worker.id,
        2,
        2,
        (1,),
        tuple(named_kernels(["auto"])),
    )
    database.run("UPDATE processes SET lease_until = now()")
    assert store.worker_statuses() == []


def test_documented_role_reads_the_views_and_nothing_else(database, database_url, job, worker):
    role = f"reader_{uuid4().hex}"
    *_, script = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/database.md").read_text(), re.DOTALL)
    with database.session() as session:
        session.run(script.replace("depotwise_reader", role))
    url = database_url.replace("depotwise@", f"{role}@")
    with Store.open(url) as store, closing(Database(url)) as reader:
        assert (store.status(job.id).state, len(store.worker_statuses()), store.progress(1)) == (
            "running",
            1,
            [],
        )
        assert reader.run("SELECT * FROM job_routes") == []
        for request in ("SELECT * FROM instance_chunks", "DELETE FROM job_progress", "DELETE FROM jobs"):
            with pytest.raises(DatabaseError, match="permission denied"):
                reader.run(request)
