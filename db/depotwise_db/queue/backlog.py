"""The tasks of all running jobs: which to publish, which were lost, and which can be deleted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from depotwise_db.database import Database
from depotwise_db.queue.registry import LIVE_SLOTS

_WANTED = "(job_id, round) IN (SELECT id, round FROM jobs WHERE state = 'running')"

_COUNT_TASKS = f"""
    SELECT {LIVE_SLOTS} AS slots, j.id, j.priority, t.pending, t.in_flight, t.served, t.failed,
        coalesce(date_part('epoch', now() - r.started_at) > r.seconds, false) AS overdue,
        j.settings ->> 'time_limit' IS NOT NULL AS time_limited,
        coalesce(date_part('epoch', now() - r.started_at), 0) AS round_age
    FROM jobs j LEFT JOIN rounds r ON (r.job_id, r.number) = (j.id, j.round), LATERAL (
        SELECT count(*) FILTER (WHERE state = 'pending') AS pending,
            count(*) FILTER (WHERE state IN ('published', 'running')) AS in_flight,
            count(*) FILTER (WHERE state = 'running' OR (state = 'published' AND spare)) AS served,
            count(*) FILTER (WHERE state = 'failed') AS failed
        FROM tasks WHERE (job_id, round) = (j.id, j.round)
    ) t
    WHERE j.state = 'running'
"""
_MARK_PUBLISHED = """
    WITH chosen AS MATERIALIZED (
        SELECT id FROM tasks
        WHERE job_id = :job AND round = (SELECT round FROM jobs WHERE id = :job)
            AND (state = 'pending' OR (:spare AND state = 'published' AND NOT spare))
        ORDER BY position LIMIT :count FOR NO KEY UPDATE SKIP LOCKED
    )
    UPDATE tasks SET state = 'published', published_at = now(), spare = :spare
    WHERE id = ANY (ARRAY(TABLE chosen)) RETURNING position, id
"""
_EXPIRE_LEASES = f"""
    UPDATE tasks SET state = 'pending', lease_until = NULL
    WHERE id IN (
        SELECT id FROM tasks WHERE state = 'running' AND lease_until < now() AND {_WANTED}
        FOR NO KEY UPDATE SKIP LOCKED
    )
    RETURNING job_id, id
"""
# The queue is first in, first out. So a message that has waited a while is lost if a slot is idle, or if a
# later message has overtaken it. One for the spares never has to wait. A wrong guess costs a duplicate.
_REQUEUE_LOST = f"""
    WITH running AS (
        SELECT count(*) AS count, max(published_at) AS latest
        FROM tasks WHERE state = 'running' AND NOT spare AND {_WANTED}
    )
    UPDATE tasks SET state = 'pending'
    WHERE id IN (
        SELECT id FROM tasks, running
        WHERE state = 'published' AND published_at < now() - interval '2 seconds' AND {_WANTED}
            AND (spare OR running.count < {LIVE_SLOTS} OR published_at < running.latest - interval '1 second')
        FOR NO KEY UPDATE OF tasks SKIP LOCKED
    )
"""
_UNFINISHED = """
    SELECT settings ->> 'method' AS method, kernels, count(*) AS jobs
    FROM jobs WHERE state IN ('queued', 'running')
    GROUP BY 1, 2 ORDER BY max(priority) DESC, min(id)
"""
_SWEEP = f"""
    WITH dead AS (DELETE FROM processes WHERE lease_until < now() - interval '1 hour'), spent AS (
        DELETE FROM task_chunks
        WHERE kind = 'payload' AND task_id IN (SELECT id FROM tasks WHERE state = 'done' AND {_WANTED})
    )
    DELETE FROM tasks WHERE id IN (SELECT id FROM tasks WHERE NOT {_WANTED} FOR UPDATE SKIP LOCKED)
"""


@dataclass(frozen=True)
class TaskCounts:
    """The counts of a running job's tasks in its current round."""

    job_id: int
    priority: int
    pending: int
    in_flight: int
    """Published or running."""
    served: int = 0
    """Running, or published for a spare."""
    failed: int = 0
    overdue: bool = False
    """The round's deadline has passed."""
    time_limited: bool = False
    round_age: float = 0.0
    """Seconds since the round began."""


@dataclass(frozen=True)
class JobKind:
    """The unfinished jobs that need the same kernels."""

    method: str
    kernels: Sequence[str]
    jobs: int


def count_tasks(database: Database) -> tuple[int, list[TaskCounts]]:
    """Return the number of slots that the running jobs share, and each one's counts."""
    rows = database.run(_COUNT_TASKS)
    return (rows[0].slots if rows else 0), [TaskCounts(*row[1:]) for row in rows]


def unfinished_jobs(database: Database) -> list[JobKind]:
    """Count the queued and running jobs by their kind, the most urgent kind first."""
    return [JobKind(*row) for row in database.run(_UNFINISHED)]


def mark_published(database: Database, counts: Mapping[int, int], spare: bool = False) -> list[int]:
    """Mark the first pending tasks of each job, and return their ids for the caller to publish.

    For the spares, a task that already waits in the ordinary queue is taken too.
    """
    return [
        task_id
        for job_id, count in counts.items()
        for _, task_id in sorted(database.run(_MARK_PUBLISHED, job=job_id, count=count, spare=spare))
    ]


def requeue_lost(database: Database) -> None:
    """Make tasks pending again whose message was lost."""
    database.run(_REQUEUE_LOST)


def expire_leases(database: Database) -> list[tuple[int, int]]:
    """Make the tasks of lost workers pending again, with no failure counted. Return the (job, task) ids."""
    return list(database.run(_EXPIRE_LEASES))


def sweep(database: Database) -> None:
    """Delete the tasks of finished rounds and ended jobs, and the payloads of all that are done."""
    database.run(_SWEEP)
