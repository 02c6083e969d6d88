from uuid import uuid4

import pytest

from depotwise_db import Failure
from depotwise_db.errors import LeaseLostError
from depotwise_db.queue.owned_job import MAX_LOST_OWNERS, Checkpoint
from depotwise_db.queue.ownership import adopt
from depotwise_db.queue.registry import Registration
from depotwise_solver.errors import DepotwiseError
from depotwise_solver.plans.kernel_sets import named_kernels
from depotwise_solver.plans.protocol import Pace, Round
from depotwise_solver.plans.settings import Settings
from tests.service.toy_method import toy_problem


def adopt_all(database, scheduler, driven=()):
    adopted = []
    while job := adopt(database, scheduler.id, [*driven, *adopted]):
        adopted.append(job.id)
    return adopted


def test_job_starts_only_when_a_worker_has_all_its_kernels(store, database, scheduler):
    job_id = store.submit(toy_problem(), Settings())
    needed = store.kernels(job_id)
    assert len(needed) > 1
    for name in needed:
        Registration(database, uuid4(), "worker", slots=2).announce_ready(["another", name])
    compiling = Registration(database, uuid4(), "worker", slots=2)
    compiling.renew()
    assert adopt_all(database, scheduler) == []
    assert (store.status(job_id).waiting_for, store.status(job_id).started_at) == ("kernels", None)
    compiling.announce_ready(needed)
    assert adopt_all(database, scheduler) == [job_id]


def test_few_jobs_run_at_once_but_a_higher_priority_never_waits(store, database, scheduler, worker):
    for priority in (0, 0, 0, 0, 0, 1):
        store.submit(toy_problem(), Settings(), priority=priority)
    assert adopt_all(database, scheduler) == [6, 1, 2, 3]
    urgent = store.submit(toy_problem(), Settings(), priority=1)
    assert adopt_all(database, scheduler, driven=[6, 1, 2, 3]) == [urgent]


def test_slots_are_shared_within_a_priority(store, database, scheduler, job):
    Registration(database, uuid4(), "worker", slots=6).announce_ready(named_kernels(["auto"]))
    Registration(database, uuid4(), "worker", slots=5).announce_ready(["auto/untimed"])
    assert job.share_of_slots() == 8
    store.submit(toy_problem(), Settings())
    adopt(database, scheduler.id, [1])
    assert job.share_of_slots() == 4
    store.submit(toy_problem(), Settings(), priority=1)
    urgent = adopt(database, scheduler.id, [1, 2])
    assert (job.share_of_slots(), urgent.share_of_slots()) == (1, 8)


def test_successor_gets_the_checkpoint_and_the_former_owner_writes_nothing(database, job):
    assert adopt(database, uuid4(), []) is None
    database.run("UPDATE processes SET lease_until = now() WHERE role = 'scheduler'")
    successor = adopt(database, uuid4(), [])
    for write in (
        lambda: job.begin_round(
            Round("stale", 1, [], (0, 1)), Checkpoint("stale", Pace(1.0, 1)), job.started
        ),
        lambda: job.add_tasks({4: b"stale"}),
        lambda: job.fail(Failure.ERROR, "stale"),
    ):
        with pytest.raises(LeaseLostError):
            write()
    assert successor.load_checkpoint() == Checkpoint("state", Pace(9.0, 2), frozenset(range(4)))
    assert successor.started == pytest.approx(job.started, abs=1)


def after_a_death(database):
    """A new scheduler, once all others have died."""
    database.run("UPDATE processes SET lease_until = now() WHERE role = 'scheduler'")
    successor = Registration(database, uuid4(), "scheduler")
    successor.announce_ready()
    return successor


def test_job_is_given_up_after_deaths_in_a_row_until_it_is_resumed(store, database, job):
    for _ in range(MAX_LOST_OWNERS):
        job.check_crash_limit()
        job = adopt(database, after_a_death(database).id, [])
    with pytest.raises(DepotwiseError, match=f"depotwise resume {job.id}"):
        job.check_crash_limit()
    job.fail(Failure.ERROR, "given up")
    store.resume(job.id)
    assert adopt(database, after_a_death(database).id, []).lost_owners == 0


def test_owner_that_reconnects_or_stops_in_order_is_not_lost(database, scheduler, job):
    assert adopt(database, scheduler.id, []).lost_owners == 0
    scheduler.deregister()
    assert adopt(database, uuid4(), []).lost_owners == 0


def test_jobs_that_keep_losing_their_owners_are_taken_one_at_a_time(store, database, scheduler, job):
    store.submit(toy_problem(), Settings())
    adopt(database, scheduler.id, [1])
    assert [adopt_all(database, after_a_death(database)) for _ in range(2)] == [[1, 2], [1, 2]]
    successor = after_a_death(database)
    first = adopt(database, successor.id, [])
    assert adopt_all(database, successor, driven=[1]) == []
    first.reset_crash_count()
    assert adopt_all(database, successor, driven=[1]) == [2]
