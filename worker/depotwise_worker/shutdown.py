"""The orderly shutdown of a scheduler or worker, with a timeout in case the database does not answer."""

import logging
import threading
from collections.abc import Callable

from depotwise_db.errors import DatabaseError
from depotwise_worker.repeater import Repeater

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 4.0


def shut_down(heartbeat: Repeater, *steps: Callable[[], None]) -> None:
    """Stop the heartbeat, then run the steps. After the timeout, the leases release what is left."""

    def run_steps() -> None:
        heartbeat.stop()
        try:
            for step in steps:
                step()
        except DatabaseError as error:
            log.warning("this process's work stays leased for some seconds more: %s", error)

    thread = threading.Thread(target=run_steps, daemon=True)
    thread.start()
    thread.join(_TIMEOUT_SECONDS)
