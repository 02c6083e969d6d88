"""Solves one problem from start to end."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Unpack

from depotwise.admission import Choices, StartSource, admit, settings_from, start_for
from depotwise.endpoints import Endpoints
from depotwise.job import Job, JobError
from depotwise.stack import Stack
from depotwise_db import DatabaseError, JobState
from depotwise_solver.check import certify
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution
from depotwise_solver.model.start import Start
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.kernel_sets import needed_kernels, warm_up
from depotwise_solver.plans.planning import make_plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.ranges import WORKERS


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    start: StartSource = None,
    workers: int | None = None,
    in_process: bool = False,
    **choices: Unpack[Choices],
) -> Solution:
    """Solve a problem through the queue, as `depotwise solve` does, and return the checked solution.

    The fields of `Settings` may be given by keyword, as in `solve(problem, time_limit=60)`. Where no stack
    is running, one with `workers` workers is started, and stops once no command of the home needs it. With
    `in_process`, the same search runs on one core of this process, with no server. `start` is a solution,
    or a file of routes, to improve on.
    """
    settings = settings_from(settings, choices)
    if in_process:
        given = start_for(problem, start)
        admit(problem, settings, given)
        plan = make_plan(problem, settings, given)
        for name in needed_kernels(settings.method, problem):
            warm_up(name)
        return certify(problem, run_plan(plan, problem, settings.time_limit))
    with attended_job(problem, settings, workers, partial(start_for, source=start)) as job:
        if job.wait().state is JobState.CANCELLED:
            raise JobError(f"job {job.id} was cancelled")
        return job.result()


@contextmanager
def attended_job(
    problem: Problem,
    settings: Settings,
    workers: int | None,
    find_start: Callable[[Problem], Start | None] = lambda _: None,
) -> Iterator[Job]:
    """Submit a job with the means to run it. Leaving the block cancels it, if it has not ended."""
    WORKERS.require(workers)
    start = find_start(problem)
    admit(problem, settings, start)
    with closing(Stack(Endpoints(), workers and int(workers))) as stack:
        stack.provide_for(needed_kernels(settings.method, problem))
        job = Job(stack, stack.store.submit(problem, settings, problem.name, start=start))
        # A large problem should not be held in memory here while the scheduler holds it too.
        del problem, start
        try:
            yield job
        finally:
            with suppress(DatabaseError):
                job.cancel()
