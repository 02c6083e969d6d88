"""LISTEN and NOTIFY, which wake schedulers at once. A notification can be lost, so they poll as well."""

import select

from depotwise_db.database import Database

JOBS = "jobs"
"""A job may be able to start, or need a new owner."""
TASKS = "tasks"
"""A task may be ready to publish, or a round be complete."""

# Statements return these, so that a notification is sent only if a row has changed, and only on commit.
NOTIFY_JOBS = f"pg_notify('depotwise', '{JOBS}')"
NOTIFY_TASKS = f"pg_notify('depotwise', '{TASKS}')"


class Listener:
    """A connection that waits for notifications."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._connection = database.connect()
        with database.translating_errors():
            self._connection.autocommit = True
            self._connection.cursor().execute("LISTEN depotwise")

    def wait(self, seconds: float) -> set[str]:
        """Return the notifications since the last call, as soon as there is one or the time is up."""
        with self._database.translating_errors():
            select.select([self._connection], [], [], max(seconds, 0))
            self._connection.poll()
        notifications = {notification.payload for notification in self._connection.notifies}
        self._connection.notifies.clear()
        return notifications

    def close(self) -> None:
        self._connection.close()
