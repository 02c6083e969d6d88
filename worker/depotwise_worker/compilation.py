"""Gets kernels into the slots before a job starts, so that no job's clock pays for them.

The first sets are compiled before the pool forks. Any other is compiled when a job first needs it: into
the cache, by a process of its own, while the slots go on working. Then each slot loads it from there.
"""

import logging
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache

from depotwise_solver.plans.kernel_sets import kernel_sets, method_and_parts, warm_up
from depotwise_solver.plans.methods import METHODS
from depotwise_worker.logs import AS_IT_IS
from depotwise_worker.shared_state import SharedState, SlotState

log = logging.getLogger(__name__)

_SILENT_SECONDS = 3.0
_POLL_SECONDS = 0.05
_MESSAGE = "Compiling the kernels of %s. This happens only once, and may take a minute."
_COMPILE = "import importlib, sys; importlib.import_module(sys.argv[1]).warm_up(*sys.argv[2:])"

_warm_up = cache(warm_up)


class Compiler:
    """Compiles sets of kernels for the main process, and announces them."""

    def __init__(self, shared: SharedState, on_offer: Callable[[], None]) -> None:
        self._shared, self._on_offer = shared, on_offer
        self._process: subprocess.Popen[str] | None = None
        self._unknown: set[str] = set()
        self.wanted: Sequence[str] = ()

    def compile_here(self, names: Sequence[str]) -> None:
        with _announced_if_slow(", ".join(dict.fromkeys(method_and_parts(name)[0] for name in names))):
            for name in names:
                _warm_up(name)
                self._shared.compiled.add(name)
                self._shared.offered.add(name)

    def compile_next(self) -> None:
        """Compile the most urgent of the wanted sets, and offer it once the slots have it."""
        for name in self.wanted:
            if name in kernel_sets() and name not in self._shared.offered.names():
                self._offer(name)
                return
            if name not in kernel_sets() and name not in self._unknown:
                self._unknown.add(name)
                log.warning("this release has no kernels %s, and leaves their jobs to other workers", name)

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()

    def _offer(self, name: str) -> None:
        """A set that does not compile is offered too, so that its jobs fail with the cause."""
        if self._compile_in_subprocess(name):
            self._shared.compiled.add(name)
            slots = self._shared.slot_states[: self._shared.slots]
            while any(state.is_running() and name not in state.loaded.names() for state in slots):
                time.sleep(_POLL_SECONDS)
        self._shared.offered.add(name)
        log.info("ready for %s", name)
        self._on_offer()

    def _compile_in_subprocess(self, name: str) -> bool:
        method, parts = method_and_parts(name)
        command = [sys.executable, "-Pc", _COMPILE, METHODS[method], *parts]
        with _announced_if_slow(name):
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
            )
            last_line = self._process.communicate()[1].strip().rpartition("\n")[2]
        if status := self._process.returncode:
            log.warning("compiling %s ended with status %d: %s", name, status, last_line)
        return status == 0


class Loader:
    """Loads compiled sets of kernels from the cache into a slot."""

    def __init__(self, shared: SharedState, state: SlotState) -> None:
        self._shared, self._state = shared, state
        self._lock = threading.Lock()

    def load_all(self) -> None:
        self.load(self._shared.compiled.names())

    def load(self, names: Sequence[str]) -> None:
        for name in names:
            self._load(name)

    def _load(self, name: str) -> None:
        if name in self._shared.compiled.names() and name not in self._state.loaded.names():
            with self._lock:
                # A task meets the same failure, and reports it.
                with suppress(Exception):
                    _warm_up(name)
                self._state.loaded.add(name)


@contextmanager
def _announced_if_slow(name: str) -> Iterator[None]:
    message = threading.Timer(_SILENT_SECONDS, log.warning, [_MESSAGE, name], {"extra": AS_IT_IS})
    message.daemon = True
    message.start()
    try:
        yield
    finally:
        message.cancel()
