"""Which database and broker to use: those that are named, or else the embedded ones of a home."""

import logging
import os
import sys
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from platformdirs import user_data_path

from depotwise_solver.errors import InputError

if TYPE_CHECKING:
    from depotwise.embedded import Servers
    from depotwise.embedded.sharing import Share

DATABASE_VARIABLE = "DEPOTWISE_DATABASE_URL"
BROKER_VARIABLE = "DEPOTWISE_BROKER_URL"
HOME_VARIABLE = "DEPOTWISE_HOME"

_log = logging.getLogger(__name__)


class Endpoints:
    """The two URLs. Embedded servers start when one of theirs is first asked for, and run until `close`."""

    def __init__(
        self,
        database_url: str | None = None,
        broker_url: str | None = None,
        home: str | os.PathLike[str] | None = None,
    ) -> None:
        self._named_database = database_url or os.environ.get(DATABASE_VARIABLE)
        self._named_broker = broker_url or os.environ.get(BROKER_VARIABLE)
        self._home = Path(home or os.environ.get(HOME_VARIABLE) or user_data_path("depotwise")).expanduser()
        self._servers: Servers | None = None
        self._cleanup = ExitStack()

    @property
    def database_is_embedded(self) -> bool:
        return not self._named_database

    @property
    def database_url(self) -> str:
        return self._named_database or self._embedded().database_url

    @cached_property
    def broker_url(self) -> str:
        """A named broker is tried first, so that a wrong URL is reported before any job is submitted."""
        if self._named_broker:
            from depotwise_worker.broker import check_broker

            check_broker(self._named_broker)
            return self._named_broker
        if self._named_database:
            _log.warning(
                "%s is not set: using the embedded broker, which only this home can reach", BROKER_VARIABLE
            )
        return self._embedded().broker_url

    def variables(self) -> dict[str, str]:
        """The environment that points another process at the same servers."""
        return {DATABASE_VARIABLE: self.database_url, BROKER_VARIABLE: self.broker_url}

    def share(self) -> "Share | None":
        """A share in the scheduler and the worker of the home, if the database is the home's."""
        return self._embedded().share() if self.database_is_embedded else None

    def revive(self) -> None:
        """Start the embedded servers again, if they are in use and were killed."""
        if self._servers is not None:
            self._servers.ensure_running()

    def close(self) -> None:
        self._servers = None
        self._cleanup.close()

    def _embedded(self) -> "Servers":
        if sys.platform == "win32":
            raise InputError(
                f"Windows has no embedded servers: set {DATABASE_VARIABLE} and {BROKER_VARIABLE}"
            )
        if self._servers is None:
            from depotwise.embedded import Servers

            self._servers = self._cleanup.enter_context(Servers(self._home))
        return self._servers
