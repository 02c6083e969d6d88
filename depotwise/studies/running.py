"""Runs one study from start to end."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Unpack

from depotwise.admission import Choices, settings_from
from depotwise.endpoints import Endpoints
from depotwise.formats.files.text import FilePath
from depotwise.job import JobError
from depotwise.stack import Stack
from depotwise.studies.comparison import Comparison
from depotwise.studies.handle import Study
from depotwise.studies.reading import read_study
from depotwise_db import DatabaseError, JobState
from depotwise_db.studies.submission import StudySubmission
from depotwise_solver.plans.settings import Settings
from depotwise_solver.ranges import WORKERS


def study(
    path: FilePath,
    settings: Settings | None = None,
    *,
    workers: int | None = None,
    **choices: Unpack[Choices],
) -> Comparison:
    """Solve the scenarios of a study's file, as `depotwise study` does, and compare them.

    The arguments after the path are those of `solve`. A time limit is for the whole study, and an effort for
    each scenario.
    """
    with attended_study(read_study(path, settings_from(settings, choices)).submission, workers) as running:
        if running.wait().state is JobState.CANCELLED:
            raise JobError(f"study {running.id} was cancelled")
        return running.result()


@contextmanager
def attended_study(submission: StudySubmission, workers: int | None) -> Iterator[Study]:
    """Submit a study with the means to run it. Leaving the block cancels it, if it has not ended."""
    WORKERS.require(workers)
    with closing(Stack(Endpoints(), workers and int(workers))) as stack:
        stack.provide_for(submission.kernels)
        running = Study(stack, stack.store.studies.submit(submission))
        try:
            yield running
        finally:
            with suppress(DatabaseError):
                running.cancel()
