"""Errors as RFC 9457 problem details, which hold no traceback, path or password."""

import logging
import re
from dataclasses import dataclass, replace
from http import HTTPStatus
from typing import Any, TypeVar

from depotwise.job import JobError
from depotwise_db import JobStatus, StudyStatus
from depotwise_db.errors import (
    DatabaseError,
    UnavailableError,
    UnknownJobError,
    UnknownStudyError,
    storable,
)
from depotwise_db.urls import hide_passwords_in
from depotwise_solver.errors import DepotwiseError, InfeasibleError, InputError

MEDIA_TYPE = "application/problem+json"

Status = TypeVar("Status", JobStatus, StudyStatus)

_TOO_LARGE = re.compile(r"(more than|over) the limit of [\d,]+ (bytes|rows|columns|cells|places)|too deeply")
_PLACE = re.compile(
    r"""(?:
        (?: / | (?:row|line)s?\ \d | \.[\w\[] | (?=scenario\ ) | key\ | \[options\] | the\ top\ level )
        (?> (?:column|sheet|scenario)\ (?:'[^']*'|"[^"]*") | [^:] | :(?!\ ) )*+ :[ ]
    )*""",
    re.VERBOSE,
)
_HEADING = re.compile(r"there are [\d,]+ faults:")
_ADDRESS = re.compile(r"""\w+://[^\s'"]+|(?<![\w.])(?:/[^\s/'":]+){2,}""")

_log = logging.getLogger(__name__)


@dataclass
class RefusalError(Exception):
    """The reply to a request that is not carried out. `members` are further ones of its body."""

    status: int
    detail: str
    members: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        super().__init__(self.status, self.detail, self.members)

    def body(self) -> dict[str, Any]:
        title, detail = HTTPStatus(self.status).phrase, storable(self.detail)
        members = self.members or {}
        return {"type": "about:blank", "title": title, "status": self.status, "detail": detail, **members}


def refusal_for(error: Exception) -> RefusalError:
    match error:
        case RefusalError():
            return error
        case UnknownJobError() | UnknownStudyError():
            return RefusalError(404, str(error))
        case InputError() | InfeasibleError():
            text, failure = storable(str(error)), "input" if isinstance(error, InputError) else "infeasible"
            status = 413 if _TOO_LARGE.search(text) else 422
            return RefusalError(status, text, {"failure": failure, "faults": _faults(text)})
        case JobError():
            return RefusalError(409, without_addresses(str(error)))
        case UnavailableError():
            return RefusalError(503, "the database cannot be reached; try again shortly")
        case DatabaseError():
            _log.warning("%s", error)
            return RefusalError(503, "the database refused the request; the server's log has the cause")
        case DepotwiseError():
            _log.warning("%s", error)
            return RefusalError(503, without_addresses(str(error)))
    return RefusalError(500, "the server failed; its log has the cause")


def invalid(faults: list[tuple[str, str]]) -> RefusalError:
    """The refusal of a request's own fields, each with its cause."""
    listed = [{"place": storable(place), "cause": storable(cause)} for place, cause in faults]
    detail = "\n".join(f"{place}: {cause}" for place, cause in faults)
    return RefusalError(422, detail, {"failure": "input", "faults": listed})


def invalid_fields(errors: Any) -> RefusalError:
    """The same, from pydantic's errors."""
    causes = {"missing": "this is missing", "extra_forbidden": "there is no such field"}
    faults = []
    for error in errors:
        steps = [str(step) for step in error["loc"] if step not in ("query", "path", "header")]
        message = error["msg"].removeprefix("Value error, ").replace("Input should", "this should")
        faults.append((".".join(steps) or "the request", causes.get(error["type"], message)))
    return invalid(faults[:20])


def without_addresses(text: str) -> str:
    """A worker's error may name its own files and servers."""
    return _ADDRESS.sub("(hidden)", hide_passwords_in(text))


def public(status: Status) -> Status:
    return replace(status, error=without_addresses(status.error)) if status.error else status


def _faults(message: str) -> list[dict[str, str]]:
    """The readers write a fault to a line, with its place before its cause."""
    faults, shared = [], ""
    for line in map(str.strip, message.splitlines()):
        place = found[0] if (found := _PLACE.match(line)) else ""
        if _HEADING.fullmatch(cause := line.removeprefix(place)):
            shared = place
        else:
            faults.append({"place": (shared + place).removesuffix(": "), "cause": cause})
    return faults
