"""Reads a queue of any length in pages and in totals."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import BigInteger, column

from depotwise_db.database import Database
from depotwise_db.queue.status import Failure, JobState, JobStatus, select_view

_STATUSES = select_view("job_status", JobStatus, "id")
_BY_STATE = """
    SELECT state, count(*) AS jobs, sum(tasks_done) AS tasks, sum(task_cpu_seconds) AS cpu,
        sum(task_wall_seconds) AS wall, sum(task_retries) AS retries
    FROM jobs GROUP BY state
"""
_UNFINISHED = """
    SELECT (SELECT count(*) FROM jobs WHERE state IN ('queued', 'running'))
        + (SELECT count(*) FROM studies WHERE state IN ('queued', 'running'))
"""


@dataclass(frozen=True)
class Totals:
    """Sums over the jobs that the database holds."""

    jobs: dict[JobState, int]
    tasks_done: int
    task_cpu_seconds: float
    task_wall_seconds: float
    task_retries: int


def read_page(
    database: Database,
    limit: int,
    *,
    states: Collection[JobState] = (),
    key: str | None = None,
    after: int | None = None,
    newest_first: bool = False,
) -> list[JobStatus]:
    """Return the first jobs that follow the id `after`, in the given order."""
    query, job_id = _STATUSES.limit(limit), column("id", BigInteger)
    if states:
        query = query.where(column("state").in_(list(map(str, states))))
    if key is not None:
        query = query.where(column("key") == key)
    if after is not None:
        query = query.where(job_id < after if newest_first else job_id > after)
    return [
        JobStatus(
            **row._asdict()
            | {"state": JobState(row.state), "notes": tuple(row.notes)}
            | {"failure": row.failure and Failure(row.failure)}
        )
        for row in database.run(query.order_by(None).order_by(job_id.desc()) if newest_first else query)
    ]


def read_totals(database: Database) -> Totals:
    rows = database.run(_BY_STATE)
    return Totals(
        jobs=dict.fromkeys(JobState, 0) | {JobState(row.state): row.jobs for row in rows},
        tasks_done=sum(row.tasks for row in rows),
        task_cpu_seconds=sum(row.cpu for row in rows),
        task_wall_seconds=sum(row.wall for row in rows),
        task_retries=sum(row.retries for row in rows),
    )


def count_unfinished(database: Database) -> int:
    """The jobs and studies that are queued or running."""
    return database.run(_UNFINISHED)[0][0]
