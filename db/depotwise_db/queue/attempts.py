"""A worker's side of a task: claim it, keep its lease, and store its result or its failure."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from uuid import UUID

from depotwise_db.database import Database
from depotwise_db.errors import LeaseLostError
from depotwise_db.queue import registry
from depotwise_db.queue.notifications import NOTIFY_TASKS
from depotwise_db.schema.versions import IS_CURRENT
from depotwise_db.storage import chunks

MAX_FAILURES = 5

_NEW_LEASE = "lease_until = now() + make_interval(secs => :lease)"
_IS_WANTED = "(j.id, j.round) = (t.job_id, t.round) AND j.state = 'running'"
_IS_CURRENT = "t.id = :task AND t.attempt = :attempt AND t.state = 'running'"

_CLAIM = f"""
    UPDATE tasks t SET state = 'running', attempt = attempt + 1, worker_id = :worker, spare = :spare,
        {_NEW_LEASE}
    FROM jobs j, rounds r
    WHERE t.id = :task AND t.state IN ('pending', 'published') AND {_IS_WANTED}
        AND (r.job_id, r.number) = (t.job_id, t.round) AND {IS_CURRENT}
    RETURNING t.attempt, t.job_id, j.instance_id, j.settings ->> 'method' AS method, j.kernels,
        r.seconds - date_part('epoch', clock_timestamp() - r.started_at) AS seconds_left,
        (
            SELECT data FROM task_chunks
            WHERE (task_id, kind, position) = (t.id, 'payload', 0) AND length(data) < :chunk
        ) AS payload
"""
# A task is locked while its result is being stored, and no lease of a locked task is expired.
_RENEW = f"""
    WITH wanted AS (
        SELECT t.id, t.attempt
        FROM unnest(CAST(:tasks AS bigint[]), CAST(:attempts AS integer[])) AS held (id, attempt)
        JOIN tasks t USING (id, attempt) JOIN jobs j ON {_IS_WANTED} WHERE t.state = 'running'
    ), renewed AS (
        UPDATE tasks SET {_NEW_LEASE} WHERE id IN (
            SELECT id FROM tasks WHERE (id, attempt) IN (TABLE wanted) AND state = 'running'
            FOR NO KEY UPDATE SKIP LOCKED
        )
    )
    TABLE wanted
"""
_HAND_BACK = f"""
    UPDATE tasks t SET state = 'pending', lease_until = NULL WHERE {_IS_CURRENT} RETURNING {NOTIFY_TASKS}
"""
_MARK_DONE = f"""
    UPDATE tasks t SET state = 'done', lease_until = NULL, finished_at = now(),
        cpu_seconds = :cpu, wall_seconds = :wall
    WHERE {_IS_CURRENT} RETURNING id, {NOTIFY_TASKS}
"""
_FINISH = f"""
    WITH finished AS ({_MARK_DONE})
    INSERT INTO task_chunks (task_id, kind, position, data) SELECT id, 'result', 0, :result FROM finished
    RETURNING task_id
"""
_FAIL = f"""
    UPDATE tasks t SET state = CASE WHEN failures + 1 < {MAX_FAILURES} THEN 'pending' ELSE 'failed' END,
        failures = failures + 1, lease_until = NULL, error = :error
    WHERE {_IS_CURRENT} RETURNING job_id, {NOTIFY_TASKS}
"""


class Lease(NamedTuple):
    """The id of a task and the number of an attempt at it."""

    task_id: int
    attempt: int


@dataclass(frozen=True)
class Attempt:
    """One run of a task. Once a later attempt has begun, nothing that this one writes has any effect."""

    database: Database
    task_id: int
    number: int
    job_id: int
    instance_id: int
    method: str
    kernels: Sequence[str]
    deadline: float
    """The round's deadline, on this process's monotonic clock."""
    small_payload: bytes | memoryview | None
    """One of less than a chunk comes with the claim."""

    def load_payload(self) -> bytes:
        if self.small_payload is not None:
            return bytes(self.small_payload)
        with self.database.session() as session:
            payload = chunks.read(session, "task", "payload", self.task_id)
        if payload is None:
            raise LeaseLostError("the task has been deleted")
        return payload

    def hand_back(self) -> None:
        """Leave the task to another attempt, and count no failure."""
        self._write(_HAND_BACK)

    def finish(self, result: bytes, cpu_seconds: float, wall_seconds: float) -> bool:
        """Store the result. Return False if it came too late, and was discarded."""
        if len(result) < chunks.CHUNK_BYTES:
            return self._write(_FINISH, result=result, cpu=cpu_seconds, wall=wall_seconds)
        with self.database.transaction() as session:
            seconds = {"cpu": cpu_seconds, "wall": wall_seconds}
            if is_current := bool(session.run(_MARK_DONE, task=self.task_id, attempt=self.number, **seconds)):
                chunks.write(session, "task", "result", {self.task_id: result})
            return is_current

    def fail(self, error: str) -> None:
        """Let the task be tried again, unless it has failed too often."""
        self._write(_FAIL, error=error)

    def _write(self, sql: str, **parameters: object) -> bool:
        return bool(self.database.run(sql, task=self.task_id, attempt=self.number, **parameters))


def claim(database: Database, task_id: int, worker_id: UUID, spare: bool = False) -> Attempt | None:
    """Begin an attempt, unless the task is running, done or no longer wanted."""
    limits = {"lease": registry.LEASE_SECONDS, "chunk": chunks.CHUNK_BYTES}
    rows = database.run(_CLAIM, task=task_id, worker=worker_id, spare=spare, **limits)
    if not rows:
        return None
    number, job_id, instance_id, method, kernels, seconds_left, payload = rows[0]
    deadline = time.monotonic() + seconds_left
    return Attempt(database, task_id, number, job_id, instance_id, method, kernels, deadline, payload)


def renew(database: Database, leases: Sequence[Lease]) -> set[Lease]:
    """Extend the leases whose results are still wanted, and return those."""
    if not leases:
        return set()
    tasks, attempts = map(list, zip(*leases, strict=True))
    rows = database.run(_RENEW, tasks=tasks, attempts=attempts, lease=registry.LEASE_SECONDS)
    return {Lease(*row) for row in rows}


def report_death(database: Database, lease: Lease, error: str) -> int | None:
    """Fail the attempt of a process that died, and return its job; None if that attempt had ended."""
    rows = database.run(_FAIL, task=lease.task_id, attempt=lease.attempt, error=error)
    return rows[0].job_id if rows else None
