"""The way to a queue of jobs."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Self, Unpack

from depotwise.endpoints import Endpoints
from depotwise.job import Job
from depotwise.stack import Stack
from depotwise.studies.handle import Study
from depotwise_db import JobStatus, StudyStatus, WorkerStatus
from depotwise_solver.errors import InputError

if TYPE_CHECKING:
    from depotwise.admission import Choices, StartSource
    from depotwise.studies.comparison import Comparison
    from depotwise_solver.model.problem import Problem
    from depotwise_solver.plans.settings import Settings


class Client:
    """Submits jobs and finds them again.

    Arguments that are left out come from `DEPOTWISE_DATABASE_URL`, `DEPOTWISE_BROKER_URL` and
    `DEPOTWISE_HOME`. Whatever a client starts runs until it is closed, or until Python exits.
    """

    def __init__(
        self,
        database_url: str | None = None,
        broker_url: str | None = None,
        *,
        home: str | os.PathLike[str] | None = None,
    ) -> None:
        self._stack = Stack(Endpoints(database_url, broker_url, home))

    def submit(
        self,
        problem: Problem | None = None,
        settings: Settings | None = None,
        *,
        instance: int | None = None,
        start: StartSource = None,
        name: str | None = None,
        priority: int = 0,
        key: str | None = None,
        **choices: Unpack[Choices],
    ) -> Job:
        """Queue a job. A malformed or provably infeasible problem raises, and leaves no job.

        `instance` names a stored problem instead. `start` is a solution, or a file of routes, to improve on.
        If a job has this `key` already, that job is returned.
        """
        from depotwise.admission import admit, settings_from, start_for

        store, settings = self._stack.store, settings_from(settings, choices)
        priority = _whole(priority, "the priority")
        if not isinstance(name, str | None):
            raise InputError(f"a job's name must be text, not {name!r}")
        if problem is None and instance is not None:
            instance = _whole(instance, "an instance's id")
            problem = self.instance(instance)
        elif problem is None or instance is not None:
            raise InputError("give either a problem or, as `instance`, the id of a stored one")
        start = start_for(problem, start)
        admit(problem, settings, start)
        job_id = store.submit(instance or problem, settings, name or problem.name, priority, key, start)
        return Job(self._stack, job_id)

    def job(self, job_id: int) -> Job:
        """Return a job that was submitted earlier, by any client."""
        return Job(self._stack, self._stack.store.status(_whole(job_id, "a job's id")).id)

    def statuses(self) -> list[JobStatus]:
        """The status of every job, oldest first."""
        return self._stack.store.statuses()

    def submit_study(
        self,
        path: str | os.PathLike[str],
        settings: Settings | None = None,
        *,
        priority: int = 0,
        **choices: Unpack[Choices],
    ) -> Study:
        """Queue the scenarios of a study's file. A mistake in any of them raises, and leaves nothing."""
        from dataclasses import replace

        from depotwise.admission import settings_from
        from depotwise.studies.reading import read_study

        submission = read_study(path, settings_from(settings, choices)).submission
        submission = replace(submission, priority=_whole(priority, "the priority"))
        return Study(self._stack, self._stack.store.studies.submit(submission))

    def study(self, study_id: int) -> Study:
        """Return a study that was submitted earlier, by any client."""
        return Study(self._stack, self._stack.store.studies.status(_whole(study_id, "a study's id")).id)

    def studies(self) -> list[StudyStatus]:
        """The status of every study, oldest first."""
        return self._stack.store.studies.statuses()

    def compare(self, jobs: Iterable[Job | int], *, within: Sequence[float] | None = None) -> Comparison:
        """Compare jobs as the scenarios of a study, with the first as the baseline. This does not wait."""
        from depotwise.studies.gathering import of_jobs

        if not isinstance(jobs, Iterable):
            raise InputError(f"expected a list of jobs, not {jobs!r}")
        ids = [job.id if isinstance(job, Job) else _whole(job, "a job's id") for job in jobs]
        return of_jobs(self._stack.store, ids, within)

    def instance(self, instance_id: int) -> Problem:
        """Return a stored problem. A job's status has the id."""
        return self._stack.store.instance(_whole(instance_id, "an instance's id"))

    def workers(self) -> list[WorkerStatus]:
        """The live workers, oldest first."""
        return self._stack.store.worker_statuses()

    def prune(self, older_than: timedelta) -> list[int]:
        """Delete the jobs and studies that ended longer ago than this, and return their jobs' ids."""
        if not isinstance(older_than, timedelta) or older_than < timedelta(0):
            raise InputError(f"older_than must be a timedelta of zero or more, not {older_than!r}")
        return self._stack.store.prune(older_than)

    def close(self) -> None:
        """Stop what this client started. Jobs stay in the database."""
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _whole(value: Any, what: str) -> int:
    """An id that was read into a data frame is one of NumPy's integers, which the database does not take."""
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{what} must be a whole number, not {value!r}") from None
