"""A child of the worker. It runs one task at a time, while the main process renews the lease."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar
from uuid import UUID

from depotwise_db.attempts import Attempt, Lease, claim
from depotwise_db.database import Database
from depotwise_db.errors import DatabaseError, LeaseLostError, UnavailableError, describe
from depotwise_db.instances import load_problem
from depotwise_solver.packing import pack, unpack
from depotwise_solver.plans.methods import load_method
from depotwise_worker.context import WorkerContext
from depotwise_worker.logs import about
from depotwise_worker.memory import release_memory
from depotwise_worker.repeater import Repeater
from depotwise_worker.roster import Roster
from depotwise_worker.warming import Loader

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.25
_LOADING_POLL_SECONDS = 0.2

T = TypeVar("T")


@dataclass(frozen=True)
class Crew:
    """What the children of one worker have in common."""

    database_url: str
    broker_url: str
    worker_id: UUID
    roster: Roster


class Slot:
    """Made in the child, so that no connection or thread has to cross a fork."""

    def __init__(self, crew: Crew, index: int) -> None:
        self._crew = crew
        self._database = Database(crew.database_url, connections=1, service=crew.worker_id)
        self._is_spare = index >= crew.roster.slots
        self._keeps_connection = False
        self._seat = crew.roster.seats[index]
        self._seat.take()
        self._loader = Loader(crew.roster, self._seat)
        Repeater("loading kernels", self._loader.load_all, _LOADING_POLL_SECONDS).start()

    def run(self, task_id: int) -> None:
        try:
            if attempt := self._patiently(lambda: self._claim(task_id)):
                self._take_on(attempt)
        except DatabaseError as error:
            log.warning("left for the scheduler to publish again: %s", error, extra=about(task=task_id))
        finally:
            self._seat.release()

    def _claim(self, task_id: int) -> Attempt | None:
        attempt = claim(self._database, task_id, self._crew.worker_id, self._is_spare)
        if attempt is not None:
            self._seat.hold(Lease(task_id, attempt.number))
            self._keeps_connection = not (attempt.crowded or self._is_spare)
        return attempt

    def _take_on(self, attempt: Attempt) -> None:
        ids = about(attempt.job_id, attempt.task_id)
        if not set(attempt.kernels) <= set(self._crew.roster.offered.names()):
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
            self._patiently(lambda: attempt.fail(cause))

    def _decline(self, attempt: Attempt) -> None:
        """Compiling here would use up the job's time. The pause lets another worker get the message."""
        self._patiently(attempt.hand_back)
        self._seat.release()
        time.sleep(_RETRY_SECONDS)

    def _complete(self, attempt: Attempt) -> None:
        self._loader.load(attempt.kernels)
        load_method(attempt.method)
        task = unpack(self._patiently(attempt.load_payload))
        context = WorkerContext(
            attempt,
            self._seat,
            lambda: self._patiently(lambda: load_problem(self._database, attempt.instance_id)),
        )
        cpu, wall = time.process_time(), time.monotonic()
        try:
            result = task.run(context)
            cpu, wall = time.process_time() - cpu, time.monotonic() - wall
            data = pack(result)
            if not self._patiently(lambda: attempt.finish(data, cpu, wall)):
                raise LeaseLostError("the result came too late")
        finally:
            if context.loaded_problem:
                release_memory()

    def _patiently(self, request: Callable[[], T]) -> T:
        """Wait for the database to come back, or to have a connection free."""
        while True:
            try:
                return request()
            except UnavailableError:
                time.sleep(_RETRY_SECONDS)
            finally:
                if not self._keeps_connection:
                    self._database.close()
