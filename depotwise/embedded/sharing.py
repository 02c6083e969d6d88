"""The scheduler and the worker that the commands of a home start on demand, and share.

Like the servers, they run until no command needs them, whichever command started them.
"""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from depotwise.embedded.layout import Layout
from depotwise.embedded.locks import is_free, is_shared, try_lock

_ROLES = ("scheduler", "worker")
_POLL_SECONDS = 0.01
_SECONDS_TO_STOP = 10


class Share:
    """One command's need for a scheduler and a worker, from now until `giving_up`."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.lock = layout.needed_lock
        self._held = self.lock.open("ab")
        fcntl.flock(self._held, fcntl.LOCK_SH)

    @contextmanager
    def vacancy(self, role: str) -> Iterator[BinaryIO | None]:
        """Yield the lock for a new process of this role to inherit, or None if the home has one."""
        with self._layout.role_lock(role).open("ab") as lock:
            yield lock if try_lock(lock) else None

    @contextmanager
    def giving_up(self) -> Iterator[bool]:
        """Yield whether this was the last share. If so, a newcomer waits until the block has ended."""
        with self._held:
            try:
                yield try_lock(self._held)
            finally:
                # Closing alone would leave the lock with any process that was forked from this one.
                fcntl.flock(self._held, fcntl.LOCK_UN)
        # Those that an earlier command left running need the servers to hand their work back.
        deadline = time.monotonic() + _SECONDS_TO_STOP
        while self._are_stopping() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)

    def _are_stopping(self) -> bool:
        return not all(is_free(self._layout.role_lock(role)) for role in _ROLES) and not is_shared(self.lock)


@contextmanager
def once_unneeded(lock: Path) -> Iterator[None]:
    """Wait until every share has been given up. A newcomer then waits until the block has ended."""
    with lock.open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
