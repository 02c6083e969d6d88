"""The commands that queue jobs and look after them."""

import logging
from typing import Annotated

import typer

from depotwise.cli.ages import parse_age
from depotwise.cli.commands.submit import submit
from depotwise.cli.options import JobId, Output

_log = logging.getLogger(__name__)


def status(
    job_id: Annotated[int | None, typer.Argument(metavar="[JOB]", help="Without it, all jobs.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON: an object, or a list of all.")] = False,
) -> None:
    """Show how one job, or every job, is doing."""
    from depotwise.cli.output.statuses import as_json, in_brief, in_detail
    from depotwise.client import Client

    with Client() as client:
        if job_id is None:
            print((as_json if json else in_brief)(client.statuses()), flush=True)
        else:
            print((as_json if json else in_detail)(client.job(job_id).status()), flush=True)


def wait(job_id: JobId, output: Output = None) -> None:
    """Show a job's progress until it ends. Ctrl-C leaves the job as it is."""
    from depotwise.cli.output.delivery import follow
    from depotwise.cli.output.writing import check_output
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
    from depotwise.cli.output.delivery import deliver
    from depotwise.cli.output.writing import check_output
    from depotwise.client import Client

    check_output(output)
    with Client() as client:
        deliver(client.job(job_id), output)


def resume(job_id: JobId) -> None:
    """Let a failed or cancelled job go on from its checkpoint."""
    from depotwise.client import Client

    with Client() as client:
        job = client.job(job_id)
        if job.resume():
            _log.info("Job %d is queued again; `depotwise wait %d` follows it", job.id, job.id)
        else:
            _log.info("Job %d needs no resuming: %s", job.id, job.status().state)


def delete(job_id: JobId) -> None:
    """Delete a job that has ended, with its solution."""
    from depotwise.client import Client

    with Client() as client:
        client.job(job_id).delete()
    _log.info("Job %d is deleted", job_id)


def prune(older_than: Annotated[str, typer.Option(metavar="AGE", help="Such as 30d, 12h or 90m.")]) -> None:
    """Delete the jobs that ended longer ago than AGE."""
    from depotwise.client import Client

    age = parse_age(older_than)
    with Client() as client:
        count = len(client.prune(age))
    _log.info("Deleted %d %s", count, "job" if count == 1 else "jobs")


COMMANDS = (submit, status, wait, cancel, resume, result, delete, prune)
