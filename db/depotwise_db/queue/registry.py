"""Which schedulers and workers are alive. Each holds a lease on its row, by the database's clock."""

import os
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from uuid import UUID

from depotwise_db.database import Database
from depotwise_db.queue.notifications import NOTIFY_JOBS

LEASE_SECONDS = 15.0
"""How long after its last heartbeat a process counts as alive, and keeps its tasks."""
RENEWAL_SECONDS = 1.0
SCHEDULER_CONNECTIONS = 8
SLOTS_PER_CONNECTION = 8
"""A worker has one connection, and one more for so many slots."""

LIVE_SLOTS = "(SELECT coalesce(sum(slots), 0) FROM processes WHERE ready AND lease_until > now())"

Role = Literal["scheduler", "worker"]

# The schedulers and the oldest workers keep their connections. A quarter is left to all others.
_RENEW = f"""
    INSERT INTO processes (id, role, host, pid, slots, kernels, ready, lease_until)
    VALUES (:id, :role, :host, :pid, :slots, :kernels, :ready, now() + make_interval(secs => :lease))
    ON CONFLICT (id) DO UPDATE
    SET kernels = excluded.kernels, ready = excluded.ready, seen_at = now(),
        lease_until = excluded.lease_until
    RETURNING 0.75 * current_setting('max_connections')::integer < 1 + slots / {SLOTS_PER_CONNECTION} + (
        SELECT coalesce(sum(
            CASE p.role WHEN 'worker' THEN 1 + p.slots / {SLOTS_PER_CONNECTION}
                ELSE {SCHEDULER_CONNECTIONS} END
        ), 0)
        FROM processes p
        WHERE p.lease_until > now() AND (p.role = 'scheduler' OR p.started_at < processes.started_at)
    ) AS is_crowded
"""
_DEREGISTER = f"""
    WITH gone AS (DELETE FROM processes WHERE id = :id), handed_back AS (
        UPDATE tasks SET state = 'pending', lease_until = NULL WHERE state = 'running' AND worker_id = :id
    )
    SELECT {NOTIFY_JOBS}
"""
_LIVE = """
    SELECT id, host, pid, slots, kernels, ready, started_at, seen_at FROM processes
    WHERE role = :role AND lease_until > now() ORDER BY started_at
"""
# No timeout of the server ends a COPY whose client has stopped sending.
_EVICT = """
    SELECT pg_terminate_backend(pid) AS evicted FROM pg_stat_activity a
    WHERE (datname, usename) = (current_database(), current_user) AND backend_xid IS NOT NULL
        AND xact_start < now() - make_interval(secs => :lease) AND wait_event_type = 'Client'
        AND application_name ~ '^depotwise [-0-9a-f]{36}$' AND NOT EXISTS (
            SELECT FROM processes WHERE a.application_name = 'depotwise ' || id AND lease_until > now()
        )
"""


@dataclass(frozen=True)
class Process:
    """A live scheduler or worker."""

    id: UUID
    host: str
    pid: int
    slots: int
    """How many tasks it runs at once."""
    kernels: tuple[str, ...]
    """The sets of kernels that it has compiled."""
    ready: bool
    """False while it starts."""
    started_at: datetime
    seen_at: datetime


def live_processes(database: Database, role: Role) -> list[Process]:
    rows = database.run(_LIVE, role=role)
    return [Process(**row._asdict() | {"kernels": tuple(row.kernels)}) for row in rows]


def evict_frozen(database: Database) -> int:
    """End the transactions of processes that have lost their leases, to free their locks. Count them."""
    return len(database.run(_EVICT, lease=LEASE_SECONDS))


class Registration:
    """This process's own row in `processes`."""

    def __init__(self, database: Database, process_id: UUID, role: Role, slots: int = 0) -> None:
        self.id = process_id
        self._database = database
        self._row: dict[str, object] = {
            "id": self.id,
            "role": role,
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "slots": slots,
            "kernels": [],
            "ready": False,
        }

    def renew(self) -> bool:
        """Return whether the server has too few connections for this worker to keep its own."""
        return self._database.run(_RENEW, lease=LEASE_SECONDS, **self._row)[0].is_crowded

    def announce_ready(self, kernels: Sequence[str] = ()) -> None:
        self._row.update(kernels=list(kernels), ready=True)
        self.renew()
        self._database.run(f"SELECT {NOTIFY_JOBS}")

    def deregister(self) -> None:
        """Give up this process's jobs and tasks, so that others need not wait for its leases to end."""
        self._database.run(_DEREGISTER, id=self.id)
