"""Runs a real scheduler or worker that knows the toy method, with short leases.

python -m tests.service.launch DATABASE_URL BROKER_URL [SLOTS [KERNELS ...]]
"""

import os
import sys

import billiard

from depotwise_db import watchdog
from depotwise_db.queue import registry
from depotwise_solver.plans.methods import METHODS
from depotwise_worker.logs import configure_logging

# A spawned child runs this file too, under another name.
if __name__ in ("__main__", "__mp_main__"):
    METHODS["toy"] = METHODS["other-toy"] = "tests.service.toy_method"
    registry.LEASE_SECONDS, registry.RENEWAL_SECONDS = 3.0, 0.25
    watchdog.SILENCE_SECONDS = float(os.environ.get("SILENCE_SECONDS", watchdog.SILENCE_SECONDS))

if __name__ == "__main__":
    billiard.set_start_method(os.environ.get("START_METHOD"), force=True)
    configure_logging(os.environ.get("LOG_FORMAT", "text"), os.environ.get("LOG_LEVEL", "warning"))
    database_url, broker_url, *worker = sys.argv[1:]
    if worker:
        from depotwise_worker.main import run_worker

        run_worker(database_url, broker_url, int(worker[0]), worker[1:])
    else:
        from depotwise_scheduler.main import run_scheduler

        run_scheduler(database_url, broker_url)
