"""The commands that compare scenarios."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from depotwise.cli.options import JobOptions, Workers
from depotwise_solver.errors import DepotwiseError, InputError

if TYPE_CHECKING:
    from depotwise_db.studies.submission import StudySubmission

_log = logging.getLogger(__name__)

_Report = Annotated[
    list[Path] | None,
    typer.Option(
        "--output", "-o", metavar="OUT", help="A report to write: .html, .xlsx or .json. May repeat."
    ),
]


@dataclass(frozen=True)
class _Queueing:
    detach: Annotated[bool, typer.Option("--detach", help="Only queue the study, and print its id.")] = False
    priority: Annotated[int, typer.Option(metavar="P", help="A higher one is served first.")] = 0


def study(
    file: Annotated[Path, typer.Argument(metavar="STUDY", help="A TOML file of scenarios.")],
    options: JobOptions,
    queueing: _Queueing,
    workers: Workers = None,
    output: _Report = None,
) -> None:
    """Solve scenarios and compare them. A time limit is for the whole study, an effort for each scenario."""
    from depotwise.cli.output.comparison import check_reports
    from depotwise.studies.reading import read_study

    if queueing.detach and (output or workers):
        raise InputError(
            "--detach takes neither -o nor --workers; `depotwise wait ID -o OUT` writes the report"
        )
    check_reports(output)
    found = read_study(file, options.settings())
    check_reports(output, found.files)
    submission = replace(found.submission, priority=queueing.priority)
    if queueing.detach:
        _detach(submission)
    else:
        _attend(submission, workers, output)


def compare(
    jobs: Annotated[
        list[int], typer.Argument(metavar="JOB...", help="Their ids. The first is the baseline.")
    ],
    within: Annotated[
        str | None, typer.Option(metavar="D,D", help="The distances at which to give the share of demand.")
    ] = None,
    output: _Report = None,
) -> None:
    """Compare any jobs, in the report of a study."""
    from depotwise.cli.output.comparison import check_reports, present
    from depotwise.client import Client

    check_reports(output)
    try:
        distances = None if within is None else list(map(float, within.split(",")))
    except ValueError:
        raise InputError(f"--within takes distances, such as 25,50,100, not {within!r}") from None
    with Client() as client:
        present(client.compare(jobs, within=distances), output)


def _detach(submission: "StudySubmission") -> None:
    from contextlib import closing

    from depotwise.endpoints import Endpoints
    from depotwise.stack import Stack

    with closing(Stack(Endpoints())) as stack:
        status = stack.store.studies.status(stack.store.studies.submit(submission))
    print(status.id, flush=True)
    if status.waiting_for in ("scheduler", "worker"):
        _log.info(
            "Study %d is queued, but no %s is running; `depotwise up` starts one",
            status.id,
            status.waiting_for,
        )


def _attend(submission: "StudySubmission", workers: int | None, output: list[Path] | None) -> None:
    from depotwise.cli.output.comparison import follow_study, present
    from depotwise.studies.running import attended_study

    with attended_study(submission, workers) as running:
        try:
            follow_study(running, output)
        except KeyboardInterrupt:
            if running.cancel():
                _log.info(
                    "Interrupted: study %d is cancelled; `depotwise resume %d` goes on",
                    running.id,
                    running.id,
                )
            try:
                present(running.result(), output)
            except DepotwiseError as error:
                _log.info("%s", error)
            raise
        if not output:
            _log.info("To see the report: depotwise result %d -o study.html", running.id)


COMMANDS = (study, compare)
