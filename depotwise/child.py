"""A scheduler or worker that runs as a child of this process, and never outlives it."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import IO

from depotwise_solver.errors import DepotwiseError

_SECONDS_TO_STOP = 10
_SECONDS_TO_STOP_ORPHANED = 2
_SECONDS_OF_A_STEADY_RUN = 30
_MOST_FAILURES = 3

_log = logging.getLogger(__name__)


class Child:
    """Runs `depotwise ARGUMENTS` in a process group of its own, out of the reach of Ctrl-C."""

    def __init__(self, arguments: Sequence[str], variables: Mapping[str, str]) -> None:
        self._role = arguments[0]
        self._command = [sys.executable, "-Pm", "depotwise", *arguments, "--attached"]
        self._environment = {**os.environ, **variables}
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

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def wait_until_stopped(self) -> None:
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_STOP)
        finally:
            self._clear_away()

    def _launch(self) -> None:
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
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
    """In a child: stop when standard input closes, as it does however the parent dies."""

    def watch() -> None:
        while os.read(0, 1):
            pass
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_SECONDS_TO_STOP_ORPHANED)
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def _relay(output: IO[str]) -> None:
    with output:
        for line in output:
            _log.warning("%s", line.rstrip(), extra={"relayed": True})
