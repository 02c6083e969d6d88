"""Supervises the children's tasks from the main process, which no running task can block."""

import logging
import os
import signal
import threading
import time
from contextlib import suppress

from billiard.common import human_status

from depotwise_db.database import Database
from depotwise_db.errors import DatabaseError
from depotwise_db.queue import attempts
from depotwise_db.queue.attempts import Lease
from depotwise_worker.logs import about
from depotwise_worker.shared_state import SharedState, SlotState

log = logging.getLogger(__name__)

_GRACE_SECONDS = 0.9
"""How long a revoked task has to stop by itself before its process is killed."""


class Supervisor:
    """Renews the leases of wanted tasks, and ends the others."""

    def __init__(self, database: Database, shared: SharedState) -> None:
        self._database, self._shared = database, shared
        self._revoked_at: dict[Lease, float] = {}

    def renew_leases(self) -> None:
        held = [(lease, state) for state in self._shared.slot_states if (lease := state.lease)]
        idle = [lease.task_id for lease, state in held if not state.is_running()]
        wanted = attempts.renew(self._database, [lease for lease, _ in held], idle)
        now = time.monotonic()
        self._revoked_at = {
            lease: self._revoked_at.get(lease, now) for lease, _ in held if lease not in wanted
        }
        for lease, state in held:
            if lease not in wanted:
                state.revoke(lease)
                if now - self._revoked_at[lease] >= _GRACE_SECONDS:
                    self._kill(state, lease)

    def report_death(self, index: int, exit_code: int) -> None:
        """Record a failure, in the background, for the task that a dead child was running."""
        state = self._shared.slot_states[index]
        if (lease := state.lease) and not state.is_revoked:
            error = f"its process died: {human_status(exit_code)}"
            threading.Thread(target=self._report, args=(lease, error), daemon=True).start()
        state.release()

    def _report(self, lease: Lease, error: str) -> None:
        # Without the database, the lease runs out instead.
        with suppress(DatabaseError):
            job_id = attempts.report_death(self._database, lease, error)
            log.warning("%s", error, extra=about(job_id, lease.task_id))

    def _kill(self, state: SlotState, lease: Lease) -> None:
        pid = state.pid
        if state.lease == lease and state.is_alive():
            log.info("killing its process, as it is no longer wanted", extra=about(task=lease.task_id))
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
