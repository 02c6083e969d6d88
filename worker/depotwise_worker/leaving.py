"""How a scheduler or worker says goodbye, without waiting for a database that does not answer."""

import logging
import threading
from collections.abc import Callable

from depotwise_db.errors import DatabaseError
from depotwise_worker.repeater import Repeater

log = logging.getLogger(__name__)

_FAREWELL_SECONDS = 4.0


def hand_back(heartbeat: Repeater, *steps: Callable[[], None]) -> None:
    """Stop the heartbeat, then take the steps. After some seconds, leave the rest to the leases."""

    def farewell() -> None:
        heartbeat.stop()
        try:
            for step in steps:
                step()
        except DatabaseError as error:
            log.warning("this process's work stays leased for some seconds more: %s", error)

    thread = threading.Thread(target=farewell, daemon=True)
    thread.start()
    thread.join(_FAREWELL_SECONDS)
