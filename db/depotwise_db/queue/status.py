"""What the views tell about jobs and workers."""

from dataclasses import dataclass, fields
from datetime import datetime
from enum import StrEnum
from typing import Any
from uuid import UUID

from sqlalchemy import Select, column, select, table

from depotwise_db.database import Database

SECONDS_ELAPSED = """
    j.seconds_before + greatest(0, date_part('epoch', coalesce(j.finished_at, now()) - j.running_since))
"""
"""The clock of the job `j`. It stands still from a failure or a cancellation until the job runs again."""


class JobState(StrEnum):
    """Where a job is in its life."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def ended(self) -> bool:
        return self not in (JobState.QUEUED, JobState.RUNNING)


class Failure(StrEnum):
    """Why a job failed."""

    INFEASIBLE = "infeasible"
    """No solution was found that keeps every limit. One may still exist."""
    INPUT = "input"
    """The method cannot take the problem or the settings."""
    ERROR = "error"
    """Anything else."""


@dataclass(frozen=True)
class JobStatus:
    """A row of the view `job_status`."""

    id: int
    name: str
    state: JobState
    method: str
    phase: str
    progress: float
    best_cost: float | None
    tasks_done: int
    tasks_total: int
    submitted_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None
    failure: Failure | None
    priority: int
    instance_id: int
    customers: int
    time_limit: float | None
    seconds_elapsed: float
    seconds_left: float | None
    lower_bound: float | None
    notes: tuple[str, ...]
    waiting_for: str | None
    """`scheduler` or `worker`, when none is alive; `kernels`, while no worker has compiled its kernels."""
    key: str | None


@dataclass(frozen=True)
class JobProgress:
    """A row of the view `job_progress`: the best cost at the end of one round."""

    round: int
    phase: str
    finished_at: datetime
    seconds_elapsed: float
    best_cost: float


@dataclass(frozen=True)
class WorkerStatus:
    """A row of the view `worker_status`."""

    id: UUID
    host: str
    pid: int
    ready: bool
    slots: int
    tasks_running: int
    job_ids: tuple[int, ...]
    kernels: tuple[str, ...]
    started_at: datetime
    seen_at: datetime
    backlog_seconds: float = 0.0
    """That of the whole cluster, as in `Backlog`."""


@dataclass(frozen=True)
class Backlog:
    """The one row of the view `backlog`."""

    jobs_queued: int
    jobs_running: int
    tasks_waiting: int
    tasks_running: int
    slots: int
    """Of the workers that are ready."""
    backlog_seconds: float
    """An estimate of the work that is left in all unfinished jobs, in seconds of one slot."""


@dataclass(frozen=True)
class Usage:
    """Where the time of a job's finished rounds went."""

    task_cpu_seconds: float
    task_wall_seconds: float
    scheduler_cpu_seconds: float
    barrier_seconds: float
    """The sum of the waits from a round's last result to the next round's first published task."""


def select_view(view: str, row: type, order: str) -> Select[Any]:
    """The query for a view's columns that a dataclass has."""
    return select(table(view, *(column(field.name) for field in fields(row)))).order_by(column(order))


_STATUSES = select_view("job_status", JobStatus, "id")
_PROGRESS = select_view("job_progress", JobProgress, "round")
_WORKERS = select_view("worker_status", WorkerStatus, "started_at")
_BACKLOG = select_view("backlog", Backlog, "slots")


def read_statuses(database: Database, job_id: int | None = None) -> list[JobStatus]:
    """Return the status of one job, or of all, oldest first."""
    statuses = []
    for row in database.run(_STATUSES if job_id is None else _STATUSES.where(column("id") == job_id)):
        values = row._asdict()
        values.update(state=JobState(row.state), notes=tuple(row.notes))
        values.update(failure=row.failure and Failure(row.failure))
        statuses.append(JobStatus(**values))
    return statuses


def read_progress(database: Database, job_id: int) -> list[JobProgress]:
    return [JobProgress(*row) for row in database.run(_PROGRESS.where(column("job_id") == job_id))]


def read_workers(database: Database) -> list[WorkerStatus]:
    return [
        WorkerStatus(**row._asdict() | {"job_ids": tuple(row.job_ids), "kernels": tuple(row.kernels)})
        for row in database.run(_WORKERS)
    ]


def read_backlog(database: Database) -> Backlog:
    return Backlog(*database.run(_BACKLOG)[0])
