"""A scheduler's side of a job: its rounds, checkpoints and end."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from depotwise_db.database import Database, Session
from depotwise_db.errors import LeaseLostError
from depotwise_db.queue.attempts import MAX_FAILURES
from depotwise_db.queue.notifications import NOTIFY_JOBS, NOTIFY_TASKS
from depotwise_db.queue.status import Failure
from depotwise_db.schema.versions import IS_CURRENT
from depotwise_db.storage import chunks
from depotwise_db.storage.solutions import save_solution
from depotwise_solver.errors import DepotwiseError
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution
from depotwise_solver.model.start import Start
from depotwise_solver.packing import pack, unpack
from depotwise_solver.plans.protocol import Pace, Round

MAX_LOST_OWNERS = 5

_OWNED = "id = :job AND epoch = :epoch AND state = 'running'"
_IN_ROUND = "job_id = :job AND round = :round"
_THIS_ROUND = "job_id = :job AND number = :round"

_LOCK = f"SELECT id FROM jobs WHERE {_OWNED} AND {IS_CURRENT} FOR NO KEY UPDATE"
_SHARE = """
    WITH able AS (
        SELECT sum(slots) FROM processes p, jobs j
        WHERE j.id = :job AND p.kernels @> j.kernels AND lease_until > now()
    )
    SELECT CASE WHEN bool_or(other.priority > j.priority) THEN 1
        ELSE greatest(1, (TABLE able) / greatest(1, count(*))) END AS slots
    FROM jobs j JOIN jobs other ON other.state = 'running' AND other.priority >= j.priority WHERE j.id = :job
"""
_RESET_CRASH_COUNT = f"UPDATE jobs SET lost_owners = 0 WHERE {_OWNED}"
_PACE = f"SELECT pace FROM rounds WHERE {_THIS_ROUND}"
_POSITIONS = f"SELECT position FROM tasks WHERE {_IN_ROUND}"
_CLOSE_ROUND = f"""
    WITH spent AS (
        SELECT coalesce(sum(cpu_seconds), 0) AS cpu, coalesce(sum(wall_seconds), 0) AS wall,
            coalesce(sum(greatest(attempt - 1, 0)), 0) AS retries,
            min(published_at) AS first_published, max(finished_at) AS last_finished
        FROM tasks WHERE {_IN_ROUND}
    ), closed AS (
        UPDATE rounds SET finished_at = coalesce(last_finished, now()), seconds_elapsed =
            seconds_before + date_part('epoch', coalesce(last_finished, now()) - running_since)
        FROM spent, jobs WHERE {_THIS_ROUND} AND jobs.id = :job
    )
    UPDATE jobs SET tasks_done = tasks_total,
        progress = least(1, greatest(progress, (SELECT progress_after FROM rounds WHERE {_THIS_ROUND}))),
        task_cpu_seconds = task_cpu_seconds + cpu,
        task_wall_seconds = task_wall_seconds + wall, task_retries = task_retries + retries,
        barrier_seconds = barrier_seconds + greatest(0, date_part('epoch',
            first_published - (SELECT finished_at FROM rounds WHERE job_id = :job AND number = :round - 1)))
    FROM spent WHERE id = :job
"""
_OPEN_ROUND = """
    WITH opened AS (
        INSERT INTO rounds
            (job_id, number, phase, size, progress_before, progress_after, pace, started_at, seconds)
        VALUES (:job, :round + 1, :phase, :size, :before, :after, :pace,
            clock_timestamp() - make_interval(secs => :age), :seconds)
    )
    UPDATE jobs SET round = :round + 1, tasks_total = tasks_total + :size,
        scheduler_cpu_seconds = scheduler_cpu_seconds + :cpu
    WHERE id = :job
"""
_ADD_TASKS = f"""
    INSERT INTO tasks (job_id, round, position) SELECT :job, :round, unnest(CAST(:positions AS integer[]))
    RETURNING id, position, {NOTIFY_TASKS}
"""
_FAILED_TASK = f"""
    SELECT (SELECT min(error) FROM tasks WHERE {_IN_ROUND} AND state = 'failed') AS error
    FROM jobs WHERE {_OWNED}
