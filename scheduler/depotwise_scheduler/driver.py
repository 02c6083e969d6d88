"""Takes one job through its plan."""

import logging
import math
import threading
import time
from typing import Any

from depotwise_db import Failure, UnavailableError
from depotwise_db.errors import LeaseLostError, describe
from depotwise_db.queue.owned_job import Checkpoint, OwnedJob
from depotwise_db.storage.instances import load_problem
from depotwise_scheduler.batches import packed_batches
from depotwise_scheduler.flow import Flow
from depotwise_solver.check import certify
from depotwise_solver.errors import DepotwiseError, InfeasibleError, InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.plans.planning import make_plan
from depotwise_solver.plans.protocol import Pace, Plan, Round
from depotwise_solver.plans.settings import Settings
from depotwise_worker.logs import about
from depotwise_worker.memory import release_memory

log = logging.getLogger(__name__)

_POLL_SECONDS, _STRAND_POLL_SECONDS = 0.5, 0.05
"""Results are fetched as they come. The dispatcher tells of the last one at once."""
_LEAST_WINDOW = 512
_CLOSING_SECONDS = 0.15
_CLOSING_SECONDS_PER_CUSTOMER = 3.1e-6
_ROAD_CHECK_SECONDS_PER_CUSTOMER = 4.5e-4


class Driver(threading.Thread):
    """A thread for each job, so that one job's merge never holds up another job."""

    def __init__(self, job: OwnedJob) -> None:
        super().__init__(name=f"job {job.id}", daemon=True)
        self.job = job
        self._wakeup = threading.Event()
        self._log = logging.LoggerAdapter(log, about(job.id))

    def wake(self) -> None:
        """Tell the driver that its round may be complete, or its job over."""
        self._wakeup.set()

    def run(self) -> None:
        try:
            self._drive_or_fail()
        except LeaseLostError:
            self._log.info("dropped, as it has ended or has a new owner")
        except DepotwiseError as error:
            self._log.warning("will go on from its checkpoint: %s", error)
        release_memory()

    def _drive_or_fail(self) -> None:
        try:
            self._drive()
        except (LeaseLostError, UnavailableError):
            raise
        except Exception as error:
            # Whoever waits for the job is told the cause. Only a fault of the code needs its traceback.
            expected = isinstance(error, DepotwiseError)
            level = logging.INFO if expected else logging.ERROR
            self._log.log(level, "failed: %s", describe(error), exc_info=not expected)
            self.job.fail(_kind_of(error), describe(error))

    def _drive(self) -> None:
        self._log.info("driving it from round %d", self.job.round)
        self.job.check_crash_limit()
        settings = Settings.model_validate(self.job.settings)
        problem = load_problem(self.job.database, self.job.instance_id)
        plan = make_plan(problem, settings, self.job.load_start())
        limit = settings.time_limit or math.inf
        end = self.job.started + limit - _closing_seconds(problem, limit)
        outcome = plan.outcome(self._run_rounds(plan, end))
        if outcome is None:
            raise RuntimeError("the plan ended without routes")
        self.job.succeed(problem, certify(problem, outcome))
        self._log.info("succeeded")

    def _run_rounds(self, plan: Plan, end: float) -> Any:
        state = self._resume(plan)
        while True:
            workers = self.job.share_of_slots()
            now = time.monotonic()
            pace = Pace(end - now, workers)
            round_ = plan.next_round(state, pace)
            if round_ is None:
                return state
            checkpoint = Checkpoint(state, pace)
            self.job.begin_round(round_, checkpoint, paced_at=now)
            self.job.reset_crash_count()
            state = self._run_round(plan, round_, checkpoint, workers)

    def _resume(self, plan: Plan) -> Any:
        """Finish the round that an earlier owner began, if any, and return the state to go on from."""
        checkpoint = self.job.load_checkpoint()
        if checkpoint is None:
            return plan.start()
        if checkpoint.pace is None:
            return checkpoint.state
        round_ = plan.next_round(checkpoint.state, checkpoint.pace)
        if round_ is None:
            raise RuntimeError("the plan did not repeat its round from the checkpoint")
        return self._run_round(plan, round_, checkpoint, checkpoint.pace.workers)

    def _run_round(self, plan: Plan, round_: Round, checkpoint: Checkpoint, workers: int) -> Any:
        self._log.debug("round %d, %s: %d tasks", self.job.round, round_.phase, round_.size)
        flow = Flow(round_, max(2 * workers, _LEAST_WINDOW))

        def store_ready_tasks() -> None:
            for batch in packed_batches(flow.ready(), 2 * workers, checkpoint.stored_positions):
                self.job.add_tasks(batch)

        store_ready_tasks()
        if (outcome := plan.outcome(checkpoint.state)) is not None:
            self.job.record_best(outcome)
        while flow.awaited:
            self._wakeup.clear()
            flow.accept(results := self.job.load_results(flow.awaited))
            store_ready_tasks()
            if not results:
                self.job.check_round()
                self.job.reset_crash_count()
            if flow.awaited:
                self._wakeup.wait(_POLL_SECONDS if round_.steps == 1 else _STRAND_POLL_SECONDS)
        return plan.merge(checkpoint.state, flow.results())


def _closing_seconds(problem: Problem, limit: float) -> float:
    """The part of a time limit that is kept for the last merge, the check and storing the solution."""
    customers = len(problem.customers)
    on_roads = min(_ROAD_CHECK_SECONDS_PER_CUSTOMER * customers, limit / 2) if problem.roads else 0
    return _CLOSING_SECONDS + _CLOSING_SECONDS_PER_CUSTOMER * customers + on_roads


def _kind_of(error: Exception) -> Failure:
    if isinstance(error, InfeasibleError):
        return Failure.INFEASIBLE
    return Failure.INPUT if isinstance(error, InputError) else Failure.ERROR
