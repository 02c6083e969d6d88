"""A job in the queue."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, SupportsFloat, TypeVar

from depotwise.stack import Stack
from depotwise_db import Failure, JobProgress, JobState, JobStatus, StudyStatus, UnavailableError
from depotwise_solver.errors import DepotwiseError, InfeasibleError, InputError

if TYPE_CHECKING:
    from depotwise_solver.model.problem import Problem
    from depotwise_solver.model.solution import Solution

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.05, 0.5
_SECONDS_BETWEEN_TENDING = 1.0
_SECONDS_WITHOUT_DATABASE = 60

Status = TypeVar("Status", JobStatus, StudyStatus)

_log = logging.getLogger(__name__)


class JobError(DepotwiseError):
    """A job or a study failed, or has no solution to give."""


class Job:
    """A handle on a job. `Client.submit` and `Client.job` make one."""

    def __init__(self, stack: Stack, job_id: int) -> None:
        self._stack = stack
        self.id = job_id

    def __repr__(self) -> str:
        return f"<Job {self.id}>"

    def status(self) -> JobStatus:
        return self._stack.store.status(self.id)

    def wait(
        self, timeout: float | None = None, *, on_status: Callable[[JobStatus], None] | None = None
    ) -> JobStatus:
        """Return the last status of a job that succeeds or is cancelled. Raise the error of one that fails.

        After `timeout` seconds this raises `TimeoutError`, and the job goes on.
        """
        status = wait_for_end(
            self._stack,
            f"job {self.id}",
            self.status,
            lambda: self._stack.store.kernels(self.id),
            timeout,
            on_status,
        )
        if status.state is JobState.FAILED:
            raise _failure(status)
        return status

    def result(self) -> Solution:
        """Return the final solution, or else the best so far. This does not wait."""
        import numpy as np

        solution = self._stack.store.solution(self.id)
        if solution is not None:
            history = [(row.seconds_elapsed, row.best_cost) for row in self.progress()]
            return replace(solution, cost_history=np.array(history) if history else None)
        status = self.status()
        if status.state is JobState.FAILED:
            raise _failure(status)
        if status.state is JobState.CANCELLED:
            raise JobError(f"job {self.id} was cancelled before it had a solution")
        raise JobError(f"job {self.id} has no solution yet")

    def cancel(self) -> bool:
        """Stop the job and keep its best solution so far. Return False if it had already ended."""
        return self._stack.store.cancel(self.id)

    def resume(self) -> bool:
        """Let a failed or cancelled job go on from its checkpoint. Return False for any other job."""
        return self._stack.store.resume(self.id)

    def delete(self) -> None:
        """Delete a job that has ended, with its solution, and its problem unless another job has it."""
        self._stack.store.delete(self.id)

    def progress(self) -> list[JobProgress]:
        """The best cost after each round that ended with feasible routes, oldest first."""
        return self._stack.store.progress(self.id)

    def problem(self) -> Problem:
        return self._stack.store.problem(self.id)


def wait_for_end(
    stack: Stack,
    title: str,
    read_status: Callable[[], Status],
    read_kernels: Callable[[], Sequence[str]],
    timeout: float | None,
    on_status: Callable[[Status], None] | None,
) -> Status:
    """Return the last status of a job or a study, and meanwhile keep it moving."""
    if not isinstance(timeout, SupportsFloat | None):
        raise InputError(f"the timeout must be a number of seconds, not {timeout!r}")
    began, tended_at = time.monotonic(), -math.inf
    while True:
        status = _despite_outage(stack, read_status)
        if on_status is not None:
            on_status(status)
        if status.state.ended:
            return status
        now = time.monotonic()
        if timeout is not None and now - began >= timeout:
            raise TimeoutError(f"{title} is still {status.state} after {timeout:g} s")
        if now - tended_at >= _SECONDS_BETWEEN_TENDING:
            tended_at = now
            with suppress(UnavailableError):
                stack.tend(read_kernels())
        time.sleep(min(max((now - began) / 100, _SHORTEST_PAUSE), _LONGEST_PAUSE))


def _despite_outage(stack: Stack, read_status: Callable[[], Status]) -> Status:
    lost_at = None
    while True:
        try:
            return read_status()
        except UnavailableError as error:
            if lost_at is None:
                lost_at = time.monotonic()
                _log.warning("Trying again for up to %d s: %s", _SECONDS_WITHOUT_DATABASE, error)
            if time.monotonic() - lost_at > _SECONDS_WITHOUT_DATABASE:
                raise
        time.sleep(_LONGEST_PAUSE)
        stack.revive()


def _failure(status: JobStatus) -> DepotwiseError:
    kinds: dict[Failure | None, type[DepotwiseError]] = {
        Failure.INFEASIBLE: InfeasibleError,
        Failure.INPUT: InputError,
    }
    return kinds.get(status.failure, JobError)(f"job {status.id} failed: {status.error}")
