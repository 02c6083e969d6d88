"""The process that runs a home's servers for as long as any other process uses them.

No command owns the servers, so none can pull them from under another, and none can leave them behind.
"""

import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from types import ModuleType

from depotwise.embedded import postgres, valkey
from depotwise.embedded.layout import Layout, make_private
from depotwise.embedded.locks import try_lock
from depotwise.embedded.server_log import GIVING_UP

_POLL_SECONDS = 0.05
_SECONDS_BETWEEN_LAUNCHES = 1.0
_SECONDS_OF_A_STEADY_RUN = 1.0
_MOST_FAILED_LAUNCHES = 3


class _Server:
    """A process of the module `postgres` or `valkey`, launched again if it ends after a steady run."""

    _ready_at: float | None

    def __init__(self, kind: ModuleType, layout: Layout, lock: int) -> None:
        self._kind, self._layout, self._lock = kind, layout, lock
        self._is_first, self._failures = True, 0
        self._launch()

    def revive(self) -> None:
        now, status = time.monotonic(), self._process.poll()
        if status is None:
            if self._ready_at is None and self._kind.is_ready(self._layout):
                self._ready_at = now
            self._is_steady = self._ready_at is not None and now - self._ready_at > _SECONDS_OF_A_STEADY_RUN
        elif now - self._launched_at > _SECONDS_BETWEEN_LAUNCHES:
            self._count_failure(status)
            self._launch()

    def close(self) -> None:
        self._process.send_signal(self._kind.STOP_SIGNAL)
        self._process.wait()

    def _launch(self) -> None:
        self._process = self._kind.launch(self._layout, self._lock)
        self._launched_at = time.monotonic()
        self._ready_at = None
        self._is_steady = False

    def _count_failure(self, status: int) -> None:
        was_stopped = status in (-signal.SIGKILL, -signal.SIGTERM) or (status == 0 and self._ready_at)
        self._failures = 0 if self._is_steady or was_stopped else self._failures + 1
        cause = f"with status {status}" if status >= 0 else f"on signal {-status}"
        message = f"{self._kind.NAME} ended {cause} as it started. {self._kind.remedy(self._layout)}"
        if self._failures and self._is_first:
            raise OSError(message)
        # A later launch may only have met the remains of a killed server, so another keeper may try.
        if self._failures == _MOST_FAILED_LAUNCHES:
            sys.exit(message)
        self._is_first = False


def keep(layout: Layout, running_lock: int) -> None:
    """Run the servers until the last user has left. A newcomer then waits until they have stopped."""
    with layout.users_lock.open("ab") as users, ExitStack() as cleanup:
        make_private(layout.sockets)
        cleanup.callback(shutil.rmtree, layout.sockets, ignore_errors=True)
        postgres.prepare(layout, running_lock)
        servers = [
            cleanup.enter_context(closing(_Server(kind, layout, running_lock))) for kind in (postgres, valkey)
        ]
        while not try_lock(users):
            time.sleep(_POLL_SECONDS)
            for server in servers:
                server.revive()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        keep(Layout(Path(sys.argv[1])), int(sys.argv[2]))
    except (OSError, subprocess.SubprocessError) as error:
        sys.exit(f"{GIVING_UP}{error}")
