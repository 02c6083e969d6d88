"""Supervises the children's tasks from the main process, which no running task can block."""

import logging
import os
import signal
import time
from collections import deque
from contextlib import suppress

from billiard.common import human_status

from depotwise_db.database import Database
from depotwise_db.queue import attempts, registry
from depotwise_db.queue.attempts import Lease
from depotwise_worker.logs import about
from depotwise_worker.shared_state import SharedState, SlotState

log = logging.getLogger(__name__)

_GRACE_SECONDS = 0.9
"""How long a revoked task has to stop by itself before its process is killed."""


class Supervisor:
    """Renews the leases of wanted tasks, ends the others, and reports the tasks whose process dies."""

    def __init__(self, database: Database, shared: SharedState) -> None:
        self._database, self._shared = database, shared
        self._revoked_at: dict[Lease, float] = {}
        self._renewals_stopped: dict[Lease, int] = {}
        self._deaths: deque[tuple[float, Lease, str]] = deque()

    def renew_leases(self) -> None:
        self._report_deaths()
        held = [(lease, state) for state in self._shared.slot_states if (lease := state.lease)]
        wanted = attempts.renew(self._database, [lease for lease, _ in held])
        self._kill_stopped(held)
        now = time.monotonic()
        self._revoked_at = {
            lease: self._revoked_at.get(lease, now) for lease, _ in held if lease not in wanted
        }
        for lease, state in held:
            if lease not in wanted:
                state.revoke(lease)
                if now - self._revoked_at[lease] >= _GRACE_SECONDS:
                    self._kill(state, lease, "it is no longer wanted")

    def note_death(self, index: int, exit_code: int) -> None:
        """Remember the task that a dead child was running."""
        state = self._shared.slot_states[index]
        if (lease := state.lease) and not state.is_revoked:
            self._deaths.append((time.monotonic(), lease, f"its process died: {human_status(exit_code)}"))
        state.release()

    def _report_deaths(self) -> None:
        """A death is the task's failure only if the worker outlives it. A machine that goes ends both."""
        while self._deaths and time.monotonic() - self._deaths[0][0] >= registry.RENEWAL_SECONDS:
            _, lease, error = self._deaths[0]
            job_id = attempts.report_death(self._database, lease, error)
            log.warning("%s", error, extra=about(job_id, lease.task_id))
            self._deaths.popleft()

    def _kill_stopped(self, held: list[tuple[Lease, SlotState]]) -> None:
        """This counts renewals and not seconds, which also pass while the whole worker is frozen."""
        self._renewals_stopped = {
            lease: self._renewals_stopped.get(lease, 0) + 1 for lease, state in held if not state.is_running()
        }
        for lease, state in held:
            if self._renewals_stopped.get(lease, 0) * registry.RENEWAL_SECONDS >= registry.LEASE_SECONDS:
                self._kill(state, lease, "it has been stopped for too long")

    def _kill(self, state: SlotState, lease: Lease, reason: str) -> None:
        pid = state.pid
        if state.lease == lease and state.is_alive():
            log.info("killing its process, as %s", reason, extra=about(task=lease.task_id))
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
