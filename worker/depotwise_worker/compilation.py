"""Gets kernels into the slots before a job starts, so that no job's clock pays for them.

The first sets are compiled before the pool forks. Spawned slots inherit nothing, so there the first slot
compiles them, and the others load them from the cache. Any other set is compiled when a job first needs it:
into the cache, by a process of its own, while the slots go on working. Then each slot loads it from there.
"""

import gc
import itertools
import logging
import math
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache

from depotwise_solver.plans.kernel_sets import kernel_sets, method_and_parts, warm_up
from depotwise_solver.plans.methods import METHODS, load_method
from depotwise_worker.logs import AS_IT_IS
from depotwise_worker.shared_state import SharedState, SlotState

log = logging.getLogger(__name__)

_SILENT_SECONDS = 3.0
_POLL_SECONDS = 0.05
_SECONDS_TO_LOAD = 60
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
        self._compile_first_sets(names, _warm_up)

    def compile_in_slots(self, names: Sequence[str], has_ended: Callable[[int], bool]) -> None:
        """Wait until each spawned slot has these sets, or has ended."""

        def is_loaded(index: int, name: str, deadline: float = math.inf) -> bool:
            while name not in self._shared.slot_states[index].loaded.names():
                if has_ended(index) or time.monotonic() > deadline:
                    return False
                time.sleep(_POLL_SECONDS)
            return True

        self._compile_first_sets(names, lambda name: is_loaded(0, name) or _warm_up(name))
        deadline = time.monotonic() + _SECONDS_TO_LOAD
        for index, name in itertools.product(range(self._shared.slots), names):
            is_loaded(index, name, deadline)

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

    def _compile_first_sets(self, names: Sequence[str], compile_one: Callable[[str], object]) -> None:
        with _announced_if_slow(", ".join(dict.fromkeys(method_and_parts(name)[0] for name in names))):
            for name in names:
                compile_one(name)
                self._shared.compiled.add(name)
                self._shared.offered.add(name)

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

    def prepare(self, names: Sequence[str], is_first: bool) -> None:
        """Get the worker's first sets, as far as that needs no waiting. A forked slot has them already."""
        # Imports leave little garbage, and looking for it would take a quarter of their time.
        gc.disable()
        for name in names:
            load_method(method_and_parts(name)[0])
        gc.freeze()
        gc.enable()
        for name in names:
            if is_first or name in self._shared.compiled.names():
                self._load(name)

    def load_all(self) -> None:
        self.load(self._shared.compiled.names())

    def load(self, names: Sequence[str]) -> None:
        for name in names:
            if name in self._shared.compiled.names():
                self._load(name)

    def _load(self, name: str) -> None:
        if name not in self._state.loaded.names():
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
