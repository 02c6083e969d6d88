"""A child of the worker. It runs one task at a time, while the main process renews the lease."""

import logging
import socket
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar
from uuid import UUID

from depotwise_db.errors import DatabaseError, LeaseLostError, UnavailableError, describe
from depotwise_db.queue.attempts import Attempt, Lease, claim
from depotwise_db.storage.graphs import supply_graphs
from depotwise_db.storage.instances import load_problem
from depotwise_solver.packing import pack, unpack
from depotwise_solver.plans.methods import load_method
from depotwise_worker.compilation import Loader
from depotwise_worker.context import WorkerContext
from depotwise_worker.logs import LogFormat, LogLevel, about, configure_logging
from depotwise_worker.memory import release_memory
from depotwise_worker.relay import RelayedDatabase
from depotwise_worker.repeater import Repeater
from depotwise_worker.shared_state import SharedState

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.25
_LOADING_POLL_SECONDS = 0.2

T = TypeVar("T")


@dataclass(frozen=True)
class WorkerConfig:
    """What the children of one worker have in common."""

    database_url: str
    broker_url: str
    worker_id: UUID
    shared: SharedState
    kernels: Sequence[str]
    """The sets that the worker starts with."""
    logs: tuple[LogFormat, LogLevel]
    door: socket.socket
    """To the main process's `Relay`."""


class Slot:
    """Made in the child, so that no connection or thread has to cross a fork."""

    def __init__(self, config: WorkerConfig, index: int) -> None:
        configure_logging(*config.logs)
        self._config = config
        self._database = RelayedDatabase(config.database_url, config.worker_id, config.door)
        supply_graphs(self._database)
        self._is_spare = index >= config.shared.slots
        self._state = config.shared.slot_states[index]
        self._state.reset()
        self._loader = Loader(config.shared, self._state)
        self._loader.prepare(config.kernels, is_first=index == 0)
        Repeater("loading kernels", self._loader.load_all, _LOADING_POLL_SECONDS).start()

    def run(self, task_id: int) -> None:
        try:
            if attempt := self._with_retries(lambda: self._claim(task_id)):
                self._run_attempt(attempt)
        except DatabaseError as error:
            log.warning("left for the scheduler to publish again: %s", error, extra=about(task=task_id))
        finally:
            self._state.release()

    def _claim(self, task_id: int) -> Attempt | None:
        attempt = claim(self._database, task_id, self._config.worker_id, self._is_spare)
        if attempt is not None:
            self._state.hold(Lease(task_id, attempt.number))
        return attempt

    def _run_attempt(self, attempt: Attempt) -> None:
        ids = about(attempt.job_id, attempt.task_id)
        if not set(attempt.kernels) <= set(self._config.shared.offered.names()):
            self._decline(attempt)
            return
        log.debug("attempt %d begins", attempt.number, extra=ids)
        try:
            self._complete(attempt)
            log.debug("done", extra=ids)
        except LeaseLostError:
            log.info("dropped, as it is no longer wanted", extra=ids)
        except Exception as error:
            cause = describe(error)
            log.warning("failed: %s", cause, exc_info=attempt.number == 1, extra=ids)
            self._with_retries(lambda: attempt.fail(cause))

    def _decline(self, attempt: Attempt) -> None:
        """Compiling here would use up the job's time. The pause lets another worker get the message."""
        self._with_retries(attempt.hand_back)
        self._state.release()
        time.sleep(_RETRY_SECONDS)

    def _complete(self, attempt: Attempt) -> None:
        self._loader.load(attempt.kernels)
        load_method(attempt.method)
        task = unpack(self._with_retries(attempt.load_payload))
        context = WorkerContext(
            attempt,
            self._state,
            lambda: self._with_retries(lambda: load_problem(self._database, attempt.instance_id)),
        )
        cpu, wall = time.process_time(), time.monotonic()
        try:
            result = task.run(context)
            cpu, wall = time.process_time() - cpu, time.monotonic() - wall
            data = pack(result)
            if not self._with_retries(lambda: attempt.finish(data, cpu, wall)):
                raise LeaseLostError("the result came too late")
        finally:
            if context.loaded_problem:
                release_memory()

    def _with_retries(self, request: Callable[[], T]) -> T:
        """Wait for the database to come back, and keep no connection of the slot's own."""
        while True:
            try:
                return request()
            except UnavailableError:
                time.sleep(_RETRY_SECONDS)
            finally:
                self._database.close()
