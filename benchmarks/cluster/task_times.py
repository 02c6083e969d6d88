"""Measures how long the tasks of an `auto` job take, without running most of its search."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from depotwise_solver.auto import method as auto
from depotwise_solver.auto.improvement.regions import Improve, ImproveRegion, RegionRoutes
from depotwise_solver.auto.plan import AutoPlan
from depotwise_solver.auto.schedule import choose_stages
from depotwise_solver.auto.stage import PreparedProblem
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.plans.protocol import Pace, Task
from depotwise_solver.plans.settings import Settings

_PACE = Pace(math.inf, workers=1)


@stored("benchmark.task-times")
@dataclass(frozen=True, eq=False)
class TaskTimes:
    """CPU seconds, measured on one core."""

    customers: int
    effort: float
    recorded: tuple[tuple[tuple[Any, float] | None, ...], ...]
    """By round and position, the result and the seconds of each task but those that improve a region."""
    seconds_per_iteration: tuple[float, ...]
    """Of each sampled task that improves a region."""


def measure(problem: Problem, effort: float, samples: int) -> TaskTimes:
    """Run a sample of the regions, spread evenly over the rounds, and all other tasks.

    Each region has its own round's cuts, budget and temperature, but its routes are left as they were.
    """
    auto.warm_up()
    settings, rng = Settings(effort=effort), np.random.default_rng(0)
    rounds = sum(isinstance(stage, Improve) for stage in choose_stages(PreparedProblem(problem), settings))
    if not rounds:
        raise SystemExit("this benchmark needs a problem large enough to be solved region by region")
    quotas = iter(np.bincount(np.arange(samples) * rounds // samples, minlength=rounds))
    plan, recorded, speeds = AutoPlan(problem, settings), [], []
    state = plan.start()
    while round_ := plan.next_round(state, _PACE):
        tasks = list(round_.tasks)
        if regions := [task for task in tasks if isinstance(task, ImproveRegion)]:
            sample = [regions[position] for position in rng.permutation(len(regions))[: next(quotas)]]
            speeds += [_timed(task, problem)[1] / (task.budget.iterations or 1) for task in sample]
        runs = tuple(None if isinstance(task, ImproveRegion) else _timed(task, problem) for task in tasks)
        results = [run[0] if run else unchanged(task) for task, run in zip(tasks, runs, strict=True)]
        state = plan.merge(state, results)
        recorded.append(runs)
    return TaskTimes(len(problem.customers), effort, tuple(recorded), tuple(speeds))


def unchanged(task: ImproveRegion) -> RegionRoutes:
    return RegionRoutes.of(task.part.region, task.part.routes, task.part.nodes)


def _timed(task: Task, problem: Problem) -> tuple[Any, float]:
    began = time.process_time()
    result = task.run(LocalContext(problem))
    return result, time.process_time() - began
