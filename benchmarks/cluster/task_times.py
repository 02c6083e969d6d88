"""Measures how long the tasks of an `auto` job take, without running most of its search."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depotwise_solver.auto import method as auto
from depotwise_solver.auto.improvement.regions import ImproveRegion
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.plans.protocol import Pace, Plan, Task
from depotwise_solver.plans.settings import Settings

_PACE = Pace(math.inf, workers=1)


@stored("benchmark.task-times")
@dataclass(frozen=True, eq=False)
class TaskTimes:
    """CPU seconds, measured on one core."""

    customers: int
    effort: float
    opening: tuple[tuple[tuple[Any, float], ...], ...]
    """By round and position, the result and the seconds of each task that leads to the first routes."""
    seconds_per_iteration: tuple[float, ...]
    """Of each sampled task that improves a region."""


def measure(problem: Problem, effort: float, samples: int) -> TaskTimes:
    """Run the opening rounds in full, and then a sample of regions, spread evenly over the later rounds."""
    auto.warm_up()
    plan = auto.make_plan(problem, Settings(effort=effort))
    state, opening = plan.start(), []
    while plan.outcome(state) is None:
        opening.append(tuple(_timed(task, problem) for task in plan.next_round(state, _PACE).tasks))
        state = plan.merge(state, [result for result, _ in opening[-1]])
    speeds = [_timed(task, problem)[1] / task.budget.iterations for task in _sample(plan, state, samples)]
    return TaskTimes(len(problem.customers), effort, tuple(opening), tuple(speeds))


def _sample(plan: Plan, state: Any, count: int) -> Iterator[ImproveRegion]:
    """Each task has its own round's cuts, budget and temperature, but starts from the first routes."""
    states = (replace(state, step=step) for step in itertools.count(state.step))
    later = list(itertools.takewhile(lambda each: plan.next_round(each, _PACE) is not None, states))
    rng = np.random.default_rng(0)
    for index, size in zip(
        *np.unique(np.arange(count) * len(later) // count, return_counts=True), strict=True
    ):
        tasks = list(plan.next_round(later[index], _PACE).tasks)
        if not all(isinstance(task, ImproveRegion) for task in tasks):
            raise SystemExit("this benchmark needs a problem large enough to be solved region by region")
        yield from (tasks[position] for position in rng.permutation(len(tasks))[:size])


def _timed(task: Task, problem: Problem) -> tuple[Any, float]:
    began = time.process_time()
    result = task.run(LocalContext(problem))
    return result, time.process_time() - began
