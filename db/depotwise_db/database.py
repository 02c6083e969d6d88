"""SQLAlchemy's engine and pool, with the driver's errors turned into Depotwise's."""

import math
import random
import select
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any
from uuid import UUID

import psycopg2
from sqlalchemy import Connection, Executable, create_engine, event, exc, text

from depotwise_db.errors import DatabaseError, UnavailableError
from depotwise_db.urls import connection_options, hide_password
from depotwise_db.watchdog import Watchdog, WatchedCursor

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
IS_DIRECT = "pg_backend_pid() = %s"
"""SQL that takes the process id which a connection was greeted with. A pooler greets with one of its own."""
# The server then drops the connections of a lost machine. Behind a pooler they would be other clients' too.
_KEEP_ALIVE = f"""
    SELECT set_config('tcp_keepalives_idle', '5', false), set_config('tcp_keepalives_interval', '2', false),
        set_config('tcp_keepalives_count', '3', false)
    WHERE {IS_DIRECT}
"""
_BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED; {} SELECT pg_backend_pid(), now()"
# This keeps a frozen process from holding its row locks for ever.
_SERVICE_TIMEOUT = "SET LOCAL idle_in_transaction_session_timeout = '30s';"
_END_ABANDONED = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE (pid, xact_start) = (%s, %s)"
# A failure to connect has no SQLSTATE.
_FULL_SERVER = ("too many clients", "too many connections", "connection slots are reserved")
_SECONDS_FOR_A_PLACE, _LONGEST_PAUSE = 30, 0.3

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
    them if it freezes. Nothing relies on a session, so a pooler may give each transaction another.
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
            max_overflow=-1,
            pool_use_lifo=True,
            pool_reset_on_return=None,
        )
        # The pool's own limit starts anew at `close`, and wakes nobody when a thread fails to connect.
        self._turns = threading.Semaphore(connections)
        self._watchdog = Watchdog(self._open, on_cut=self.close)
        self._begin = _BEGIN.format("" if service is None else _SERVICE_TIMEOUT)
        self._abandoned: deque[tuple[object, ...]] = deque()
        event.listen(self._engine, "checkout", _reject_if_closed)
        if service is not None:
            self._options["application_name"] = f"depotwise {service}"

    def run(self, statement: Executable | str, /, **parameters: object) -> Sequence[Any]:
        """Run and commit one statement."""
        with self.session() as session:
            return session.run(statement, **parameters)

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        with self.session() as session:
            identity = tuple(session.run(self._begin)[0])
            try:
                with self.translating_errors():
                    yield session
                    session.run("COMMIT")
            except UnavailableError:
                # The server may never hear that the connection has ended, and would keep its locks.
                self._abandoned.append(identity)
                raise

    @contextmanager
    def session(self) -> Iterator[Session]:
        with self._turns, self.translating_errors(), self._engine.connect() as connection:
            try:
                self._end_abandoned(connection)
                yield Session(connection)
            except BaseException:
                # Closing rolls back without waiting for the server, even in the middle of a COPY.
                connection.invalidate()
                raise

    def connect(self) -> Any:
        """Return a psycopg2 connection outside the pool, for the caller to close."""
        with self.translating_errors():
            connection = self._open_when_there_is_room()
            connection.cursor_factory = partial(WatchedCursor, self._watchdog)
            connection.cursor().execute(_KEEP_ALIVE, [connection.get_backend_pid()])
            return connection

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        try:
            yield
        except (psycopg2.Error, exc.DBAPIError) as error:
            raise self._translated(getattr(error, "orig", error)) from None

    def close(self) -> None:
        """Close the idle connections. A later request opens a new one."""
        self._engine.dispose()

    def _open(self) -> Any:
        connection = psycopg2.connect(**self._options)
        connection.autocommit = True
        return connection

    def _open_when_there_is_room(self) -> Any:
        deadline = time.monotonic() + _SECONDS_FOR_A_PLACE
        while True:
            try:
                return self._open()
            except psycopg2.OperationalError as error:
                if time.monotonic() > deadline or not any(words in str(error) for words in _FULL_SERVER):
                    raise
            time.sleep(random.uniform(0, _LONGEST_PAUSE))

    def _end_abandoned(self, connection: Connection) -> None:
        for identity in list(self._abandoned):
            connection.exec_driver_sql(_END_ABANDONED, identity)
            with suppress(ValueError):
                self._abandoned.remove(identity)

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
