"""The commands that queue jobs, and look after jobs and studies."""

import logging
from typing import TYPE_CHECKING, Annotated

import typer

from depotwise.cli.ages import parse_age
from depotwise.cli.commands.submit import submit
from depotwise.cli.options import JobId, Output

if TYPE_CHECKING:
    from depotwise.client import Client
    from depotwise.job import Job
    from depotwise.studies.handle import Study

_log = logging.getLogger(__name__)


def status(
    job_id: Annotated[int | None, typer.Argument(metavar="[JOB]", help="Without it, all jobs.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON: an object, or a list of all.")] = False,
) -> None:
    """Show how one job or study is doing, or all."""
    from depotwise.cli.output.statuses import as_json, in_brief, in_detail, of_study
    from depotwise.client import Client
    from depotwise.job import Job

    with Client() as client:
        if job_id is None and json:
            text = as_json(client.statuses())
        elif job_id is None:
            studies = client.studies()
            text = in_brief(client.statuses()) + (f"\n\n{in_brief(studies, 'Study')}" if studies else "")
        elif isinstance(found := _find(client, job_id), Job):
            text = (as_json if json else in_detail)(found.status())
        else:
            text = as_json(found.status()) if json else of_study(found.status(), found.scenarios())
        print(text, flush=True)


def wait(job_id: JobId, output: Output = None) -> None:
    """Show a job's or study's progress until it ends. Ctrl-C leaves it as it is."""
    from depotwise.cli.output.comparison import check_reports, follow_study
    from depotwise.cli.output.delivery import follow
    from depotwise.cli.output.writing import check_output
    from depotwise.client import Client
    from depotwise.job import Job

    check_output(output)
    with Client() as client:
        if isinstance(found := _find(client, job_id), Job):
            follow(found, output)
        else:
            check_reports(output)
            follow_study(found, output)


def cancel(job_id: JobId) -> None:
    """Stop a job or a study, and keep the best that it has found."""
    from depotwise.client import Client

    with Client() as client:
        found = _find(client, job_id)
        if found.cancel():
            _log.info("%s is cancelled", _title(found))
        else:
            _log.info("%s had already ended: %s", _title(found), found.status().state)


def result(job_id: JobId, output: Output = None) -> None:
    """Write a job's solution or a study's report: the final one, or the best so far."""
    from depotwise.cli.output.comparison import check_reports, present
    from depotwise.cli.output.delivery import deliver
    from depotwise.cli.output.writing import check_output
    from depotwise.client import Client
    from depotwise.job import Job

    check_output(output)
    with Client() as client:
        if isinstance(found := _find(client, job_id), Job):
            deliver(found, output)
        else:
            check_reports(output)
            present(found.result(), output)


def resume(job_id: JobId) -> None:
    """Let a failed or cancelled job or study go on from its checkpoint."""
    from depotwise.client import Client

    with Client() as client:
        found = _find(client, job_id)
        if found.resume():
            _log.info("%s is queued again; `depotwise wait %d` follows it", _title(found), job_id)
        else:
            _log.info("%s needs no resuming: %s", _title(found), found.status().state)


def delete(job_id: JobId) -> None:
    """Delete a job or a study that has ended, with its solutions."""
    from depotwise.client import Client

    with Client() as client:
        found = _find(client, job_id)
        found.delete()
    _log.info("%s is deleted", _title(found))


def prune(older_than: Annotated[str, typer.Option(metavar="AGE", help="Such as 30d, 12h or 90m.")]) -> None:
    """Delete the jobs and studies that ended longer ago than AGE."""
    from depotwise.client import Client

    age = parse_age(older_than)
    with Client() as client:
        count = len(client.prune(age))
    _log.info("Deleted %d %s", count, "job" if count == 1 else "jobs")


def _find(client: "Client", number: int) -> "Job | Study":
    """Jobs and studies are numbered together."""
    from depotwise_db import UnknownStudyError

    try:
        return client.study(number)
    except UnknownStudyError:
        return client.job(number)


def _title(found: "Job | Study") -> str:
    return f"{type(found).__name__} {found.id}"


COMMANDS = (submit, status, wait, cancel, resume, result, delete, prune)
