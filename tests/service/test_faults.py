"""Each fault strikes while two tasks of the second round are in flight. Only those may run again."""

import os
import signal
import time
from contextlib import closing, suppress
from uuid import uuid4

import psutil
import psycopg2
import pytest
import redis

from depotwise.embedded import Servers
from depotwise_db import DatabaseError, JobState
from depotwise_db.database import Database
from depotwise_db.queue.attempts import MAX_FAILURES
from depotwise_db.queue.owned_job import MAX_LOST_OWNERS
from depotwise_db.storage import chunks
from depotwise_worker.broker import Broker
from tests.service.cluster import Cluster, eventually, is_running

TASKS = 2 * 6


class Scene:
    """A scheduler, a worker, and a job that waits at its gate with two tasks in flight and two queued."""

    def __init__(self, cluster, is_staffed=False):
        if not is_staffed:
            self.scheduler, self.worker = cluster.start_scheduler(), cluster.start_worker()
        self.job = cluster.submit(gated=True, tasks=6)
        self.in_flight = self.job.wait_at_gate()

    def assert_nothing_lost(self, redone):
        self.job.open_gate()
        self.job.assert_ends_as_if_undisturbed()
        assert TASKS <= len(self.job.runs()) <= TASKS + redone


@pytest.fixture
def scene(cluster):
    return Scene(cluster)


@pytest.fixture
def mild_scene(running):
    """For faults that leave the cluster as it was, so that one cluster serves them all."""
    scene = Scene(running, is_staffed=True)
    yield scene
    running.store.cancel(scene.job.id)


@pytest.fixture
def own_cluster(tmp_path):
    """A cluster on servers that no other test uses. They come back by themselves when they die."""
    with Servers(tmp_path / "home") as servers:
        cluster = Cluster(servers.database_url, servers.broker_url, tmp_path)
        with closing(cluster):
            yield cluster


def test_killed_pool_child_is_replaced(mild_scene):
    os.kill(mild_scene.in_flight[0].child_pid, signal.SIGKILL)
    mild_scene.job.wait_at_gate(tasks=3)
    mild_scene.assert_nothing_lost(redone=1)


def test_frozen_pool_child_is_replaced(mild_scene):
    frozen = psutil.Process(mild_scene.in_flight[0].child_pid)
    frozen.suspend()
    eventually(lambda: not is_running(frozen))
    mild_scene.assert_nothing_lost(redone=1)


def test_message_delivered_twice_runs_nothing_twice(running, mild_scene):
    """Of the tasks, two are done, two are running, and two are in the queue."""
    with closing(Broker(running.broker_url)) as broker:
        broker.publish(2 * [task_id for (task_id,) in running.sql("SELECT id FROM tasks WHERE round = 2")])
    mild_scene.assert_nothing_lost(redone=0)


def test_killed_workers_tasks_go_to_another(cluster, scene):
    """Only the main process is killed. Its children must not run on without it."""
    children = psutil.Process(scene.worker.pid).children()
    scene.worker.kill()
    eventually(lambda: scene.job.status().waiting_for == "worker")
    eventually(lambda: not any(map(is_running, children)))
    cluster.start_worker()
    scene.assert_nothing_lost(redone=2)


@pytest.mark.parametrize("warning", [False, True])
def test_lost_worker_is_no_failure_of_its_tasks(cluster, scene, warning):
    """One more failure would end the job. A machine that shuts down may kill the children first."""
    cluster.sql("UPDATE tasks SET failures = %s", MAX_FAILURES - 1)
    if warning:
        for run in scene.in_flight:
            os.kill(run.child_pid, signal.SIGKILL)
        time.sleep(0.05)
    cluster.kill(scene.worker)
    cluster.start_worker()
    scene.assert_nothing_lost(redone=4)


def test_task_that_stops_its_own_process_fails(running):
    job = running.submit(tasks=1, fault="stop")
    eventually(job.runs)
    running.sql("UPDATE tasks SET failures = %s WHERE job_id = %s", MAX_FAILURES - 1, job.id)
    assert "its process died: signal 9" in job.wait().error


