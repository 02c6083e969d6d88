"""The worker's main process: it announces itself, starts the pool, and hands its tasks back at exit."""

import logging
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn
from uuid import uuid4

from billiard.process import active_children

from depotwise_db.database import Database
from depotwise_db.errors import DatabaseError, MismatchError
from depotwise_db.queue import backlog, registry
from depotwise_db.schema.versions import prepare_for_service, require_current
from depotwise_solver.errors import DepotwiseError, InputError
from depotwise_solver.plans.kernel_sets import named_kernels
from depotwise_worker.broker import check_broker, ignore_celery_environment
from depotwise_worker.compilation import Compiler
from depotwise_worker.logs import configure_logging, logging_settings
from depotwise_worker.pool import make_controller
from depotwise_worker.relay import Relay
from depotwise_worker.repeater import Repeater
from depotwise_worker.shared_state import SharedState
from depotwise_worker.shutdown import shut_down
from depotwise_worker.slot import WorkerConfig
from depotwise_worker.spare_slots import FEWEST_SPARES, SpareSlots
from depotwise_worker.supervisor import Supervisor

log = logging.getLogger(__name__)

_REAPING_SECONDS = 3.0
_COMPILER_POLL_SECONDS = 0.2


def run_worker(
    database_url: str, broker_url: str, concurrency: int, kernels: Sequence[str] | None = None
) -> NoReturn:
    """Run up to `concurrency` tasks at once. SIGTERM or SIGINT ends the whole process, with status 0.

    `kernels` (by default all of `auto`) are compiled before the worker takes work, and others on demand.
    """
    if concurrency < 1:
        raise InputError(f"a worker's concurrency must be at least 1, not {concurrency}")
    kernels = named_kernels(["auto"] if kernels is None else kernels)
    configure_logging()
    ignore_celery_environment()
    shared, my_id = SharedState(concurrency, spares=max(concurrency, FEWEST_SPARES)), uuid4()
    database = Database(database_url, 1 + concurrency // registry.SLOTS_PER_CONNECTION, service=my_id)
    relay = Relay(database)
    config = WorkerConfig(database_url, broker_url, my_id, shared, kernels, logging_settings(), relay.door)
    worker = _Worker(config, database, relay)
    check_broker(broker_url)
    worker.serve()


class _Worker:
    def __init__(self, config: WorkerConfig, database: Database, relay: Relay) -> None:
        self._config, self._database, self._relay = config, database, relay
        self._pid = os.getpid()
        self._is_ready = False
        self._exit_status = 0
        self._registration = registry.Registration(
            self._database, config.worker_id, "worker", config.shared.slots
        )
        self._heartbeat = Repeater("the worker's heartbeat", self._beat, registry.RENEWAL_SECONDS)
        self._supervisor = Supervisor(self._database, config.shared)
        self._spares = SpareSlots(config, self._supervisor.note_death)
        self._compiler = Compiler(config.shared, self._announce)
        prepare_for_service(self._database)

    def serve(self) -> NoReturn:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._exit)
        try:
            self._relay.is_crowded = self._registration.renew()
            self._relay.release_if_crowded()
            self._heartbeat.start()
            on_death = self._supervisor.note_death
            make_controller(self._config, self._compiler, self._on_ready, on_death).start()
        finally:
            self._shut_down()
        raise DepotwiseError("the worker's pool has stopped")

    def _beat(self) -> None:
        try:
            require_current(self._database)
        except MismatchError as error:
            log.error("stopping: %s", error)
            self._exit_status = 1
            os.kill(self._pid, signal.SIGTERM)
            return
        self._relay.is_crowded = self._registration.renew()
        self._supervisor.renew_leases()
        if self._is_ready:
            kinds = backlog.unfinished_jobs(self._database)
            self._compiler.wanted = [name for kind in kinds for name in kind.kernels]
            self._spares.maintain(wanted=sum(kind.jobs for kind in kinds) > 1)
        self._relay.release_if_crowded()

    def _on_ready(self) -> None:
        if not self._is_ready:
            self._is_ready = True
            log.info("ready with %d slots", self._config.shared.slots)
            self._announce()
            Repeater("compiling", self._compiler.compile_next, _COMPILER_POLL_SECONDS).start()

    def _announce(self) -> None:
        # If the database is away just now, the next heartbeat tells it.
        with suppress(DatabaseError):
            self._registration.announce_ready(self._config.shared.offered.names())

    def _exit(self, *_: object) -> NoReturn:
        """Celery's own shutdown would wait for running kernels, and for the broker."""
        if os.getpid() == self._pid:
            for number in (signal.SIGTERM, signal.SIGINT):
                signal.signal(number, signal.SIG_IGN)
            self._shut_down()
            # The command that read this process's output may have ended.
            with suppress(OSError):
                sys.stderr.flush()
        os._exit(self._exit_status)

    def _shut_down(self) -> None:
        self._is_ready = False
        self._compiler.stop()
        children, deadline = active_children(), time.monotonic() + _REAPING_SECONDS
        for child in children:
            with suppress(ProcessLookupError):
                os.kill(child.pid, signal.SIGKILL)
        for child in children:
            child.join(max(deadline - time.monotonic(), 0))
        shut_down(self._heartbeat, self._registration.deregister)
