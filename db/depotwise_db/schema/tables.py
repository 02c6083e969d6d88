"""The tables. The migrations create them, and add the views."""

from typing import Any

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    Uuid,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import JSON, JSONB

metadata = MetaData()


def _id() -> Column[int]:
    return Column("id", BigInteger, Identity(always=True), primary_key=True)


def _part_of(table: str, name: str) -> Column[int]:
    return Column(name, BigInteger, ForeignKey(f"{table}.id", ondelete="CASCADE"), primary_key=True)


def _zero(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, server_default="0")


def _moment(name: str) -> Column[Any]:
    return Column(name, DateTime(timezone=True))


def _now(name: str) -> Column[Any]:
    return Column(name, DateTime(timezone=True), nullable=False, server_default=func.now())


def _chunk_table(name: str, owner: Column[int], kinds: str) -> Table:
    return Table(
        name,
        metadata,
        owner,
        Column("kind", Text, primary_key=True),
        Column("position", BigInteger, primary_key=True),
        Column("data", LargeBinary, nullable=False),
        CheckConstraint(f"kind IN ({kinds})", name=f"{name}_kind"),
    )


task_format = Table(
    "task_format", metadata, Column("version", Integer, primary_key=True, autoincrement=False)
)

graphs = Table("graphs", metadata, _id(), Column("digest", Text, nullable=False, unique=True))

