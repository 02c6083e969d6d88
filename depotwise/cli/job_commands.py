"""The commands that queue jobs and look after them."""

import logging
from typing import Annotated

import typer

from depotwise.cli.options import JobId, JobOptions, Output, ProblemFile

_log = logging.getLogger(__name__)


def submit(
    source: ProblemFile,
    options: JobOptions,
    priority: Annotated[int, typer.Option(metavar="P", help="A higher one is served first.")] = 0,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="What status calls the job.")] = None,
) -> None:
    """Queue a job, and print its id."""
    from depotwise.admission import admit
    from depotwise.client import Client

    settings = options.settings()
    problem = source.read()
    # The client checks too, but by then it has started the servers.
    admit(problem, settings)
    with Client() as client:
        job = client.submit(problem, settings, name=name, priority=priority)
        print(job.id, flush=True)
        if missing := job.status().waiting_for:
            _log.info("Job %d is queued, but no %s is running; `depotwise up` starts one", job.id, missing)


def status(
    job_id: Annotated[int | None, typer.Argument(metavar="[JOB]", help="Without it, all jobs.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON: an object, or a list of all.")] = False,
) -> None:
    """Show how one job, or every job, is doing."""
    from depotwise.cli.statuses import as_json, in_brief, in_detail
    from depotwise.client import Client

    with Client() as client:
        if job_id is None:
            print((as_json if json else in_brief)(client.statuses()), flush=True)
        else:
            print((as_json if json else in_detail)(client.job(job_id).status()), flush=True)


def wait(job_id: JobId, output: Output = None) -> None:
    """Show a job's progress until it ends. Ctrl-C leaves the job as it is."""
    from depotwise.cli.delivery import check_output, follow
    from depotwise.client import Client

    check_output(output)
    with Client() as client:
        follow(client.job(job_id), output)


def cancel(job_id: JobId) -> None:
    """Stop a job, and keep its best solution so far."""
    from depotwise.client import Client

    with Client() as client:
        job = client.job(job_id)
        if job.cancel():
            _log.info("Job %d is cancelled", job.id)
        else:
            _log.info("Job %d had already ended: %s", job.id, job.status().state)


def result(job_id: JobId, output: Output = None) -> None:
    """Write a job's final solution, or its best so far."""
    from depotwise.cli.delivery import check_output, deliver
    from depotwise.client import Client

    check_output(output)
    with Client() as client:
        deliver(client.job(job_id), output)


COMMANDS = (submit, status, wait, cancel, result)
