"""Hands a solution to the user: as files, and as a summary."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from depotwise.cli.output.progress import progress_display
from depotwise.cli.output.summary import summarise
from depotwise.cli.output.writing import write_each
from depotwise.job import Job, JobError
from depotwise_db import JobState


def follow(job: Job, outputs: Sequence[Path] | None) -> None:
    """Show a job's progress until it ends, and deliver what it found."""
    with progress_display() as show:
        status = job.wait(on_status=show)
    deliver(job, outputs)
    if status.state is JobState.CANCELLED:
        raise JobError(f"job {job.id} was cancelled")


def deliver(job: Job, outputs: Sequence[Path] | None) -> None:
    status = job.status()
    solution = job.result()
    written = write_each(solution, outputs or (), cache(job.problem))
    best_so_far = "" if status.state is JobState.SUCCEEDED else "; this is its best solution so far"
    print(f"Job {job.id} ({status.name}) {status.state}{best_so_far}")
    print(summarise(solution, status.seconds_elapsed), flush=True)
    written.report(f"The solution is kept: depotwise result {job.id} -o OUT")
