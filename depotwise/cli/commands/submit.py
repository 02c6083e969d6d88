"""The command that queues a job."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from depotwise.cli.options import JobOptions, ProblemFile
from depotwise.cli.start_from import StartFrom, find_start
from depotwise_solver.errors import InputError

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _OptionalFile(ProblemFile):
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The problem. Its content tells its format.")
    ] = None  # type: ignore[assignment]


@dataclass(frozen=True)
class _Queueing:
    priority: Annotated[int, typer.Option(metavar="P", help="A higher one is served first.")] = 0
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="What status calls the job.")] = None
    key: Annotated[
        str | None, typer.Option(metavar="K", help="If a job has this key already, only print its id.")
    ] = None


def submit(
    source: _OptionalFile,
    options: JobOptions,
    queueing: _Queueing,
    instance: Annotated[
        int | None, typer.Option(metavar="ID", help="A stored problem instead of FILE; status shows its id.")
    ] = None,
    start_from: StartFrom = None,
) -> None:
    """Queue a job, and print its id."""
    from depotwise.admission import admit
    from depotwise.client import Client

    _require_one_problem(source, instance)
    settings = options.settings()
    problem = start = None
    if instance is None:
        problem = source.read()
        start = find_start(start_from, source, problem)
        # The client checks too, but by then it has started the servers.
        admit(problem, settings, start)
    with Client() as client:
        if instance is not None and start_from is not None:
            start = find_start(start_from, source, client.instance(instance))
        job = client.submit(problem, settings, instance=instance, start=start, **vars(queueing))
        print(job.id, flush=True)
        if (missing := job.status().waiting_for) in ("scheduler", "worker"):
            _log.info("Job %d is queued, but no %s is running; `depotwise up` starts one", job.id, missing)


def _require_one_problem(source: _OptionalFile, instance: int | None) -> None:
    if (source.file is None) == (instance is None):
        raise InputError("give either a FILE or --instance ID")
    if instance is not None and source != _OptionalFile(column=source.column, encoding=source.encoding):
        raise InputError(
            "--instance takes a problem as it was stored, so only job options go with it; "
            "to change the problem, submit its file again"
        )
