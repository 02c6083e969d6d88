"""The commands that take one problem from start to end."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from depotwise.cli.options import JobOptions, Output, ProblemFile, Workers

if TYPE_CHECKING:
    from depotwise_solver.problem import Problem
    from depotwise_solver.settings import Settings

_DEMO_SECONDS = 5

_log = logging.getLogger(__name__)


def demo(workers: Workers = None, output: Output = None) -> None:
    """Choose depots and routes for the towns of Germany."""
    from depotwise.cli.delivery import check_output
    from depotwise.towns import CREDIT, german_towns

    check_output(output)
    towns = german_towns()
    _log.info(CREDIT)
    _solve(lambda: towns, JobOptions(time_limit=_DEMO_SECONDS).settings(), workers, output)


def solve(source: ProblemFile, options: JobOptions, workers: Workers = None, output: Output = None) -> None:
    """Solve a problem, show the progress, and write the result."""
    from depotwise.cli.delivery import check_output
    from depotwise.formats import check_solution_path

    def load() -> "Problem":
        problem = source.read()
        if output is not None:
            check_solution_path(output, problem)
        return problem

    settings = options.settings()
    check_output(output, source.file)
    _solve(load, settings, workers, output)


def _solve(
    load: Callable[[], "Problem"], settings: "Settings", workers: int | None, output: Path | None
) -> None:
    from depotwise.cli.delivery import deliver, follow
    from depotwise.job import JobError
    from depotwise.solving import attended_job

    with attended_job(load(), settings, workers) as job:
        try:
            follow(job, output)
        except KeyboardInterrupt:
            if job.cancel():
                _log.info("Interrupted: job %d is cancelled", job.id)
            with suppress(JobError):
                deliver(job, output)
            raise
        if output is None:
            _log.info("To save the routes: depotwise result %d -o solution.json", job.id)


COMMANDS = (demo, solve)
