"""The main process's watch over its children's tasks, which works whatever a task is doing."""

import logging
import os
import signal
import threading
import time
from contextlib import suppress

from billiard.common import human_status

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

    def __init__(self, database: Database, roster: Roster) -> None:
        self._database, self._roster = database, roster
        self._revoked_at: dict[Lease, float] = {}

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

    def report_death(self, index: int, exit_code: int) -> None:
        """Count a child's end against its task, if it had one that was wanted. This does not wait."""
        seat = self._roster.seats[index]
        if (lease := seat.lease) and not seat.is_revoked:
            error = f"its process died: {human_status(exit_code)}"
            threading.Thread(target=self._report, args=(lease, error), daemon=True).start()
        seat.release()

    def _report(self, lease: Lease, error: str) -> None:
        # Without the database, the lease runs out instead.
        with suppress(DatabaseError):
            job_id = attempts.report_death(self._database, lease, error)
            log.warning("%s", error, extra=about(job_id, lease.task_id))

    def _kill(self, seat: Seat, lease: Lease) -> None:
        pid = seat.pid
        if seat.lease == lease and seat.is_alive():
            log.info("killing its process, as it is no longer wanted", extra=about(task=lease.task_id))
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