def test_frozen_worker_loses_its_tasks_and_works_on_afterwards(cluster, scene):
    os.killpg(scene.worker.pid, signal.SIGSTOP)
    other = cluster.start_worker(slots=4)
    scene.job.wait_at_gate(tasks=6)
    os.killpg(scene.worker.pid, signal.SIGCONT)
    scene.assert_nothing_lost(redone=2)
    other.terminate()
    other.wait()
    cluster.submit().assert_ends_as_if_undisturbed()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_stopped_processes_hand_their_work_back(cluster, scene, number):
    for process in (scene.worker, scene.scheduler):
        process.send_signal(number)
        assert process.wait(10) == 0
    assert cluster.store.workers() == cluster.store.schedulers() == []
    assert cluster.sql("SELECT id FROM tasks WHERE state = 'running' OR failures > 0") == []
    with pytest.raises(ProcessLookupError):
        os.killpg(scene.worker.pid, 0)
    assert cluster.log() == ""
    cluster.start_scheduler()
    cluster.start_worker()
    scene.assert_nothing_lost(redone=2)


def test_second_scheduler_takes_over_only_from_a_dead_one(cluster, scene):
    cluster.wait_until_ready(cluster.start_scheduler())
    assert cluster.sql("SELECT epoch FROM jobs") == [(1,)]
    cluster.kill(scene.scheduler)
    scene.assert_nothing_lost(redone=0)
    assert cluster.sql("SELECT epoch FROM jobs") == [(2,)]


def test_job_that_kills_its_schedulers_fails_and_one_that_only_waits_does_not(cluster, scene):
    """Each job starts two deaths from the limit, and loses at least two schedulers."""
    cluster.kill(scene.scheduler)
    cluster.sql("UPDATE jobs SET lost_owners = %s", MAX_LOST_OWNERS - 2)
    successor = cluster.start_scheduler()
    eventually(lambda: cluster.sql("SELECT epoch, lost_owners FROM jobs") == [(2, 0)])
    killer = cluster.submit(tasks=0, fault="kill the scheduler")
    assert successor.wait(60) == -signal.SIGKILL
    cluster.sql("UPDATE jobs SET lost_owners = %s WHERE id = %s", MAX_LOST_OWNERS - 2, killer.id)
    assert cluster.start_scheduler().wait(60) == -signal.SIGKILL
    cluster.start_scheduler()
    assert f"{MAX_LOST_OWNERS} schedulers in a row died" in killer.wait().error
    scene.assert_nothing_lost(redone=0)


def test_frozen_scheduler_loses_its_job_and_does_no_harm_afterwards(cluster, scene):
    cluster.wait_until_ready(successor := cluster.start_scheduler())
    scene.scheduler.send_signal(signal.SIGSTOP)
    eventually(lambda: cluster.sql("SELECT epoch FROM jobs") == [(2,)])
    scene.scheduler.send_signal(signal.SIGCONT)
    scene.assert_nothing_lost(redone=0)
    successor.terminate()
    successor.wait()
    cluster.submit().assert_ends_as_if_undisturbed()


def test_owner_that_froze_inside_a_copy_is_evicted(cluster, scene):
    """This process plays the owner: it locks the job, begins to write, and sends no more."""

    def rows_after_a_takeover():
        cluster.kill(scene.scheduler)
        cluster.start_scheduler()
        eventually(lambda: cluster.sql("SELECT epoch FROM jobs") == [(2,)])
        yield scene.job.id, "start", 0, memoryview(b"late")

    with (
        closing(Database(cluster.database_url, service=uuid4())) as frozen,
        pytest.raises(DatabaseError),
        frozen.transaction() as session,
    ):
        session.run("SELECT id FROM jobs FOR NO KEY UPDATE")
        chunks.copy_in(session, "job_chunks (job_id, kind, position, data)", rows_after_a_takeover())
    assert "ended the transaction" in cluster.log()
    scene.assert_nothing_lost(redone=0)


