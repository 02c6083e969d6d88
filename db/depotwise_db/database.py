"""SQLAlchemy's engine and pool, with the driver's errors turned into Depotwise's."""

import math
import select
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from uuid import UUID

import psycopg2
from sqlalchemy import Connection, Executable, create_engine, event, exc, text

from depotwise_db.errors import DatabaseError, UnavailableError
from depotwise_db.urls import connection_options, hide_password

# Lost connection, deadlock, too many connections, shutdown, and an overlong pause in a transaction.
_PASSING_SQLSTATES = ("08", "40", "53300", "57P", "25P03")
_DEFAULT_OPTIONS = {
    "application_name": "depotwise",
    "client_encoding": "utf8",
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}
# These keep a frozen process, or one on a lost machine, from holding its row locks for ever.
_SERVICE_SETTINGS = """
    SET idle_in_transaction_session_timeout = '30s';
    SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3
"""
_POOL_RETRY_SECONDS = 0.25

_parsed = lru_cache(text)


@dataclass(frozen=True)
class Session:
    """A connection from the pool. Outside a transaction, each statement commits."""

    connection: Connection

    def run(self, statement: Executable | str, /, **parameters: object) -> Sequence[Any]:
        """Return the rows of a Core statement, or of SQL whose parameters are written `:name`."""
        executable = _parsed(statement) if isinstance(statement, str) else statement
        result = self.connection.execute(executable, parameters)
        return result.all() if result.returns_rows else []

    def cursor(self) -> Any:
        """Return a cursor of the driver, for COPY."""
        return self.connection.connection.cursor()


class Database:
    """Threads may share it. It connects on first use, and again after the server's restart.

    A `service` is the id of a scheduler or worker. Its connections bear that id, so that others can close
    them if it freezes.
    """

    def __init__(
        self, url: str, connections: int = 4, connect_timeout: float = 5, service: UUID | None = None
    ) -> None:
        self.name = hide_password(url)
        self._options = {"connect_timeout": math.ceil(connect_timeout)} | _DEFAULT_OPTIONS
        self._options |= connection_options(url)
        self._engine = create_engine(
            "postgresql+psycopg2://",
            creator=self.connect,
            isolation_level="AUTOCOMMIT",
            use_native_hstore=False,
            pool_size=connections,
            max_overflow=0,
            pool_timeout=_POOL_RETRY_SECONDS,
            pool_use_lifo=True,
            pool_reset_on_return=None,
        )
        event.listen(self._engine, "checkout", _reject_if_closed)
        if service is not None:
            self._options["application_name"] = f"depotwise {service}"
            event.listen(self._engine, "connect", _apply_service_settings)

    def run(self, statement: Executable | str, /, **parameters: object) -> Sequence[Any]:
        """Run and commit one statement."""
        with self.session() as session:
            return session.run(statement, **parameters)

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        with self.session() as session:
            session.connection.execution_options(isolation_level="READ COMMITTED").begin()
            yield session
            session.connection.commit()

    @contextmanager
    def session(self) -> Iterator[Session]:
        with self.translating_errors(), self._check_out() as connection:
            try:
                yield Session(connection)
            except BaseException:
                # Closing rolls back without waiting for the server, even in the middle of a COPY.
                connection.invalidate()
                raise

    def connect(self) -> Any:
        """Return a psycopg2 connection outside the pool, for the caller to close."""
        with self.translating_errors():
            return psycopg2.connect(**self._options)

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        try:
            yield
        except (psycopg2.Error, exc.DBAPIError) as error:
            raise self._translated(getattr(error, "orig", error)) from None

    def close(self) -> None:
        """Close the idle connections. A later request opens a new one."""
        self._engine.dispose()

    def _check_out(self) -> Connection:
        """Wait for a connection. The pool wakes nobody when another thread fails to connect, so retry."""
        while True:
            with suppress(exc.TimeoutError):
                return self._engine.connect()

    def _translated(self, error: BaseException) -> DatabaseError:
        cause = str(error).strip().partition("\n")[0]
        if sqlstate := getattr(error, "pgcode", None):
            passing = sqlstate.startswith(_PASSING_SQLSTATES)
        else:
            passing = type(error) in (
                psycopg2.OperationalError,
                psycopg2.InterfaceError,
                psycopg2.DatabaseError,
            )
        if passing:
            return UnavailableError(f"cannot reach the database at {self.name}: {cause}")
        return DatabaseError(f"the database at {self.name} refused a request: {cause}")


def _reject_if_closed(connection: Any, *_: object) -> None:
    """A server says nothing to an idle connection, except to end it. A ping would cost a round trip."""
    poller = select.poll()
    poller.register(connection, select.POLLIN)
    if poller.poll(0):
        raise exc.DisconnectionError


def _apply_service_settings(connection: Any, _: object) -> None:
    connection.cursor().execute(_SERVICE_SETTINGS)
