import json
from contextlib import closing

import psutil
import pytest

from depotwise_db import JobState
from depotwise_db.database import Database
from depotwise_solver.errors import InputError
from depotwise_worker.broker import BrokerError, check_broker
from tests.service.cluster import eventually, is_running


@pytest.fixture
def compiling(tmp_path):
    """The toy compiles for as long as this file exists."""
    return tmp_path / "compiling"


def test_compiling_is_announced_once_and_eats_no_time_limit(cluster, compiling):
    compiling.touch()
    cluster.wait_until_ready(cluster.start_scheduler())
    job = cluster.submit(time_limit=60)
    cluster.start_worker(TOY_COMPILING=compiling)
    eventually(lambda: "Compiling" in cluster.log())
    assert [worker.ready for worker in cluster.store.workers()] == [False]
    assert (job.status().state, job.status().seconds_left) == (JobState.QUEUED, 60)
    compiling.unlink()
    job.assert_ends_as_if_undisturbed()
    assert len(cluster.log().splitlines()) == 1


def test_another_method_is_compiled_on_demand_while_the_worker_works_on(cluster, compiling):
    """The announcement comes only after a whole lease, so the heartbeats have gone on meanwhile."""
    cluster.wait_until_ready(cluster.start_scheduler(), cluster.start_worker(TOY_COMPILING=compiling))
    compiling.touch()
    assert [worker.kernels for worker in cluster.store.workers()] == [("toy",)]
    job = cluster.submit(method="other-toy", time_limit=60)
    eventually(lambda: "Compiling the kernels of other-toy" in cluster.log())
    cluster.submit().assert_ends_as_if_undisturbed()
    status = job.status()
    assert (status.state, status.waiting_for, status.seconds_left) == (JobState.QUEUED, "kernels", 60)
    compiling.unlink()
    job.assert_ends_as_if_undisturbed()


def test_worker_that_is_compiling_a_method_leaves_its_tasks_to_others(cluster, compiling):
    cold = cluster.start_worker(method="other-toy", TOY_COMPILING=compiling)
    cluster.wait_until_ready(cluster.start_scheduler(), cluster.start_worker(slots=1), cold)
    compiling.touch()
    job = cluster.submit()
    job.assert_ends_as_if_undisturbed()
    assert cold.pid not in {run.worker_pid for run in job.runs()}
    assert len(job.runs()) == 8


def test_method_that_does_not_compile_leaves_no_job_hanging(cluster, compiling):
    cluster.wait_until_ready(cluster.start_scheduler(), cluster.start_worker(TOY_COMPILING=compiling))
    compiling.write_text("the compiler broke")
    assert cluster.submit(method="other-toy").wait().state.ended
    assert "compiling other-toy ended with status 1: RuntimeError: the compiler broke" in cluster.log()


def test_worker_outlives_a_child_that_dies_as_the_pool_starts(cluster, compiling):
    """The lock holds the worker up between forking its pool and entering Celery's loop."""
    compiling.touch()
    cluster.start_scheduler()
    worker = psutil.Process(cluster.start_worker(slots=1, TOY_COMPILING=compiling, LOG_FORMAT="json").pid)
    eventually(cluster.store.workers)
    with closing(Database(cluster.database_url)) as database, database.transaction() as session:
        session.run("LOCK processes")
        compiling.unlink()
        (child,) = eventually(worker.children)
        child.kill()
        eventually(lambda: not is_running(child))
    cluster.submit().assert_ends_as_if_undisturbed()
    (line,) = (line for line in cluster.log().splitlines() if "signal 9" in line)
    assert json.loads(line)["level"] == "error"


def test_users_own_celery_settings_are_ignored(cluster, tmp_path):
    cluster.start_scheduler()
    elsewhere = f"redis+socket://{tmp_path}/elsewhere"
    cluster.start_worker(CELERY_BROKER_URL=elsewhere, CELERY_BROKER_READ_URL=elsewhere)
    cluster.submit().assert_ends_as_if_undisturbed()


@pytest.mark.parametrize("server", ["database", "broker"])
def test_process_does_not_start_without_its_servers(cluster, tmp_path, server):
    missing = {
        "database": f"postgresql://ann:secret@/x?host={tmp_path}",
        "broker": f"redis+socket://:secret@{tmp_path}/none",
    }
    setattr(cluster, f"{server}_url", missing[server])
    for process in (cluster.start_scheduler(), cluster.start_worker()):
        assert process.wait(60) == 1
    assert cluster.log().count(f"Error: cannot reach the {server} at") == 2
    assert "secret" not in cluster.log()


def test_broker_that_answers_passes_the_check(broker_url, tmp_path):
    check_broker(broker_url)
    with pytest.raises(BrokerError, match="cannot reach the broker"):
        check_broker(f"redis+socket://{tmp_path}/none")


@pytest.mark.parametrize("url", ["secret", "memory://secret", "redis://:secret/x@/0", "redis://:1?secret@/0"])
def test_malformed_broker_url_is_not_repeated(url):
    with pytest.raises(InputError, match="must look like") as caught:
        check_broker(url)
    assert "secret" not in str(caught.value)