def test_failed_writes_fail_the_job_and_leave_its_checkpoint_whole(cluster, scene):
    """First a worker's results are refused, and then, at the job's end, the scheduler's solution."""
    eventually(lambda: scene.job.status().best_cost)
    for table, kind in (("task_chunks", "result"), ("job_chunks", "solution")):
        cluster.sql(f"ALTER TABLE {table} ADD CONSTRAINT disk_full CHECK (kind <> '{kind}') NOT VALID")
        cluster.store.resume(scene.job.id)
        scene.job.open_gate()
        status = scene.job.wait()
        assert status.state is JobState.FAILED
        assert f'refused a request: new row for relation "{table}"' in status.error
        assert list(cluster.store.solution(status.id).routes) == scene.job.undisturbed_routes(rounds=1)
        cluster.sql(f"ALTER TABLE {table} DROP CONSTRAINT disk_full")
    cluster.store.resume(scene.job.id)
    scene.job.assert_ends_as_if_undisturbed()
    assert sum(run.round == 0 for run in scene.job.runs()) == 6


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("alembic_version SET version_num = '9999'", "schema 9999"),
        ("task_format SET version = 99", "task format 99"),
    ],
)
def test_processes_leave_a_database_that_was_upgraded_under_them(cluster, scene, change, words):
    cluster.sql(f"UPDATE {change}")
    scene.job.open_gate()
    assert (scene.worker.wait(30), scene.scheduler.wait(30)) == (1, 1)
    assert cluster.log().count(f"has {words}, and this release has") == 2
    assert len(scene.job.runs()) == 6 + 4
    assert cluster.sql("SELECT id FROM tasks WHERE state = 'running' OR failures > 0") == []


def test_sigterm_ends_a_worker_whose_tasks_and_database_do_not_answer(cluster):
    cluster.start_scheduler()
    worker = cluster.start_worker()
    job = cluster.submit(deaf_seconds=1000)
    eventually(lambda: len(job.runs()) == 2)
    with closing(Database(cluster.database_url)) as database, database.transaction() as session:
        session.run("LOCK processes")
        worker.terminate()
        assert worker.wait(10) == 0
    assert not any(psutil.pid_exists(run.child_pid) for run in job.runs())


def test_everything_killed_while_a_round_was_being_cut(cluster, scene):
    cluster.kill(scene.scheduler)
    cluster.kill(scene.worker)
    assert len(cluster.sql("DELETE FROM tasks WHERE round = 2 AND position >= 4 RETURNING id")) == 2
    cluster.start_scheduler()
    cluster.start_worker()
    scene.assert_nothing_lost(redone=2)


def test_worker_that_joins_mid_job_takes_part(cluster, scene):
    """It compiles the job's method first."""
    joiner = cluster.start_worker(method="other-toy")
    assert [run.worker_pid for run in scene.job.wait_at_gate(tasks=4)[2:]] == [joiner.pid] * 2
    scene.assert_nothing_lost(redone=0)


def test_redis_restarts_empty(own_cluster):
    scene = Scene(own_cluster)
    with redis.Redis(unix_socket_path=own_cluster.broker_url.removeprefix("redis+socket://")) as broker:
        eventually(lambda: broker.llen("depotwise") >= 2)
        os.kill(broker.info()["process_id"], signal.SIGKILL)
    scene.assert_nothing_lost(redone=0)
    assert "Traceback" not in own_cluster.log()


def test_postgres_restarts(own_cluster):
    scene = Scene(own_cluster)

    def server_pid():
        with suppress(psycopg2.Error):
            return int(own_cluster.sql("SELECT pg_read_file('postmaster.pid')")[0][0].split()[0])

    first = server_pid()
    os.kill(first, signal.SIGQUIT)
    scene.job.open_gate()
    eventually(lambda: server_pid() not in (None, first))
    scene.assert_nothing_lost(redone=2)
    assert "Traceback" not in own_cluster.log()
