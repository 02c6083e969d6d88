"""The servers, scheduler and workers as this process sees them, whoever runs them."""

import logging
import os
import socket
import weakref
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing, nullcontext, suppress
from typing import TYPE_CHECKING

from depotwise.child import Child, VacancyFilledError, stop_all
from depotwise.cores import usable_cores
from depotwise.endpoints import Endpoints
from depotwise_db import Process, Store

if TYPE_CHECKING:
    from depotwise.embedded.sharing import Share

_log = logging.getLogger(__name__)


class Stack:
    """A connection to the store, and the children started on demand. Closing it closes the endpoints."""

    def __init__(self, endpoints: Endpoints, slots: int | None = None) -> None:
        self._endpoints, self._slots = endpoints, slots
        self._children = _Children(endpoints)
        self._fills_gaps = False
        with ExitStack() as cleanup:
            cleanup.enter_context(closing(endpoints))
            self.store = cleanup.enter_context(Store.open(endpoints.database_url))
            cleanup.callback(self._children.close)
            self._finalizer = weakref.finalize(self, _close_in_owner, cleanup.pop_all(), os.getpid())

    def start_scheduler(self, *options: str) -> None:
        self._children.start("a scheduler", "scheduler", *options)

    def start_worker(self, *options: str) -> None:
        slots = self._slots or usable_cores()
        self._children.start(
            "a worker" if slots == 1 else f"{slots} workers", "worker", f"--concurrency={slots}", *options
        )

    def provide_for(self, kernels: Sequence[str]) -> None:
        """From now on, run whatever a job with these kernels needs and no other process provides."""
        self._children.join_others()
        self._fills_gaps = True
        running = self._live_slots()
        if running and self._slots not in (None, running):
            _log.warning("Using the %d running workers, not starting %d", running, self._slots)
        self._fill_gaps(kernels)

    def tend(self, kernels: Sequence[str]) -> None:
        """Keep a job with these kernels moving, as far as that is this process's business.

        A home in which nothing runs has nobody else to do it. Outside servers are their operator's to staff.
        """
        self.revive()
        self._children.join_others()
        if not self._fills_gaps and self._endpoints.database_is_embedded and not _living(self._processes()):
            self._fills_gaps = True
        if self._fills_gaps:
            self._fill_gaps(kernels)

    def revive(self) -> None:
        """Replace the embedded servers and the children, where they have died."""
        self._endpoints.revive()
        self._children.revive()

    def is_ready(self) -> bool:
        """Whether every child has reported that it takes work."""
        pids = ready_on_this_host(self._processes())
        return all(child.pid in pids for child in self._children.by_role.values())

    def close(self) -> None:
        self._finalizer()

    def _fill_gaps(self, kernels: Sequence[str]) -> None:
        if not self._live_slots():
            self.start_worker(*(f"--kernels={name}" for name in kernels))
        if not _living(self.store.schedulers()):
            self.start_scheduler()

    def _live_slots(self) -> int:
        return sum(worker.slots for worker in _living(self.store.workers()))

    def _processes(self) -> list[Process]:
        return [*self.store.schedulers(), *self.store.workers()]


class _Children:
    """The scheduler and the worker that a stack has started."""

    def __init__(self, endpoints: Endpoints) -> None:
        self._endpoints = endpoints
        self._share: Share | None = None
        self.by_role: dict[str, Child] = {}

    def join_others(self) -> None:
        """From now on, share children with the other commands of the home."""
        self._share = self._share or self._endpoints.share()

    def start(self, description: str, role: str, *options: str) -> None:
        if role not in self.by_role:
            with suppress(VacancyFilledError):
                self.by_role[role] = Child([role, *options], self._endpoints.variables(), self._share)
                _log.info("Starting %s", description)

    def revive(self) -> None:
        for role, child in list(self.by_role.items()):
            try:
                child.revive()
            except VacancyFilledError:
                del self.by_role[role]

    def close(self) -> None:
        with self._share.giving_up() if self._share else nullcontext(True) as is_last:
            if is_last:
                stop_all(self.by_role.values())
            else:
                for child in self.by_role.values():
                    child.leave_to_others()


def ready_on_this_host(processes: Iterable[Process]) -> set[int]:
    """The process ids of those that run here, and take work."""
    return {live.pid for live in _living(processes) if live.ready and live.host == socket.gethostname()}


def _close_in_owner(cleanup: ExitStack, owner: int) -> None:
    """A fork of the user's program inherits the finalizer, but not the right to stop anything."""
    if os.getpid() == owner:
        cleanup.close()


def _living(processes: Iterable[Process]) -> list[Process]:
    """A killed process stays listed for some seconds, but on this host we can know better."""
    return [process for process in processes if process.host != socket.gethostname() or _exists(process.pid)]


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True
