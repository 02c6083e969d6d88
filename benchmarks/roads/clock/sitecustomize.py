"""Every process of the benchmark loads this. Workers then note their CPU time in OSRM and in its replies."""

import os
import sys
import time
from functools import wraps
from pathlib import Path


def clocked(ask):
    @wraps(ask)
    def asking(*arguments):
        began = time.process_time()
        try:
            return ask(*arguments)
        finally:
            with Path(os.environ["OSRM_CLOCK"]).open("a") as log:
                print(time.process_time() - began, file=log)

    return asking


if "worker" in sys.orig_argv or any("multiprocessing" in word for word in sys.orig_argv):
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from depotwise_solver.roads.engine import Engine

    Engine._block = clocked(Engine._block)
