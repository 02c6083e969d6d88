"""The use of a home's servers by one process."""

import fcntl
import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self

import psycopg2

from depotwise.embedded import postgres, server_log, valkey
from depotwise.embedded.layout import Layout, make_private
from depotwise.embedded.locks import is_free, is_shared, try_lock
from depotwise.embedded.sharing import Share
from depotwise_solver.errors import DepotwiseError

_POLL_SECONDS = 0.01
_PATIENCE_SECONDS = 120
_SILENT_SECONDS = 10
_SECONDS_TO_CRASH = 0.5

_log = logging.getLogger(__name__)


class ServerError(DepotwiseError):
    """The embedded servers could not be started."""


class Servers:
    """Keeps the servers of a home running inside a `with` block.

    Any number of processes may do so at once. The first starts the servers, and they stop when the last
    has left or died.
    """

    def __init__(self, home: str | os.PathLike[str]) -> None:
        self._layout = Layout(Path(os.path.realpath(home)) / "servers")
        self._users_lock: BinaryIO | None = None
        self.database_url = postgres.url(self._layout)
        self.broker_url = valkey.url(self._layout)

    def __enter__(self) -> Self:
        try:
            self._join()
            self.ensure_running()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._users_lock is None:
            return
        # Closing alone would leave the lock with any process that was forked from this one.
        fcntl.flock(self._users_lock, fcntl.LOCK_UN)
        self._users_lock.close()
        self._users_lock = None
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self._are_stopping() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)

    def ensure_running(self) -> None:
        """Return once both servers answer, starting them if nothing else does."""
        try:
            if not self._are_ready():
                self._wait_for_start()
        except OSError as error:
            raise ServerError(f"the embedded servers did not start: {error}") from error

    def share(self) -> Share:
        """Keep the home's scheduler and worker running, if a command starts any."""
        return Share(self._layout)

    def _wait_for_start(self) -> None:
        """A server that ends is reported at once. One that recovers from a crash may take any time."""
        log, keeper, reports, is_announced = self._layout.log, None, 0, False
        began = progressed = time.monotonic()
        earlier = _last_written(log)
        while not (self._are_ready() and self._survive_a_client()):
            with self._layout.running_lock.open("ab") as lock:
                have_ended = try_lock(lock)
                text = server_log.read(log) if _last_written(log) != earlier else ""
                if have_ended and (server_log.GIVING_UP in text or (keeper and keeper.wait())):
                    raise ServerError(self._report("did not start", text or "nothing. Is the disk full?"))
                if have_ended:
                    keeper = self._start_keeper(lock)
            now, reported, reports = time.monotonic(), reports, server_log.reports_of_progress(text)
            progressed = now if reports > reported else progressed
            if now - progressed > _PATIENCE_SECONDS:
                raise ServerError(self._report("do not answer", server_log.read(log)))
            if now - began > _SILENT_SECONDS and not is_announced:
                is_announced = True
                _log.warning("Still waiting: %s", self._report("are not ready", server_log.read(log)))
            time.sleep(_POLL_SECONDS)

    def _report(self, state: str, logged: str) -> str:
        heading = f"the embedded servers {state}; {self._layout.log} says:"
        return "\n  ".join([heading, *server_log.telling_lines(logged)])

    def _join(self) -> None:
        home = self._layout.folder.parent
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            make_private(self._layout.folder)
            self._users_lock = self._layout.users_lock.open("ab")
            fcntl.flock(self._users_lock, fcntl.LOCK_SH)
        except OSError as error:
            raise ServerError(f"cannot use {home} as DEPOTWISE_HOME: {error.strerror or error}") from error

    def _start_keeper(self, lock: BinaryIO) -> subprocess.Popen[bytes]:
        self._layout.log.unlink(missing_ok=True)
        with self._layout.log.open("ab") as log:
            keeper = subprocess.Popen(
                [sys.executable, "-Pm", "depotwise.embedded.keeper", self._layout.folder, str(lock.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd="/",
                pass_fds=[lock.fileno()],
                start_new_session=True,
            )
        # The keeper may outlive this use of the servers, and must not linger as a zombie then.
        threading.Thread(target=keeper.wait, daemon=True).start()
        return keeper

    def _are_ready(self) -> bool:
        layout = self._layout
        return not is_free(layout.running_lock) and postgres.is_ready(layout) and valkey.is_ready(layout)

    def _survive_a_client(self) -> bool:
        """Some damage ends Postgres just after it is ready. If it only refuses clients, it tells them why."""
        with suppress(psycopg2.Error):
            psycopg2.connect(self.database_url, connect_timeout=_SILENT_SECONDS).close()
            return True
        time.sleep(_SECONDS_TO_CRASH)
        return self._are_ready()

    def _are_stopping(self) -> bool:
        return not is_free(self._layout.running_lock) and not is_shared(self._layout.users_lock)


def _last_written(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns
    return None
