"""A thread that repeats an action at an interval."""

import logging
import threading
from collections.abc import Callable

from depotwise_worker.logs import Outage

log = logging.getLogger(__name__)


class Repeater(threading.Thread):
    """Carries on while a server is away."""

    def __init__(self, name: str, action: Callable[[], object], seconds: float) -> None:
        super().__init__(name=name, daemon=True)
        self._action = action
        self._seconds = seconds
        self._stopping = threading.Event()

    def run(self) -> None:
        outage = Outage(log, self.name)
        while not self._stopping.wait(self._seconds):
            with outage.tolerated():
                self._action()

    def stop(self) -> None:
        """Return once the action has run for the last time."""
        self._stopping.set()
        if self.is_alive():
            self.join()
