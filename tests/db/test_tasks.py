import math

import pytest

from depotwise_db.queue import backlog
from depotwise_db.queue.attempts import MAX_FAILURES, Lease, claim, renew, report_death
from depotwise_db.queue.owned_job import Checkpoint, TaskFailedError
from depotwise_db.storage import chunks
from depotwise_solver.packing import pack
from depotwise_solver.plans.protocol import Pace, Round


def states(database):
    return [task.state for task in database.run("SELECT state FROM tasks ORDER BY id")]


def is_renewed(attempt):
    return bool(renew(attempt.database, [Lease(attempt.task_id, attempt.number)]))


def expire_leases(database):
    database.run("UPDATE tasks SET lease_until = now() - interval '1 second' WHERE state = 'running'")
    return backlog.expire_leases(database)


def test_duplicate_message_claims_nothing(database, job, worker):
    attempt = claim(database, 1, worker.id)
    assert (attempt.load_payload(), attempt.deadline) == (b"payload 0", math.inf)
    assert claim(database, 1, worker.id) is None
    attempt.finish(b"result", 0, 0)
    assert claim(database, 1, worker.id) is None


def test_late_and_duplicate_results_are_discarded(database, job, worker):
    late = claim(database, 1, worker.id)
    assert expire_leases(database) == [(job.id, 1)]
    current = claim(database, 1, worker.id)
    assert not is_renewed(late)
    assert not late.finish(pack("late"), 0, 0)
    late.fail("late")
    assert current.finish(pack("current"), 0, 0)
    assert not current.finish(pack("again"), 0, 0)
    assert job.load_results(range(4)) == {0: "current"}


def test_reporting_an_abandoned_attempt_spares_the_next(database, job, worker):
    abandoned = Lease(1, claim(database, 1, worker.id).number)
    assert report_death(database, abandoned, "its process died") == job.id
    current = claim(database, 1, worker.id)
    assert report_death(database, abandoned, "its process died") is None
    assert current.finish(pack("current"), 0, 0)


def test_renewed_lease_does_not_expire(database, job, worker):
    attempt = claim(database, 1, worker.id)
    database.run("UPDATE tasks SET lease_until = now() - interval '1 second' WHERE id = 1")
    assert is_renewed(attempt)
    assert backlog.expire_leases(database) == []


def test_task_that_keeps_losing_its_worker_never_fails(database, job, worker):
    for _ in range(3 * MAX_FAILURES):
        claim(database, 1, worker.id)
        assert expire_leases(database) == [(job.id, 1)]
    assert database.run("SELECT state, failures FROM tasks WHERE id = 1") == [("pending", 0)]


def test_spares_get_tasks_that_wait_in_the_queue_and_get_each_once(database, job, worker):
    assert backlog.mark_published(database, {job.id: 2}) == [1, 2]
    claim(database, 1, worker.id)
    assert backlog.mark_published(database, {job.id: 2}, spare=True) == [2, 3]
    assert backlog.mark_published(database, {job.id: 2}, spare=True) == [4]


def test_chunked_payloads_and_results_keep_their_order(database, job, worker, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 7)
    job.add_tasks({4: bytes(range(256))})
    for task_id in (5, 3, 1, 4, 2):
        attempt = claim(database, task_id, worker.id)
        attempt.finish(pack(tuple(attempt.load_payload())), 0, 0)
    assert list(map(bytes, job.load_results(range(5)).values())) == [b"payload %d" % i for i in range(4)] + [
        bytes(range(256))
    ]


def test_task_that_keeps_failing_is_given_up(database, job, worker):
    for _ in range(MAX_FAILURES):
        job.check_round()
        claim(database, 1, worker.id).fail("out of cheese")
    assert claim(database, 1, worker.id) is None
    with pytest.raises(TaskFailedError, match="out of cheese"):
        job.check_round()


def test_task_that_is_handed_back_has_not_failed(store, database, job, worker):
    attempt = claim(database, 1, worker.id)
    worker.deregister()
    assert database.run("SELECT state, failures FROM tasks WHERE id = 1") == [("pending", 0)]
    assert not attempt.finish(b"result", 0, 0)
    assert (store.workers(), store.status(job.id).waiting_for) == ([], "worker")


def test_cancelled_jobs_tasks_are_not_wanted(store, database, job, worker):
    attempt = claim(database, 1, worker.id)
    store.cancel(job.id)
    assert not is_renewed(attempt)
    assert claim(database, 2, worker.id) is None


def test_waiting_message_is_lost_only_if_a_slot_is_idle(database, job, worker):
    assert backlog.mark_published(database, {job.id: 3}) == [1, 2, 3]
    database.run("UPDATE tasks SET published_at = published_at - interval '1 minute'")
    first, _ = claim(database, 1, worker.id), claim(database, 2, worker.id)
    backlog.requeue_lost(database)
    assert states(database) == ["running", "running", "published", "pending"]
    first.finish(b"result", 0, 0)
    backlog.requeue_lost(database)
    assert states(database) == ["done", "running", "pending", "pending"]


def test_overtaken_message_is_lost(database, job, worker):
    backlog.mark_published(database, {job.id: 3})
    database.run("UPDATE tasks SET published_at = published_at - interval '1 minute' WHERE id = 1")
    claim(database, 2, worker.id)
    claim(database, 3, worker.id)
    backlog.requeue_lost(database)
    assert states(database) == ["pending", "running", "running", "pending"]


def test_payload_goes_once_its_task_is_done(database, job, worker):
    claim(database, 1, worker.id).finish(b"result", 0, 0)
    backlog.sweep(database)
    kinds = database.run("SELECT kind FROM task_chunks ORDER BY task_id")
    assert [chunk.kind for chunk in kinds] == ["result", "payload", "payload", "payload"]


def test_finished_round_is_totalled_and_deleted(store, database, job, worker):
    claim(database, 1, worker.id).fail("once")
    for task_id in range(1, 5):
        claim(database, task_id, worker.id).finish(b"result", 1.5, 2)
    job.begin_round(Round("second", 1, [], (0.6, 1)), Checkpoint("next", Pace(1.0, 2)), job.started)
    job.add_tasks({0: b"kept"})
    backlog.sweep(database)
    assert [bytes(chunk.data) for chunk in database.run("SELECT data FROM task_chunks")] == [b"kept"]
    usage, status = store.usage(job.id), store.status(job.id)
    assert (usage.task_cpu_seconds, usage.task_wall_seconds) == (6, 8)
    assert database.run("SELECT task_retries FROM jobs") == [(1,)]
    assert (status.tasks_done, status.tasks_total) == (4, 5)
