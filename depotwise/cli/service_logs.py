"""The logging options of the commands that run until they are stopped."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Literal

import typer

from depotwise_solver.errors import DepotwiseError, InputError

_log = logging.getLogger("depotwise")


@dataclass(frozen=True)
class LogOptions:
    """How a scheduler or worker writes its log."""

    log_format: Annotated[
        Literal["text", "json"], typer.Option(envvar="DEPOTWISE_LOG_FORMAT", help="json: an object a line.")
    ] = "text"
    log_level: Annotated[
        Literal["debug", "info", "warning"] | None,
        typer.Option(envvar="DEPOTWISE_LOG_LEVEL", help="info tells of each job, and debug of each task."),
    ] = None

    def arguments(self) -> list[str]:
        return [
            f"--log-format={self.log_format}",
            *([f"--log-level={self.log_level}"] if self.log_level else []),
        ]

    @contextmanager
    def applied(self, quiet: bool) -> Iterator[None]:
        """In JSON, the command's own messages and its last error are records too."""
        from depotwise_worker.logs import configure_logging

        configure_logging(self.log_format, self.log_level or ("warning" if quiet else "info"))
        if self.log_format == "text":
            yield
            return
        _log.handlers.clear()
        _log.propagate = True
        try:
            yield
        except DepotwiseError as error:
            _log.error("%s", error)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
