"""Spare slots: extra children, which run a job's tasks when other jobs' tasks fill every slot.

A task cannot be paused, and may last minutes. A spare runs beside it, and the system shares the cores
between the two. Spares exist only while several jobs are unfinished.
"""

import logging
import os
import time
from collections.abc import Callable
from typing import Any

from billiard import Process
from celery.platforms import set_pdeathsig

from depotwise_worker.broker import Broker
from depotwise_worker.logs import Outage
from depotwise_worker.slot import Slot, WorkerConfig

log = logging.getLogger(__name__)

FEWEST_SPARES = 3
"""Four jobs may run at once, even on one slot."""

_WAITING_SECONDS = 1


class SpareSlots:
    """Starts the spares, and replaces those that die. They end by themselves."""

    def __init__(self, config: WorkerConfig, on_death: Callable[[int, int], None]) -> None:
        self._config, self._on_death = config, on_death
        self._processes: dict[int, Any] = {}

    def maintain(self, wanted: bool) -> None:
        shared = self._config.shared
        shared.spares_wanted.value = wanted
        for index in range(shared.slots, len(shared.slot_states)):
            self._reap(index)
            if wanted and index not in self._processes:
                process = Process(target=_serve, args=(self._config, index, os.getpid()), daemon=True)
                process.start()
                self._processes[index] = process

    def _reap(self, index: int) -> None:
        if index in self._processes and self._processes[index].exitcode is not None:
            process = self._processes.pop(index)
            process.join()
            self._on_death(index, process.exitcode)


def _serve(config: WorkerConfig, index: int, parent: int) -> None:
    set_pdeathsig("SIGKILL")
    slot, broker, outage = Slot(config, index), Broker(config.broker_url), Outage(log, "a spare")
    while config.shared.spares_wanted.value and os.getppid() == parent:
        with outage.tolerated():
            if (task_id := broker.take_for_spare(_WAITING_SECONDS)) is not None:
                slot.run(task_id)
            continue
        time.sleep(_WAITING_SECONDS)
