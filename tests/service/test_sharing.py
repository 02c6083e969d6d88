from dataclasses import replace

from depotwise_db.queue.backlog import TaskCounts
from depotwise_scheduler.batches import packed_batches
from depotwise_scheduler.sharing import allot, allot_spares
from depotwise_solver.packing import unpack


def demand(job_id, pending=100, in_flight=0, priority=0, overdue=False):
    return TaskCounts(job_id, priority, pending, in_flight, overdue=overdue)


def test_queue_holds_one_task_per_slot():
    assert allot([demand(1, in_flight=3)], slots=4) == {1: 5}
    assert allot([demand(1, in_flight=8)], slots=4) == {}
    assert allot([demand(1)], slots=0) == {}


def test_jobs_of_one_priority_get_equal_shares():
    assert allot([demand(1, in_flight=3), demand(2)], slots=4) == {1: 1, 2: 4}


def test_lower_priority_gets_only_what_is_left():
    assert allot([demand(1), demand(2, priority=1)], slots=4) == {2: 8}
    assert allot([demand(1), demand(2, pending=3, priority=1)], slots=4) == {2: 3, 1: 5}


def test_overdue_round_is_published_whole():
    assert allot([demand(1, overdue=True), demand(2, in_flight=8, priority=1)], slots=4) == {1: 100}


def test_job_with_a_time_limit_borrows_its_share_when_others_fill_the_slots():
    hog, late = TaskCounts(1, 0, 100, 16, served=8), TaskCounts(2, 0, 100, 0, time_limited=True)
    assert allot_spares([hog, late], slots=8) == {2: 4}
    assert allot_spares([hog, replace(late, in_flight=3, served=3)], slots=8) == {2: 1}
    assert allot_spares([hog, replace(late, pending=2)], slots=8) == {2: 2}
    assert allot_spares([hog, replace(late, priority=1)], slots=8) == {2: 8}
    assert allot_spares([hog, replace(late, priority=-1)], slots=8) == {2: 1}


def test_nothing_is_lent_while_slots_are_free():
    timed = TaskCounts(2, 0, 100, 0, time_limited=True, round_age=60)
    assert allot_spares([timed], slots=8) == {}
    assert allot_spares([TaskCounts(1, 0, 0, 4, served=4), timed], slots=8) == {}


def test_job_without_a_time_limit_borrows_one_spare_after_waiting():
    hog, waiting = TaskCounts(1, 0, 100, 16, served=8), TaskCounts(2, 0, 100, 0, round_age=1)
    assert allot_spares([hog, waiting], slots=8) == {2: 1}
    assert allot_spares([hog, replace(waiting, round_age=0)], slots=8) == {}
    assert allot_spares([hog, replace(waiting, priority=-1)], slots=8) == {}


def test_first_batch_is_ready_before_the_rest_is_cut():
    tasks = iter(range(100))
    first = next(packed_batches(enumerate(tasks), first_size=2))
    assert next(tasks) == len(first) <= 2


def test_batches_leave_out_stored_tasks():
    batches = packed_batches(enumerate(range(30)), 2, stored=range(7))
    assert {key: unpack(data) for batch in batches for key, data in batch.items()} == {
        i: i for i in range(7, 30)
    }
