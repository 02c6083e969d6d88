"""A pool of connections, with the driver's errors turned into Depotwise's.

SQLAlchemy describes and migrates the schema, but the queries go straight to psycopg2. Importing SQLAlchemy
would double the time of `depotwise status`, and add a third of a second to the start of every process.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

import psycopg2
from psycopg2.extras import register_uuid

from depotwise_db.errors import DatabaseError, UnavailableError
from depotwise_db.session import Session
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


class Database:
    """Threads may share it. It connects on first use, and again after the server's restart.

    A `service` is the id of a scheduler or worker. It repeats a few statements for hours, so it prepares
    them, and its connections bear its id, so that others can close them if it freezes.
    """

    def __init__(
        self, url: str, connections: int = 4, connect_timeout: float = 5, service: UUID | None = None
    ) -> None:
        self.name = hide_password(url)
        self._options = {"connect_timeout": math.ceil(connect_timeout)} | _DEFAULT_OPTIONS
        self._options |= connection_options(url)
        self._service = service is not None
        if self._service:
            self._options["application_name"] = f"depotwise {service}"
        self._permits = threading.Semaphore(connections)
        self._idle: list[Session] = []
        self._idle_lock = threading.Lock()

    def run(self, sql: str, /, **parameters: object) -> list[Any]:
        """Run and commit one statement."""
        with self.session() as session:
            return session.run(sql, **parameters)

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        with self.session() as session, session.transaction():
            yield session

    @contextmanager
    def session(self) -> Iterator[Session]:
        with self._permits, self.translating_errors():
            session = self._take_idle() or self._new_session()
            try:
                yield session
            except BaseException:
                session.connection.close()
                raise
            with self._idle_lock:
                self._idle.append(session)

    def connect(self) -> Any:
        """Return a psycopg2 connection outside the pool, for the caller to close."""
        with self.translating_errors():
            return psycopg2.connect(**self._options)

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        try:
            yield
        except psycopg2.Error as error:
            raise self.translated(error) from None

    def translated(self, error: BaseException) -> DatabaseError:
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

    def close(self) -> None:
        while session := self._take_idle():
            session.connection.close()

    def _take_idle(self) -> Session | None:
        with self._idle_lock:
            while self._idle:
                session = self._idle.pop()
                if session.is_reusable():
                    return session
                session.connection.close()
        return None

    def _new_session(self) -> Session:
        session = Session(self.connect(), prepare=self._service)
        register_uuid(conn_or_curs=session.connection)
        if self._service:
            session.command(_SERVICE_SETTINGS)
        return session
