"""Ends the requests that a database leaves unanswered.

TCP's own timeouts do not notice a link that has failed behind a proxy, a pooler or a load balancer, and
libpq has no timeout for a request. A fixed one would also end statements that are only slow.
"""

import math
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import psycopg2
from psycopg2.extensions import cursor

SILENCE_SECONDS = 10.0

_TICK_SECONDS = 0.5
_IS_AT_WORK = """
    SELECT FROM pg_stat_activity
    WHERE application_name = current_setting('application_name') AND datname = current_database()
        AND state = 'active' AND wait_event_type IS DISTINCT FROM 'Client'
        AND query_start < now() - make_interval(secs => %s)
"""


@dataclass(eq=False)
class _Request:
    link: socket.socket
    silence: float = 0.0
    """Counted in ticks, so the time for which this process itself stood still is left out."""
    is_cut: bool = False

    def cut(self) -> None:
        self.is_cut = True
        with suppress(OSError):
            self.link.shutdown(socket.SHUT_RDWR)


class Watchdog:
    """Cuts a silent connection, unless a new one shows that the server is still at work."""

    def __init__(self, connect: Callable[[], Any], on_cut: Callable[[], None]) -> None:
        self._connect, self._on_cut = connect, on_cut
        self._requests: set[_Request] = set()
        self._lock = threading.Lock()
        self._is_ticking = False

    @contextmanager
    def watching(self, connection: Any) -> Iterator[_Request]:
        with _link_of(connection) as link:
            request = _Request(link)
            try:
                with self._lock:
                    self._requests.add(request)
                    if not self._is_ticking:
                        threading.Thread(target=self._tick, name="watchdog", daemon=True).start()
                        self._is_ticking = True
                yield request
            except psycopg2.Error:
                if not request.is_cut:
                    raise
                self._on_cut()
                raise psycopg2.OperationalError(f"no answer within {SILENCE_SECONDS:g} s") from None
            finally:
                with self._lock:
                    self._requests.discard(request)

    def _tick(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            with self._lock:
                requests, self._is_ticking = list(self._requests), bool(self._requests)
            if not requests:
                return
            for request in requests:
                request.silence += _TICK_SECONDS
            if any(request.silence > SILENCE_SECONDS for request in requests):
                self._judge(requests, self._server_is_at_work())

    def _judge(self, requests: list[_Request], is_at_work: bool) -> None:
        with self._lock:
            for request in self._requests.intersection(requests):
                if request.silence > SILENCE_SECONDS:
                    request.silence = 0
                    if not is_at_work:
                        request.cut()

    def _server_is_at_work(self) -> bool:
        with suppress(psycopg2.Error):
            connection = self._connect()
            with _link_of(connection) as link:
                timeout = threading.Timer(SILENCE_SECONDS / 2, _Request(link).cut)
                timeout.start()
                try:
                    (asking := connection.cursor()).execute(_IS_AT_WORK, [SILENCE_SECONDS / 2])
                    return asking.rowcount > 0
                finally:
                    timeout.cancel()
                    connection.close()
        return False


class WatchedCursor(cursor):  # type: ignore[misc]
    """Every statement goes through one of these, also those of SQLAlchemy and Alembic."""

    def __init__(self, watchdog: Watchdog, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._watchdog = watchdog

    def execute(self, *arguments: Any) -> None:
        with self._watchdog.watching(self.connection):
            super().execute(*arguments)

    def copy_expert(self, sql: str | bytes, file: Any) -> None:
        with self._watchdog.watching(self.connection) as request:
            super().copy_expert(sql, _WatchedFile(file, request))


@dataclass(frozen=True)
class _WatchedFile:
    """Each piece of a COPY that gets through is a sign of life."""

    file: Any
    request: _Request

    def read(self, size: int) -> bytes:
        # While the next rows are being made, it is the server that waits.
        self.request.silence = -math.inf
        try:
            return self.file.read(size)
        finally:
            self.request.silence = 0

    def write(self, data: bytes) -> None:
        self.request.silence = 0
        self.file.write(data)


def _link_of(connection: Any) -> socket.socket:
    """A copy of its socket. libpq may close its own at any moment, and the number then goes to another."""
    return socket.socket(fileno=os.dup(connection.fileno()))
