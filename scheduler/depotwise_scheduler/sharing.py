"""Decides how many tasks of each job go into the queue next.

The queue is kept just long enough that no slot waits for the scheduler. So a new or urgent job is never
behind more than one task per slot.
"""

import heapq
from collections import Counter
from collections.abc import Sequence

from depotwise_db.queue.backlog import TaskCounts

SPARE_DELAY_SECONDS = 0.5
"""How long a round without a deadline waits for a slot before it gets a spare."""


def allot(jobs: Sequence[TaskCounts], slots: int) -> dict[int, int]:
    """Return how many more tasks of each job to publish: by priority, and equally within a priority."""
    if slots == 0:
        return {}
    # Past its deadline a task returns at once, and its job must end on time whatever its priority.
    counts = Counter({job.job_id: job.pending for job in jobs if job.overdue and job.pending})
    room = max(2 * slots, len(jobs)) - sum(job.in_flight for job in jobs)
    waiting = [
        (-job.priority, job.in_flight, job.job_id, job.pending)
        for job in jobs
        if job.pending and not job.overdue
    ]
    heapq.heapify(waiting)
    while room > 0 and waiting:
        rank, in_flight, job_id, pending = heapq.heappop(waiting)
        counts[job_id] += 1
        room -= 1
        if pending > 1:
            heapq.heappush(waiting, (rank, in_flight + 1, job_id, pending - 1))
    return dict(counts)


def allot_spares(jobs: Sequence[TaskCounts], slots: int) -> dict[int, int]:
    """Return how many tasks of each job to give to the spares, because other jobs' tasks fill the slots."""
    in_flight = sum(job.in_flight for job in jobs)
    counts = {}
    for job in jobs:
        room = max(slots - (in_flight - job.in_flight), job.served)
        counts[job.job_id] = min(_slots_due(job, jobs, slots), job.pending + job.in_flight) - room
    return {job_id: count for job_id, count in counts.items() if count > 0 and slots > 0}


def _slots_due(job: TaskCounts, jobs: Sequence[TaskCounts], slots: int) -> int:
    """The slots that a job is guaranteed: its equal share under a time limit, and otherwise one at most."""
    outranked = any(other.priority > job.priority for other in jobs)
    if not job.time_limited:
        return int(job.round_age > SPARE_DELAY_SECONDS and not outranked)
    return 1 if outranked else max(1, slots // sum(other.priority == job.priority for other in jobs))
