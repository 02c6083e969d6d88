"""LISTEN and NOTIFY, which wake schedulers at once. A notification can be lost, so they poll as well."""

import select
import time

from depotwise_db.database import IS_DIRECT, Database

JOBS = "jobs"
"""A job may be able to start, or need a new owner."""
TASKS = "tasks"
"""A task may be ready to publish, or a round be complete."""

# Statements return these, so that a notification is sent only if a row has changed, and only on commit.
NOTIFY_JOBS = f"pg_notify('depotwise', '{JOBS}')"
NOTIFY_TASKS = f"pg_notify('depotwise', '{TASKS}')"

_EAGER_SECONDS, _IDLE_SECONDS = 0.02, 0.25


class Listener:
    """A connection that waits for notifications. A pooler passes none on, so behind one it makes them up."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._connection = database.connect()
        self._jobs_due = 0.0
        with database.translating_errors():
            cursor = self._connection.cursor()
            cursor.execute(f"SELECT {IS_DIRECT}", [self._connection.get_backend_pid()])
            (self._is_direct,) = cursor.fetchone()
        self.listen()

    def listen(self) -> None:
        """To do this again shows whether the connection still works."""
        if self._is_direct:
            with self._database.translating_errors():
                self._connection.cursor().execute("LISTEN depotwise")

    def wait(self, seconds: float, is_eager: bool) -> set[str]:
        """Return the notifications since the last call, as soon as there is one or the time is up."""
        if not self._is_direct:
            return self._made_up(min(max(seconds, 0), _EAGER_SECONDS if is_eager else _IDLE_SECONDS))
        with self._database.translating_errors():
            select.select([self._connection], [], [], 0 if self._connection.notifies else max(seconds, 0))
            self._connection.poll()
        notifications = {notification.payload for notification in self._connection.notifies}
        self._connection.notifies.clear()
        return notifications

    def close(self) -> None:
        self._connection.close()

    def _made_up(self, seconds: float) -> set[str]:
        time.sleep(seconds)
        if time.monotonic() < self._jobs_due:
            return {TASKS}
        self._jobs_due = time.monotonic() + _IDLE_SECONDS
        return {JOBS, TASKS}