"""
_RESULTS = """
    SELECT t.position::bigint, c.data FROM tasks t JOIN task_chunks c ON c.task_id = t.id
    WHERE t.job_id = %s AND t.round = %s AND t.position = ANY (%s) AND t.state = 'done' AND c.kind = 'result'
    ORDER BY t.position, c.position
"""
_DELETE_CHUNKS = "DELETE FROM job_chunks WHERE job_id = :job AND kind = ANY (:kinds)"
_RECORD_BEST = """
    WITH history AS (UPDATE rounds SET best_cost = :cost WHERE job_id = :job AND number = :round - 1)
    UPDATE jobs SET best_cost = coalesce(:cost, best_cost), lower_bound = :bound, notes = :notes
    WHERE id = :job
"""
_SUCCEED = f"""
    WITH history AS (UPDATE rounds SET best_cost = :cost WHERE {_THIS_ROUND})
    UPDATE jobs SET state = 'succeeded', finished_at = clock_timestamp(), progress = 1, best_cost = :cost,
        lower_bound = :bound, notes = :notes, scheduler_cpu_seconds = scheduler_cpu_seconds + :cpu
    WHERE id = :job RETURNING {NOTIFY_JOBS}
"""
_FAIL = f"""
    UPDATE jobs SET state = 'failed', finished_at = now(), failure = :failure, error = :error,
        (progress, tasks_done) = (SELECT progress, tasks_done FROM job_status WHERE id = :job)
    WHERE id = :job RETURNING {NOTIFY_JOBS}
"""


class TaskFailedError(DepotwiseError):
    """A task has used up its attempts."""


@dataclass(frozen=True)
class Checkpoint:
    """A plan's state and pace, from which the next owner can make the current round again."""

    state: Any
    pace: Pace | None
    """None if the round was dropped, and the successor is to make a new one."""
    stored_positions: frozenset[int] = frozenset()


