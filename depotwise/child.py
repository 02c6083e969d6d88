"""A scheduler or worker that runs as a child of this process, and outlives it only while others need it."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING

from depotwise_solver.errors import DepotwiseError

if TYPE_CHECKING:
    from depotwise.embedded.sharing import Share

_LOCK_VARIABLE = "_DEPOTWISE_NEEDED_LOCK"
_SECONDS_TO_STOP = 10
_SECONDS_TO_STOP_ORPHANED = 2
_SECONDS_OF_A_STEADY_RUN = 30
_MOST_FAILURES = 3

_log = logging.getLogger(__name__)


class VacancyFilledError(Exception):
    """Another command has started the home's scheduler or worker."""


class Child:
    """Runs `depotwise ARGUMENTS` in a process group of its own, out of the reach of Ctrl-C.

    With a `share`, it is its home's one such process, and `VacancyFilledError` says that there is another.
    """

    def __init__(
        self, arguments: Sequence[str], variables: Mapping[str, str], share: "Share | None" = None
    ) -> None:
        self._role, self._share = arguments[0], share
        self._command = [sys.executable, "-Pm", "depotwise", *arguments, "--attached"]
        self._environment = {**os.environ, **variables, _LOCK_VARIABLE: str(share.lock) if share else ""}
        self._failures = 0
        self._launch()

    @property
    def pid(self) -> int:
        return self._process.pid

    def revive(self) -> None:
        """Launch the process again if it has ended, unless it keeps failing."""
        status = self._process.poll()
        if status is None:
            return
        self._clear_away()
        failed = status > 0 and time.monotonic() - self._launched_at < _SECONDS_OF_A_STEADY_RUN
        self._failures = self._failures + 1 if failed else 0
        cause = f"with status {status}" if status >= 0 else f"on signal {-status}"
        if self._failures >= _MOST_FAILURES:
            raise DepotwiseError(f"the {self._role} ended {cause}, {self._failures} times in a row")
        _log.warning("The %s ended %s; starting another", self._role, cause)
        self._launch()

    def leave_to_others(self) -> None:
        """Let a shared process run until no command needs it. Any other is stopped."""
        if self._share is None or self._process.stdin is None:
            stop_all([self])
            return
        # Closing alone would leave the pipe open in any process that was forked from this one.
        with contextlib.suppress(BrokenPipeError), self._process.stdin as pipe:
            pipe.write("\n")
        threading.Thread(target=self._process.wait, daemon=True).start()

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def wait_until_stopped(self) -> None:
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_STOP)
        finally:
            self._clear_away()

    def _launch(self) -> None:
        with self._share.vacancy(self._role) if self._share else contextlib.nullcontext() as lock:
            if self._share and lock is None:
                raise VacancyFilledError
            self._process = subprocess.Popen(
                self._command,
                env=self._environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                pass_fds=[lock.fileno()] if lock else [],
                start_new_session=True,
            )
        self._launched_at = time.monotonic()
        self._relay = threading.Thread(target=_relay, args=[self._process.stdout], daemon=True)
        self._relay.start()

    def _clear_away(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self._process.wait()
        if self._process.stdin is not None:
            self._process.stdin.close()
        self._relay.join(timeout=1)


def stop_all(children: Iterable[Child]) -> None:
    """Stop children side by side. An interrupt ends the wait for one, and still leaves none behind."""
    with contextlib.ExitStack() as waits:
        for child in children:
            child.ask_to_stop()
            waits.callback(child.wait_until_stopped)


def stop_when_orphaned() -> None:
    """In a child: stop when standard input ends, as it does however the parent dies.

    A shared child first waits until no other command needs it.
    """

    def watch() -> None:
        os.read(0, 1)
        with contextlib.ExitStack() as held:
            if lock := os.environ.get(_LOCK_VARIABLE):
                from depotwise.embedded.sharing import once_unneeded

                # Nobody needs the processes of a home that has been deleted.
                with contextlib.suppress(OSError):
                    held.enter_context(once_unneeded(Path(lock)))
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(_SECONDS_TO_STOP_ORPHANED)
            os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def _relay(output: IO[str]) -> None:
    with output:
        for line in output:
            _log.warning("%s", line.rstrip(), extra={"relayed": True})