graph_chunks = Table(
    "graph_chunks",
    metadata,
    _part_of("graphs", "graph_id"),
    Column("file", Text, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

instances = Table(
    "instances",
    metadata,
    _id(),
    Column("digest", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("customers", Integer, nullable=False),
    Column("depots", Integer, nullable=False),
    Column("graph_id", BigInteger, ForeignKey("graphs.id")),
    _now("created_at"),
)

# Studies and jobs take their ids from one sequence, so that a command can be given either.
studies = Table(
    "studies",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Column("settings", JSONB, nullable=False),
    Column("kernels", ARRAY(Text), nullable=False),
    Column("within", ARRAY(Double), nullable=False),
    _zero("priority", Integer),
    Column("state", Text, nullable=False, server_default="queued"),
    Column("scheduler_id", Uuid),
    _zero("epoch", Integer),
    _zero("lost_owners", Integer),
    Column("phase", Text, nullable=False, server_default="queued"),
    _zero("progress_before", Double),
    _zero("progress_after", Double),
    _zero("seconds_before", Double),
    Column("error", Text),
    _now("submitted_at"),
    _moment("started_at"),
    _moment("finished_at"),
    CheckConstraint(
        "state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')", name="studies_state"
    ),
    CheckConstraint(
        "(state IN ('queued', 'running')) = (finished_at IS NULL)", name="studies_ended_has_time"
    ),
    CheckConstraint("(state = 'failed') = (error IS NOT NULL)", name="studies_failed_has_cause"),
)

jobs = Table(
    "jobs",
    metadata,
    _id(),
    Column("instance_id", BigInteger, ForeignKey("instances.id"), nullable=False, index=True),
    Column("name", Text, nullable=False),
    Column("key", Text, unique=True),
    Column("settings", JSONB, nullable=False),
    Column("kernels", ARRAY(Text), nullable=False),
    _zero("priority", Integer),
    Column("state", Text, nullable=False, server_default="queued"),
    Column("scheduler_id", Uuid),
    _zero("epoch", Integer),
    _zero("lost_owners", Integer),
    _zero("round", Integer),
    _zero("progress", Double),
    _zero("tasks_done", Integer),
    _zero("tasks_total", Integer),
    Column("best_cost", Double),
    Column("lower_bound", Double),
    Column("notes", ARRAY(Text), nullable=False, server_default="{}"),
    Column("failure", Text),
    Column("error", Text),
    _now("submitted_at"),
    _moment("started_at"),
    _moment("finished_at"),
    _moment("running_since"),
    _zero("seconds_before", Double),
    _zero("task_cpu_seconds", Double),
    _zero("task_wall_seconds", Double),
    _zero("scheduler_cpu_seconds", Double),
    _zero("barrier_seconds", Double),
    Column("costs", JSON),
    Column("study_id", BigInteger, ForeignKey("studies.id", ondelete="CASCADE"), index=True),
    _zero("task_retries", Integer),
    CheckConstraint("state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')", name="jobs_state"),
    CheckConstraint("failure IN ('infeasible', 'input', 'error')", name="jobs_failure"),
    CheckConstraint(
        "state <> 'running' OR (running_since IS NOT NULL AND scheduler_id IS NOT NULL)",
        name="jobs_running_has_owner",
    ),
    CheckConstraint("(state IN ('queued', 'running')) = (finished_at IS NULL)", name="jobs_ended_has_time"),
    CheckConstraint(
        "(state = 'failed') = (error IS NOT NULL) AND (state = 'failed') = (failure IS NOT NULL)",
        name="jobs_failed_has_cause",
    ),
    CheckConstraint("state <> 'succeeded' OR best_cost IS NOT NULL", name="jobs_succeeded_has_cost"),
    CheckConstraint(
        "progress >= 0 AND progress <= 1 AND tasks_done >= 0 AND tasks_done <= tasks_total",
        name="jobs_progress",
    ),
    Index("jobs_unfinished", "state", "priority", postgresql_where=text("state IN ('queued', 'running')")),
)

scenarios = Table(
    "scenarios",
    metadata,
    _part_of("studies", "study_id"),
    Column("position", Integer, primary_key=True),
    Column("definition", JSON, nullable=False),
    Column("instance_id", BigInteger, ForeignKey("instances.id"), index=True),
    Column("job_id", BigInteger, ForeignKey("jobs.id", ondelete="SET NULL"), index=True),
    Column("search_id", BigInteger, ForeignKey("jobs.id", ondelete="SET NULL"), index=True),
    Column("reason", Text, nullable=False),
    Column("is_refused", Boolean, nullable=False),
    _zero("searches", Integer),
    Column("given_depots", ARRAY(Text)),
)

rounds = Table(
    "rounds",
    metadata,
    _part_of("jobs", "job_id"),
    Column("number", Integer, primary_key=True),
    Column("phase", Text, nullable=False),
    Column("size", Integer, nullable=False),
    Column("progress_before", Double, nullable=False),
    Column("progress_after", Double, nullable=False),
    Column("pace", LargeBinary, nullable=False),
    _now("started_at"),
    Column("seconds", Double, nullable=False),
    _moment("finished_at"),
    Column("seconds_elapsed", Double),
    Column("best_cost", Double),
)

tasks = Table(
    "tasks",
    metadata,
    _id(),
    Column("job_id", BigInteger, nullable=False),
    Column("round", Integer, nullable=False),
    Column("position", Integer, nullable=False),
    Column("state", Text, nullable=False, server_default="pending"),
    _zero("attempt", Integer),
    _zero("failures", Integer),
    Column("worker_id", Uuid),
    Column("spare", Boolean, nullable=False, server_default="false"),
    _moment("lease_until"),
    _moment("published_at"),
    _moment("finished_at"),
    Column("cpu_seconds", Double),
    Column("wall_seconds", Double),
    Column("error", Text),
    ForeignKeyConstraint(["job_id", "round"], ["rounds.job_id", "rounds.number"], ondelete="CASCADE"),
    UniqueConstraint("job_id", "round", "position"),
    CheckConstraint("state IN ('pending', 'published', 'running', 'done', 'failed')", name="tasks_state"),
    CheckConstraint("state <> 'published' OR published_at IS NOT NULL", name="tasks_published_has_time"),
    CheckConstraint("(state = 'running') = (lease_until IS NOT NULL)", name="tasks_running_has_lease"),
    CheckConstraint("state <> 'running' OR worker_id IS NOT NULL", name="tasks_running_has_worker"),
    CheckConstraint("(state = 'done') = (finished_at IS NOT NULL)", name="tasks_done_has_time"),
    CheckConstraint("state <> 'failed' OR error IS NOT NULL", name="tasks_failed_has_cause"),
)

processes = Table(
    "processes",
    metadata,
    Column("id", Uuid, primary_key=True),
    Column("role", Text, nullable=False),
    Column("host", Text, nullable=False),
    Column("pid", Integer, nullable=False),
    Column("slots", Integer, nullable=False),
    Column("kernels", ARRAY(Text), nullable=False),
    Column("ready", Boolean, nullable=False),
    _now("started_at"),
    _now("seen_at"),
    Column("lease_until", DateTime(timezone=True), nullable=False),
    CheckConstraint("role IN ('scheduler', 'worker')", name="processes_role"),
)

# A row for each of 100,000 routes would take seconds of a job's time limit. `job_routes` unfolds the blocks.
# The arrays have an item for each stop of a block's routes, for `job_stops`.
route_blocks = Table(
    "route_blocks",
    metadata,
    _part_of("jobs", "job_id"),
    Column("position", BigInteger, primary_key=True),
    Column("routes", JSON, nullable=False),
    *(
        Column(name, ARRAY(Double))
        for name in ("x", "y", "demand", "distance", "cost_to_serve", "arrival", "service_start")
    ),
)

depot_blocks = Table(
    "depot_blocks",
    metadata,
    _part_of("jobs", "job_id"),
    Column("position", BigInteger, primary_key=True),
    Column("depots", JSON, nullable=False),
)

unserved_blocks = Table(
    "unserved_blocks",
    metadata,
    _part_of("jobs", "job_id"),
    Column("position", BigInteger, primary_key=True),
    Column("customers", JSON, nullable=False),
)

instance_chunks = _chunk_table("instance_chunks", _part_of("instances", "instance_id"), "'problem'")
job_chunks = _chunk_table(
    "job_chunks", _part_of("jobs", "job_id"), "'start', 'checkpoint', 'outcome', 'solution'"
)
task_chunks = _chunk_table("task_chunks", _part_of("tasks", "task_id"), "'payload', 'result'")
