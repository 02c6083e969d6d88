"""Stores a job with all that it needs, in one transaction: a client that dies half-way leaves nothing."""

import json
from dataclasses import dataclass

from sqlalchemy import func, select, text

from depotwise_db.database import Database, Session
from depotwise_db.errors import storable
from depotwise_db.queue.notifications import NOTIFY_JOBS
from depotwise_db.schema.tables import jobs
from depotwise_db.storage import chunks
from depotwise_db.storage.instances import hold_instance, load_problem, save_problem
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.start import Start
from depotwise_solver.packing import pack
from depotwise_solver.plans.kernel_sets import needed_kernels
from depotwise_solver.plans.settings import Settings

_PRIORITY_LIMIT = 2**31 - 1
_LONGEST_KEY = 500
_ADD = jobs.insert().returning(jobs.c.id, text(NOTIFY_JOBS))


@dataclass(frozen=True)
class Submission:
    """A job before it has an id."""

    problem: Problem | int
    """Or the id of a stored instance."""
    settings: Settings
    name: str = ""
    priority: int = 0
    key: str | None = None
    start: Start | None = None
    study_id: int | None = None

    def __post_init__(self) -> None:
        require_priority(self.priority)
        if self.key is not None and not _is_fit_key(self.key):
            raise InputError(f"a key must be text of 1 to {_LONGEST_KEY} characters, not {self.key!r}")


def require_priority(priority: int) -> None:
    if abs(priority) > _PRIORITY_LIMIT:
        raise InputError(f"the priority must lie within ±{_PRIORITY_LIMIT}, not {priority}")


def submit(database: Database, job: Submission) -> int:
    problem = load_problem(database, job.problem) if isinstance(job.problem, int) else job.problem
    with database.transaction() as session:
        return add_job(session, job, problem)


def add_job(session: Session, job: Submission, problem: Problem) -> int:
    """Queue the job, whose problem this is, unless one has its key. Return the id."""
    instance = (
        hold_instance(session, job.problem)
        if isinstance(job.problem, int)
        else save_problem(session, problem)
    )
    if job.key is not None and (earlier := _submitted_earlier(session, job, instance)):
        return earlier
    job_id = session.run(
        _ADD,
        instance_id=instance,
        name=storable(job.name),
        key=job.key,
        settings=json.loads(job.settings.model_dump_json()),
        kernels=needed_kernels(job.settings.method, problem),
        priority=job.priority,
        study_id=job.study_id,
    )[0].id
    if job.start is not None:
        chunks.write(session, "job", "start", {job_id: pack(job.start)})
    return job_id


def _submitted_earlier(session: Session, job: Submission, instance: int) -> int | None:
    session.run(select(func.pg_advisory_xact_lock(func.hashtextextended(job.key, 0))))
    for earlier in session.run(jobs.select().where(jobs.c.key == job.key)):
        if earlier.instance_id != instance or Settings.model_validate(earlier.settings) != job.settings:
            what = "another problem" if earlier.instance_id != instance else "other settings"
            raise InputError(f"the key {job.key!r} belongs to job {earlier.id}, which has {what}")
        return earlier.id
    return None


def _is_fit_key(key: object) -> bool:
    return isinstance(key, str) and 0 < len(key) <= _LONGEST_KEY and storable(key) == key
