"""Workers whose slots are spawned and not forked, as on macOS."""

import json
import os
import signal

import psutil
import pytest

from depotwise_db import JobState
from tests.service.cluster import eventually, is_running

SPAWN = {"START_METHOD": "spawn"}


@pytest.fixture
def compiling(tmp_path):
    """The toy compiles for as long as this file exists."""
    (tmp_path / "compiling").touch()
    return tmp_path / "compiling"


def slots_of(worker):
    children = psutil.Process(worker.pid).children()
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


def test_no_clock_starts_until_every_slot_has_its_kernels(cluster, compiling):
    """The second slot is held up for longer than the first takes to compile."""
    cluster.wait_until_ready(cluster.start_scheduler())
    job = cluster.submit(time_limit=60)
    worker = cluster.start_worker(TOY_COMPILING=compiling, **SPAWN)
    eventually(lambda: len(slots_of(worker)) == 2)
    late = max(slots_of(worker), key=lambda slot: (slot.create_time(), slot.pid))
    late.suspend()
    eventually(lambda: "Compiling" in cluster.log())
    compiling.unlink()
    for _ in range(6):
        seen_at = cluster.store.workers()[0].seen_at
        eventually(lambda seen_at=seen_at: cluster.store.workers()[0].seen_at > seen_at)
    assert (job.status().state, job.status().seconds_left) == (JobState.QUEUED, 60)
    late.resume()
    job.assert_ends_as_if_undisturbed()


def test_worker_outlives_slots_that_die_while_it_compiles(cluster, compiling):
    cluster.start_scheduler()
    worker = cluster.start_worker(TOY_COMPILING=compiling, **SPAWN)
    eventually(lambda: "Compiling" in cluster.log())
    for slot in slots_of(worker):
        slot.kill()
    compiling.unlink()
    cluster.submit().assert_ends_as_if_undisturbed()


def test_spawned_slots_keep_leases_log_alike_and_leave_in_silence(cluster):
    """A slot is killed in mid-task, and a second job gets past the gated one on a spare."""
    worker = cluster.start_worker(LOG_FORMAT="json", LOG_LEVEL="debug", **SPAWN)
    cluster.wait_until_ready(cluster.start_scheduler(), worker)
    job = cluster.submit(gated=True)
    os.kill(job.wait_at_gate()[0].child_pid, signal.SIGKILL)
    job.wait_at_gate(tasks=3)
    cluster.submit().assert_ends_as_if_undisturbed()
    job.open_gate()
    job.assert_ends_as_if_undisturbed()
    assert len(job.runs()) == 9

    children = psutil.Process(worker.pid).children()
    worker.terminate()
    assert worker.wait() == 0
    eventually(lambda: not any(map(is_running, children)))
    records = [json.loads(line) for line in cluster.log().splitlines()]
    assert {record["pid"] for record in records} >= {run.child_pid for run in job.runs()}
