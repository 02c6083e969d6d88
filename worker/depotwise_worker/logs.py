"""The logging of schedulers and workers: text or JSON, with job and task ids, and without passwords."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Literal

from depotwise_db.errors import MismatchError
from depotwise_db.urls import hide_passwords_in
from depotwise_solver.errors import DepotwiseError

LogFormat = Literal["text", "json"]
LogLevel = Literal["debug", "info", "warning"]

AS_IT_IS = {"as_it_is": True}
"""The `extra` of a sentence for a waiting user, which as text needs no time or level."""

_IDS = ("job_id", "task_id")
_LEVELS: dict[int, LogLevel] = {logging.DEBUG: "debug", logging.INFO: "info"}


def about(job: int | None = None, task: int | None = None) -> dict[str, int]:
    """Return the `extra` that ties a record to its job and task."""
    return {name: value for name, value in zip(_IDS, (job, task), strict=True) if value is not None}


def configure_logging(form: LogFormat = "text", level: LogLevel = "warning") -> None:
    """Log to standard error, unless logging has been set up already. Libraries log only warnings."""
    if logging.getLogger().handlers:
        return
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if form == "json" else _Text())
    handler.addFilter(_tidy_celery)
    logging.getLogger().addHandler(handler)
    logging.captureWarnings(True)
    for package in ("depotwise_scheduler", "depotwise_worker"):
        logging.getLogger(package).setLevel(level.upper())


def logging_settings() -> tuple[LogFormat, LogLevel]:
    """The arguments of `configure_logging` that make a spawned process log as this one does."""
    is_json = any(isinstance(handler.formatter, _Json) for handler in logging.getLogger().handlers)
    level = logging.getLogger("depotwise_worker").getEffectiveLevel()
    return "json" if is_json else "text", _LEVELS.get(level, "warning")


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = hide_passwords_in(super().format(record))
        if hasattr(record, "as_it_is"):
            return text
        ids = ", ".join(f"{name.removesuffix('_id')} {value}" for name, value in _ids(record).items())
        return f"{self.formatTime(record)} {record.levelname} {ids or record.name}: {text}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = record.getMessage()
        if hasattr(record, "relayed") and message.startswith("{"):
            return message
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            **_ids(record),
            "message": hide_passwords_in(message),
        }
        if record.exc_info:
            fields["traceback"] = hide_passwords_in(self.formatException(record.exc_info))
        return json.dumps(fields)


def _ids(record: logging.LogRecord) -> dict[str, int]:
    return {name: getattr(record, name) for name in _IDS if hasattr(record, name)}


def _tidy_celery(record: logging.LogRecord) -> bool:
    """A lost broker is routine. A lost child is reported by the worker itself, which knows its job."""
    if record.name == "celery.worker.consumer.consumer" and record.levelno < logging.CRITICAL:
        record.exc_info = None
    return not (record.name == "celery.worker.request" and "WorkerLostError" in record.getMessage())


class Outage:
    """Lets a repeated action fail, and logs only when the failures begin and end."""

    def __init__(self, log: logging.Logger, action: str) -> None:
        self._log = log
        self._action = action
        self._failing = False

    @contextmanager
    def tolerated(self) -> Iterator[None]:
        try:
            yield
        except MismatchError:
            raise
        except (DepotwiseError, OSError) as error:
            if not self._failing:
                self._log.warning("%s is held up: %s", self._action, error)
            self._failing = True
        else:
            self.end()

    def end(self) -> None:
        if self._failing:
            self._log.warning("%s works again", self._action)
        self._failing = False