@dataclass
class OwnedJob:
    """A job that this scheduler drives. Every write raises `LeaseLostError` once it ends or changes owner."""

    database: Database
    id: int
    epoch: int
    instance_id: int
    settings: dict[str, Any]
    started: float
    """On this process's monotonic clock."""
    round: int
    """The current round's number; 0 before the first."""
    lost_owners: int
    """How many schedulers in a row have died before they got the job any further."""
    _cpu_stored: float = 0.0
    dispatcher_cpu: float = 0.0
    """The job's share of the dispatcher thread's CPU time."""

    def check_crash_limit(self) -> None:
        """Raise if too many schedulers in a row have died while they drove this job."""
        if self.lost_owners >= MAX_LOST_OWNERS:
            raise DepotwiseError(
                f"{self.lost_owners} schedulers in a row died or froze at the same step of this job, perhaps "
                f"for want of memory; once that is mended, `depotwise resume {self.id}` goes on with it"
            )

    def reset_crash_count(self) -> None:
        """Set `lost_owners` to 0, as this owner has passed the step at which the others died."""
        if self.lost_owners:
            self.database.run(_RESET_CRASH_COUNT, **self._key())
            self.lost_owners = 0

    def load_checkpoint(self) -> Checkpoint | None:
        if self.round == 0:
            return None
        with self._writing() as session:
            state = chunks.read(session, "job", "checkpoint", self.id) or b""
            rounds = session.run(_PACE, **self._key())
            positions = frozenset(task.position for task in session.run(_POSITIONS, **self._key()))
        return Checkpoint(unpack(state), unpack(bytes(rounds[0].pace)) if rounds else None, positions)

    def load_start(self) -> Start | None:
        with self.database.session() as session:
            data = chunks.read(session, "job", "start", self.id)
        return None if data is None else unpack(data)

    def share_of_slots(self) -> int:
        """How many tasks of this job can expect to run at once."""
        return self.database.run(_SHARE, job=self.id)[0].slots

    def begin_round(self, round_: Round, checkpoint: Checkpoint, paced_at: float) -> None:
        """Close the current round, and store the state and pace that gave the next."""
        state = pack(checkpoint.state)
        before, after = map(float, round_.progress)
        seconds = math.inf if round_.seconds is None else float(round_.seconds)
        row = self._key(
            phase=round_.phase, size=int(round_.size), before=before, after=after, seconds=seconds
        )
        with self._writing() as session:
            session.run(_CLOSE_ROUND, **self._key())
            self._replace(session, "checkpoint", state)
            age = time.monotonic() - paced_at
            session.run(_OPEN_ROUND, pace=pack(checkpoint.pace), cpu=self._new_cpu(), age=age, **row)
        self.round += 1

    def add_tasks(self, payloads: Mapping[int, bytes]) -> None:
        """Store tasks of the current round, by their positions."""
        with self._writing() as session:
            added = session.run(_ADD_TASKS, **self._key(positions=list(payloads)))
            chunks.write(session, "task", "payload", {task.id: payloads[task.position] for task in added})

    def check_round(self) -> None:
        """Raise if the current round can never be complete."""
        rows = self.database.run(_FAILED_TASK, **self._key())
        if not rows:
            raise self._lost()
        if rows[0].error is not None:
            raise TaskFailedError(f"a task failed {MAX_FAILURES} times; the last time: {rows[0].error}")

    def load_results(self, positions: Iterable[int]) -> dict[int, Any]:
        """Return those of these results that have come."""
        with self.database.session() as session:
            results = chunks.copy_out(session, _RESULTS, self.id, self.round, list(positions))
        return {position: unpack(results.pop(position)) for position in list(results)}

    def record_best(self, outcome: Outcome) -> None:
        """Keep the outcome of the rounds before the current one, for `status` and `result`."""
        data = pack(outcome) if outcome.feasible else None
        with self._writing() as session:
            if data is not None:
                self._replace(session, "outcome", data)
            session.run(_RECORD_BEST, **self._figures(outcome, feasible=outcome.feasible))

    def succeed(self, problem: Problem, solution: Solution) -> None:
        with self._writing() as session:
            session.run(_CLOSE_ROUND, **self._key())
            session.run(_DELETE_CHUNKS, job=self.id, kinds=["start", "checkpoint", "outcome"])
            save_solution(session, self.id, problem, solution)
            session.run(_SUCCEED, cpu=self._new_cpu(), **self._figures(solution, feasible=True))

    def fail(self, failure: Failure, error: str) -> None:
        """End the job. Its checkpoint and best outcome stay."""
        with self._writing() as session:
            session.run(_FAIL, job=self.id, failure=failure.value, error=error)

    @contextmanager
    def _writing(self) -> Iterator[Session]:
        with self.database.transaction() as session:
            if not session.run(_LOCK, **self._key()):
                raise self._lost()
            yield session

    def _replace(self, session: Session, kind: str, data: bytes) -> None:
        session.run(_DELETE_CHUNKS, job=self.id, kinds=[kind])
        chunks.write(session, "job", kind, {self.id: data})

    def _figures(self, best: Outcome | Solution, feasible: bool) -> dict[str, object]:
        bound = None if best.lower_bound is None else float(best.lower_bound)
        return self._key(cost=float(best.cost) if feasible else None, bound=bound, notes=list(best.notes))

    def _new_cpu(self) -> float:
        """The CPU time since the last call. Each job is driven by a thread of its own."""
        previous, self._cpu_stored = self._cpu_stored, time.thread_time() + self.dispatcher_cpu
        return self._cpu_stored - previous

    def _key(self, **others: object) -> dict[str, object]:
        return {"job": self.id, "epoch": self.epoch, "round": self.round, **others}

    def _lost(self) -> LeaseLostError:
        return LeaseLostError(f"job {self.id} has ended, or has a new owner")


def record_success(session: Session, job_id: int, problem: Problem, solution: Solution) -> None:
    """End a job, in the transaction that adds it, with a checked solution that needs no search."""
    save_solution(session, job_id, problem, solution)
    figures = {"cost": solution.cost, "bound": solution.lower_bound, "notes": list(solution.notes)}
    session.run(_SUCCEED, job=job_id, round=0, cpu=0, **figures)
