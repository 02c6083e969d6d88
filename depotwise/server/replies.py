"""The bodies of replies, beside the statuses of the Python API. Their docstrings go into the schema."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from depotwise_db import Backlog, JobState, JobStatus, StudyStatus


class _Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


@dataclass(frozen=True)
class SubmittedJob(JobStatus):
    """A job's status, with the command's warnings about its files, and its notes on how they were read."""

    warnings: list[str]
    reading: list[str]


@dataclass(frozen=True)
class SubmittedStudy(StudyStatus):
    """A study's status, with the command's warnings about its files, and its notes on how they were read."""

    warnings: list[str]
    reading: list[str]


class Columns(_Reply):
    """How the columns of one table are understood."""

    subject: str
    """`customers` or `depots`. The option `column` takes it before a field: `depots.capacity=Size`."""
    origin: str
    headers: list[str]
    first_row: list[str]
    fields: dict[str, str | None]
    """Every field that such a table can have, with the header of its column."""


class CheckedRoutes(_Reply):
    valid: bool
    cost: float | None
    faults: list[str]


class Checked(_Reply):
    """How a problem is understood."""

    summary: dict[str, str]
    """For people to read: labels and their values."""
    missing: dict[str, str]
    """The options that a job would still need."""
    tables: list[Columns]
    solution: CheckedRoutes | None
    warnings: list[str]
    reading: list[str]


class Fault(_Reply):
    place: str
    """A file with its row and column, a place in JSON, or a field. Empty for a fault of the whole."""
    cause: str


class ProblemDetails(_Reply):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    failure: Literal["input", "infeasible"] | None = None
    faults: list[Fault] = []
    tables: list[Columns] = []
    """From a check: the columns, as far as they were understood."""
    warnings: list[str] = []
    reading: list[str] = []


class Method(_Reply):
    name: str
    summary: str
    takes_start: bool
    features: list[str]
    """What a problem may have."""
    limits: dict[str, int]
    parameters: dict[str, Any]
    """The JSON Schema of each setting."""


class Queue(_Reply):
    jobs: dict[JobState, int]
    schedulers: int
    backlog: Backlog
