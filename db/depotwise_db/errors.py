"""The store's failures. No message holds a password."""

import re

from depotwise_db.urls import hide_passwords_in
from depotwise_solver.errors import DepotwiseError, InputError


class DatabaseError(DepotwiseError):
    """The database refused a request, and nothing was changed."""


class UnavailableError(DatabaseError):
    """The database cannot be reached at present. The same request may succeed later."""


class MismatchError(DatabaseError):
    """The database's schema or task format is not this release's."""


class UnknownJobError(InputError):
    """No job has the given id."""

    def __init__(self, job_id: int) -> None:
        super().__init__(f"there is no job {job_id}")


class UnknownStudyError(InputError):
    """No study has the given id."""

    def __init__(self, study_id: int) -> None:
        super().__init__(f"there is no study {study_id}")


class UnknownInstanceError(InputError):
    """No instance has the given id."""

    def __init__(self, instance_id: int) -> None:
        super().__init__(f"there is no instance {instance_id}; `depotwise status JOB` shows a job's")


class LeaseLostError(DepotwiseError):
    """A job or task has ended or passed to another process, so its former holder must drop it."""


def describe(error: BaseException) -> str:
    """Return an error as text that a column can hold."""
    text = str(error) if isinstance(error, DepotwiseError) else f"{type(error).__name__}: {error}"
    return storable(hide_passwords_in(text).removesuffix(": ")[:2000])


def storable(text: str) -> str:
    """Return text without the characters that Postgres cannot hold."""
    return re.sub("[\0\ud800-\udfff]", "\N{REPLACEMENT CHARACTER}", text)
