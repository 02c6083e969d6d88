"""The store as a client sees it.

What needs NumPy or pydantic is imported on use, so that asking for a status starts quickly.
"""

from __future__ import annotations

from dataclasses import fields
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Self

from depotwise_db.database import Database
from depotwise_db.errors import UnknownJobError
from depotwise_db.queue import control
from depotwise_db.queue.registry import Process, live_processes
from depotwise_db.queue.status import (
    Backlog,
    JobProgress,
    JobStatus,
    Usage,
    WorkerStatus,
    read_backlog,
    read_progress,
    read_statuses,
    read_workers,
)
from depotwise_db.schema.tables import jobs
from depotwise_db.schema.versions import prepare_for_client
from depotwise_db.studies.store import StudyStore

if TYPE_CHECKING:
    from depotwise_solver.model.problem import Problem
    from depotwise_solver.model.solution import Solution
    from depotwise_solver.model.start import Start
    from depotwise_solver.plans.settings import Settings


class Store:
    """Submits jobs and reads what became of them. Threads may share one store."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.studies = StudyStore(database)

    @classmethod
    def open(cls, url: str, connect_timeout: float = 5) -> Self:
        """Connect, and bring the schema up to date."""
        database = Database(url, connect_timeout=connect_timeout)
        try:
            prepare_for_client(database)
        except BaseException:
            database.close()
            raise
        return cls(database)

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(
        self,
        problem: Problem | int,
        settings: Settings,
        name: str = "",
        priority: int = 0,
        key: str | None = None,
        start: Start | None = None,
    ) -> int:
        """Queue a job for a valid problem or a stored instance, unless one has the key. Return its id."""
        from depotwise_db.queue.submission import Submission, submit

        return submit(self._database, Submission(problem, settings, name, priority, key, start))

    def status(self, job_id: int) -> JobStatus:
        found = read_statuses(self._database, job_id)
        if not found:
            raise UnknownJobError(job_id)
        return found[0]

    def statuses(self) -> list[JobStatus]:
        """Return the status of every job, oldest first."""
        return read_statuses(self._database)

    def cancel(self, job_id: int) -> bool:
        """End a job and keep its best solution so far. Return False if it had already ended."""
        return control.cancel(self._database, job_id)

    def resume(self, job_id: int) -> bool:
        """Queue a failed or cancelled job again, from its checkpoint. Return False for any other job."""
        return control.resume(self._database, job_id)

    def delete(self, job_id: int) -> None:
        """Delete a job that has ended, and its instance unless another job has it."""
        control.delete(self._database, job_id)

    def prune(self, older_than: timedelta) -> list[int]:
        """Delete the jobs and studies that ended longer ago than this, and return their jobs' ids."""
        return sorted(control.prune(self._database, older_than) + self.studies.prune(older_than))

    def progress(self, job_id: int) -> list[JobProgress]:
        return read_progress(self._database, self.status(job_id).id)

    def solution(self, job_id: int) -> Solution | None:
        """Return the final solution, or the best so far, or None before any is feasible."""
        from depotwise_db.storage.solutions import load_solution

        return load_solution(self._database, job_id, self._job(job_id).instance_id)

    def problem(self, job_id: int) -> Problem:
        return self.instance(self._job(job_id).instance_id)

    def instance(self, instance_id: int) -> Problem:
        from depotwise_db.storage.instances import load_problem

        return load_problem(self._database, instance_id)

    def settings(self, job_id: int) -> Settings:
        from depotwise_solver.plans.settings import Settings

        return Settings.model_validate(self._job(job_id).settings)

    def kernels(self, job_id: int) -> list[str]:
        """Return the sets of kernels that a worker must have compiled for the job."""
        return self._job(job_id).kernels

    def usage(self, job_id: int) -> Usage:
        job = self._job(job_id)
        return Usage(*(getattr(job, field.name) for field in fields(Usage)))

    def workers(self) -> list[Process]:
        """Return the live workers, with those that are still starting."""
        return live_processes(self._database, "worker")

    def worker_statuses(self) -> list[WorkerStatus]:
        return read_workers(self._database)

    def backlog(self) -> Backlog:
        return read_backlog(self._database)

    def schedulers(self) -> list[Process]:
        """Return the live schedulers."""
        return live_processes(self._database, "scheduler")

    def _job(self, job_id: int) -> Any:
        found = self._database.run(jobs.select().where(jobs.c.id == job_id))
        if not found:
            raise UnknownJobError(job_id)
        return found[0]
