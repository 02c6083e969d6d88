"""The scheduler's main loop: it adopts jobs, advances studies, keeps the queue filled, and wakes drivers."""

import logging
import time
from contextlib import closing, suppress
from typing import NoReturn
from uuid import UUID

from depotwise_db.database import Database
from depotwise_db.queue import backlog, ownership, registry
from depotwise_db.queue.notifications import JOBS, Listener
from depotwise_db.schema.versions import require_current
from depotwise_db.studies.step import claim
from depotwise_scheduler.driver import Driver
from depotwise_scheduler.sharing import SPARE_DELAY_SECONDS, allot, allot_spares
from depotwise_scheduler.study_driver import StudyDriver
from depotwise_solver.plans.methods import load_method
from depotwise_worker.broker import Broker
from depotwise_worker.logs import Outage, about

log = logging.getLogger(__name__)

_POLL_SECONDS = 2.0
_RECONNECT_SECONDS = 0.5
_RENEWALS_OF_GRACE = 4
"""After connecting, no lease is expired for this many heartbeats: nobody could renew one in an outage."""


class Dispatcher:
    """Acts on every notification from the database, and every few seconds without one."""

    def __init__(self, database: Database, broker: Broker, scheduler_id: UUID) -> None:
        self._database = database
        self._broker = broker
        self._scheduler_id = scheduler_id
        self._drivers: dict[int, Driver] = {}
        self._study_drivers: dict[int, StudyDriver] = {}
        self._broker_outage = Outage(log, "publishing")
        self._cpu_shared = 0.0
        self._jobs_compete = False

    def run(self) -> NoReturn:
        outage = Outage(log, "scheduling")
        while True:
            with outage.tolerated(), closing(Listener(self._database)) as listener:
                self._serve(listener, outage)
            time.sleep(_RECONNECT_SECONDS)

    def _serve(self, listener: Listener, outage: Outage) -> None:
        next_poll = time.monotonic()
        grace_ends = next_poll + _RENEWALS_OF_GRACE * registry.RENEWAL_SECONDS
        while True:
            longest = SPARE_DELAY_SECONDS if self._jobs_compete else _POLL_SECONDS
            notifications = listener.wait(min(next_poll - time.monotonic(), longest), bool(self._drivers))
            poll_is_due = time.monotonic() >= next_poll
            if poll_is_due:
                next_poll = time.monotonic() + _POLL_SECONDS
                listener.listen()
                require_current(self._database)
                backlog.requeue_lost(self._database)
                if time.monotonic() >= grace_ends:
                    self._end_leases()
                outage.end()
            if poll_is_due or JOBS in notifications:
                self._adopt_jobs()
                self._advance_studies()
            self._dispatch()
            self._share_cpu()

    def _end_leases(self) -> None:
        if registry.evict_frozen(self._database):
            log.warning("ended the transaction of a process that stopped answering")
        for job_id, task_id in backlog.expire_leases(self._database):
            log.warning("its lease ran out", extra=about(job_id, task_id))

    def _adopt_jobs(self) -> None:
        self._drivers = {job_id: driver for job_id, driver in self._drivers.items() if driver.is_alive()}
        methods = {kind.method for kind in backlog.unfinished_jobs(self._database)}
        for name in methods:
            # Imported now, so that no job's clock pays for it. A driver meets and reports any failure again.
            with suppress(Exception):
                load_method(name)
        while methods and (job := ownership.adopt(self._database, self._scheduler_id, self._drivers)):
            self._drivers[job.id] = Driver(job)
            self._drivers[job.id].start()

    def _advance_studies(self) -> None:
        drivers = {study_id: driver for study_id, driver in self._study_drivers.items() if driver.is_alive()}
        self._study_drivers = drivers
        while step := claim(self._database, self._scheduler_id, drivers):
            drivers[step.id] = StudyDriver(step)
            drivers[step.id].start()

    def _dispatch(self) -> None:
        slots, jobs = backlog.count_tasks(self._database)
        busy = {job.job_id for job in jobs if job.pending + job.in_flight and not job.failed}
        for job_id in self._drivers.keys() - busy:
            self._drivers[job_id].wake()
        self._jobs_compete = len(jobs) > 1
        if counts := allot_spares(jobs, slots):
            task_ids = backlog.mark_published(self._database, counts, spare=True)
            with self._broker_outage.tolerated():
                self._broker.publish_for_spares(task_ids)
        if counts := allot(jobs, slots):
            task_ids = backlog.mark_published(self._database, counts)
            with self._broker_outage.tolerated():
                self._broker.publish(task_ids)

    def _share_cpu(self) -> None:
        previous, self._cpu_shared = self._cpu_shared, time.thread_time()
        for driver in self._drivers.values():
            driver.job.dispatcher_cpu += (self._cpu_shared - previous) / len(self._drivers)
