"""The commands that take one problem from start to end."""

import logging
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from depotwise.cli.options import JobOptions, Output, ProblemFile, Workers
from depotwise.cli.start_from import StartFrom, find_start
from depotwise_solver.errors import DepotwiseError

if TYPE_CHECKING:
    from depotwise_solver.model.problem import Problem
    from depotwise_solver.model.start import Start
    from depotwise_solver.plans.settings import Settings

_DEMO_SECONDS = 5
_DEMO_REPORT = "depotwise-demo.html"

_log = logging.getLogger(__name__)


def demo(workers: Workers = None, output: Output = None) -> None:
    """Choose depots and routes for the towns of Germany, and write a report with their map."""
    from depotwise.cli.output.writing import check_output
    from depotwise.towns import CREDIT, german_towns

    output = output or [_demo_report()]
    check_output(output)
    towns = german_towns()
    _log.info(CREDIT)
    _solve(lambda: towns, JobOptions(time_limit=_DEMO_SECONDS).settings(), workers, output)
    for report in (path for path in output if path.suffix.lower() == ".html"):
        _log.info("Open it in a browser: %s", report.resolve().as_uri())


def solve(
    source: ProblemFile,
    options: JobOptions,
    start_from: StartFrom = None,
    workers: Workers = None,
    output: Output = None,
) -> None:
    """Solve a problem, show the progress, and write the result."""
    from depotwise.cli.output.writing import check_output

    def load() -> "Problem":
        problem = source.read()
        check_output(output, problem=problem)
        return problem

    settings = options.settings()
    check_output(output, source.files)
    _solve(load, settings, workers, output, partial(find_start, start_from, source))


def _demo_report() -> Path:
    """The path of the demo's report: in the current folder if that is writable, or else a temporary one."""
    return Path("." if os.access(".", os.W_OK) else tempfile.mkdtemp(prefix="depotwise-"), _DEMO_REPORT)


def _solve(
    load: Callable[[], "Problem"],
    settings: "Settings",
    workers: int | None,
    output: list[Path] | None,
    start: Callable[["Problem"], "Start | None"] = lambda _: None,
) -> None:
    from depotwise.cli.output.delivery import deliver, follow
    from depotwise.solving import attended_job

    with attended_job(load(), settings, workers, start) as job:
        try:
            follow(job, output)
        except KeyboardInterrupt:
            if job.cancel():
                _log.info("Interrupted: job %d is cancelled", job.id)
            try:
                deliver(job, output)
            except DepotwiseError as error:
                _log.info("%s", error)
            raise
        if not output:
            _log.info("To see and save the routes: depotwise result %d -o plan.html -o plan.json", job.id)


COMMANDS = (demo, solve)
