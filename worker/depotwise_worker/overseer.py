"""The main process's watch over its children's tasks, which works whatever a task is doing."""

import logging
import os
import signal
import threading
import time
from contextlib import suppress
from uuid import UUID

from depotwise_db import attempts
from depotwise_db.attempts import Lease
from depotwise_db.database import Database
from depotwise_db.errors import DatabaseError
from depotwise_worker.logs import about
from depotwise_worker.roster import Roster, Seat

log = logging.getLogger(__name__)

_GRACE_SECONDS = 0.9
"""For a task to notice that it is no longer wanted. Its process and loaded kernels are then kept."""


class Overseer:
    """Renews the leases of wanted tasks, and ends the others."""

    def __init__(self, database: Database, worker_id: UUID, roster: Roster) -> None:
        self._database, self._worker_id, self._roster = database, worker_id, roster
        self._revoked_at: dict[Lease, float] = {}
        self._killed: set[int] = set()

    def inspect(self) -> None:
        held = [(lease, seat) for seat in self._roster.seats if (lease := seat.lease)]
        idle = [lease.task_id for lease, seat in held if not seat.is_awake()]
        wanted = attempts.renew(self._database, [lease for lease, _ in held], idle)
        now = time.monotonic()
        self._revoked_at = {
            lease: self._revoked_at.get(lease, now) for lease, _ in held if lease not in wanted
        }
        for lease, seat in held:
            if lease not in wanted:
                seat.revoke(lease)
                if now - self._revoked_at[lease] >= _GRACE_SECONDS:
                    self._kill(seat, lease)

    def report_crash(self, task_id: int, cause: str) -> None:
        """Count a child's death against its task. This does not wait for the database."""
        if task_id in self._killed:
            self._killed.remove(task_id)
        else:
            threading.Thread(target=self._report, args=(task_id, cause), daemon=True).start()

    def _report(self, task_id: int, cause: str) -> None:
        # Without the database, the lease runs out instead.
        with suppress(DatabaseError):
            error = f"its process died: {cause}"
            job_id = attempts.report_crash(self._database, task_id, self._worker_id, error)
            log.warning("%s", error, extra=about(job_id, task_id))

    def _kill(self, seat: Seat, lease: Lease) -> None:
        pid = seat.pid
        if seat.lease == lease and seat.is_alive():
            log.info("killing its process, as it is no longer wanted", extra=about(task=lease.task_id))
            self._killed.add(lease.task_id)
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
