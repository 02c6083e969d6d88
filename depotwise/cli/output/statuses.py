"""The text that the `status` and `workers` commands print."""

import dataclasses
import json
from collections.abc import Sequence
from datetime import datetime

from depotwise.cli.output.progress import Status, activity, awaited
from depotwise.cli.output.tables import table
from depotwise.figures import amount, duration
from depotwise_db import Backlog, JobStatus, ScenarioStatus, StudyStatus, WorkerStatus


def as_json(found: Status | Backlog | Sequence[JobStatus | WorkerStatus]) -> str:
    fields = (
        list(map(dataclasses.asdict, found)) if isinstance(found, Sequence) else dataclasses.asdict(found)
    )
    return json.dumps(
        fields,
        indent=2,
        default=lambda value: value.isoformat() if isinstance(value, datetime) else str(value),
    )


def in_detail(status: JobStatus) -> str:
    rows = [
        ("Job", str(status.id)),
        ("Name", status.name),
        ("State", str(status.state)),
        ("Waiting for", awaited(status)),
        ("Method", status.method),
        ("Priority", str(status.priority or "")),
        ("Key", status.key or ""),
        ("Instance", str(status.instance_id)),
        ("Customers", f"{status.customers:,}"),
        ("Phase", status.phase),
        ("Progress", f"{status.progress:.0%}"),
        ("Tasks", f"{status.tasks_done:,} of {status.tasks_total:,}"),
        ("Best cost", amount(status.best_cost)),
        ("Lower bound", "" if status.lower_bound is None else amount(status.lower_bound)),
        ("Submitted", _moment(status.submitted_at)),
        ("Time", "" if status.started_at is None else duration(status.seconds_elapsed)),
        ("Time limit", "" if status.time_limit is None else duration(status.time_limit)),
        ("Error", status.error or ""),
        *(("Note", note) for note in status.notes),
    ]
    return table([row for row in rows if row[1]], "<<")


def of_study(status: StudyStatus, scenarios: Sequence[ScenarioStatus]) -> str:
    rows = [
        ("Study", str(status.id)),
        ("Name", status.name),
        ("State", str(status.state)),
        ("Waiting for", awaited(status)),
        ("Method", status.method),
        ("Priority", str(status.priority or "")),
        ("Phase", status.phase),
        ("Progress", f"{status.progress:.0%}"),
        ("Submitted", _moment(status.submitted_at)),
        ("Time", "" if status.started_at is None else duration(status.seconds_elapsed)),
        ("Time limit", "" if status.time_limit is None else duration(status.time_limit)),
        ("Error", status.error or ""),
    ]
    each = [
        (row.name, row.state, str(row.job_id or "-"), amount(row.cost), row.reason or "") for row in scenarios
    ]
    heading = ("Scenario", "State", "Job", "Best cost", "")
    return "\n\n".join([table([row for row in rows if row[1]], "<<"), table([heading, *each], "<<>><")])


def in_brief(statuses: Sequence[Status], kind: str = "Job") -> str:
    heading = (kind, "Name", "State", "Progress", "Best cost", "Submitted", "Doing")
    return table([heading, *map(_brief_row, statuses)], "><<>><<")


def of_workers(workers: Sequence[WorkerStatus]) -> str:
    heading = ("Host", "Process", "Slots", "Tasks", "Jobs", "Started", "Ready for")
    return table([heading, *map(_worker_row, workers)], "<>>><<<")


def of_backlog(backlog: Backlog) -> str:
    rows = [
        ("Jobs", f"{backlog.jobs_running:,} running, {backlog.jobs_queued:,} queued"),
        ("Tasks", f"{backlog.tasks_running:,} running, {backlog.tasks_waiting:,} waiting"),
        ("Slots", f"{backlog.slots:,}"),
        ("Work left", f"about {duration(backlog.backlog_seconds)} of one slot"),
    ]
    return table(rows, "<<")


def _worker_row(worker: WorkerStatus) -> tuple[str, ...]:
    return (
        worker.host,
        str(worker.pid),
        str(worker.slots),
        str(worker.tasks_running),
        ", ".join(map(str, worker.job_ids)) or "-",
        _moment(worker.started_at),
        ", ".join(worker.kernels) if worker.ready else "(starting)",
    )


def _brief_row(status: Status) -> tuple[str, ...]:
    return (
        str(status.id),
        status.name,
        str(status.state),
        f"{status.progress:.0%}",
        amount(status.best_cost),
        _moment(status.submitted_at),
        "" if status.state.ended else activity(status),
    )


def _moment(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"
