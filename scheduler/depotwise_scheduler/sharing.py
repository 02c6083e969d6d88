"""Whose tasks go into the queue next.

The queue is kept just long enough that no slot waits for the scheduler. So a new or urgent job is never
behind more than one task per slot.
"""

import heapq
from collections import Counter
from collections.abc import Sequence

from depotwise_db.backlog import Demand

PATIENCE_SECONDS = 0.5
"""How long a round without a deadline waits for a slot before it gets a spare."""


def allot(demands: Sequence[Demand], slots: int) -> dict[int, int]:
    """Return how many more tasks of each job to publish: by priority, and equally within a priority."""
    if slots == 0:
        return {}
    # Past its deadline a task returns at once, and its job must end on time whatever its priority.
    counts = Counter({job.job_id: job.pending for job in demands if job.overdue and job.pending})
    room = max(2 * slots, len(demands)) - sum(job.in_flight for job in demands)
    waiting = [
        (-job.priority, job.in_flight, job.job_id, job.pending)
        for job in demands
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


def lend(demands: Sequence[Demand], slots: int) -> dict[int, int]:
    """Return how many tasks of each job to give to the spares, because other jobs' tasks fill the slots."""
    in_flight = sum(job.in_flight for job in demands)
    counts = {}
    for job in demands:
        room = max(slots - (in_flight - job.in_flight), job.served)
        counts[job.job_id] = min(_due(job, demands, slots), job.pending + job.in_flight) - room
    return {job_id: count for job_id, count in counts.items() if count > 0 and slots > 0}


def _due(job: Demand, demands: Sequence[Demand], slots: int) -> int:
    """A job with a time limit needs the slots that its round was paced for. Any other must only move."""
    outranked = any(other.priority > job.priority for other in demands)
    if not job.time_limited:
        return int(job.round_age > PATIENCE_SECONDS and not outranked)
    return 1 if outranked else max(1, slots // sum(other.priority == job.priority for other in demands))
