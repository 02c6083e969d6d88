"""Measures how long the tasks of an `auto` job take, without running most of its search."""

import itertools
import math
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from depotwise_solver.auto.improvement.regions import Improve, ImproveRegion, RegionRoutes, region_count
from depotwise_solver.auto.plan import AutoPlan
from depotwise_solver.auto.schedule import choose_stages
from depotwise_solver.auto.stage import PreparedProblem
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.plans.kernel_sets import needed_kernels, warm_up
from depotwise_solver.plans.protocol import Context, Pace, Strand, Task
from depotwise_solver.plans.settings import Settings

_PACE = Pace(math.inf, workers=1)


@stored("benchmark.task-times")
@dataclass(frozen=True, eq=False)
class TaskTimes:
    """CPU seconds, measured on one core."""

    customers: int
    effort: float
    recorded: dict[tuple[int, int], tuple[Any, float]]
    """By stage and position, the result and the seconds of each task but those that improve a region."""
    seconds_per_iteration: tuple[float, ...]
    """Of each sampled task that improves a region."""


class WrappedStrand(Strand):
    """A strand whose tasks are replaced. `wrap` gets each with its step, and its index in the step."""

    def __init__(self, strand: Strand, wrap: Callable[[Task, int, int], Task]) -> None:
        self._strand, self._wrap, self.width = strand, wrap, strand.width

    def steps(self) -> Generator[Sequence[Task], Sequence[Any], Any]:
        steps, results = self._strand.steps(), None
        try:
            for step in itertools.count():
                results = yield [self._wrap(task, step, i) for i, task in enumerate(steps.send(results))]
        except StopIteration as end:
            return end.value


@dataclass(frozen=True)
class _Sampled:
    task: ImproveRegion
    speeds: list[float] | None
    """None unless the region is to be searched."""

    def run(self, context: Context) -> RegionRoutes:
        if self.speeds is not None:
            self.speeds.append(_timed(self.task, context)[1] / (self.task.budget.iterations or 1))
        return unchanged(self.task)


def measure(problem: Problem, effort: float, samples: int) -> TaskTimes:
    """Run a sample of the regions, spread evenly over the rounds, and all other tasks.

    Each region has its own round's cuts, budget and temperature, but its routes are left as they were.
    """
    for name in needed_kernels("auto", problem):
        warm_up(name)
    settings, prepared, context = Settings(effort=effort), PreparedProblem(problem), LocalContext(problem)
    rounds = sum(isinstance(stage, Improve) for stage in choose_stages(prepared, settings))
    if not rounds:
        raise SystemExit("this benchmark needs a problem large enough to be solved region by region")
    stride, numbers = max(rounds * region_count(prepared.region) // samples, 1), itertools.count()
    plan, recorded, speeds = AutoPlan(problem, settings), {}, list[float]()

    def sampled(task: Any, *_: int) -> _Sampled:
        return _Sampled(task, None if next(numbers) % stride else speeds)

    def result_of(task: Task, position: int) -> Any:
        if isinstance(task, Strand):
            return WrappedStrand(task, sampled).run(context)
        if isinstance(task, ImproveRegion):
            return sampled(task).run(context)
        return recorded.setdefault((state.step, position), _timed(task, context))[0]

    state = plan.start()
    while round_ := plan.next_round(state, _PACE):
        state = plan.merge(state, [result_of(task, position) for position, task in enumerate(round_.tasks)])
    return TaskTimes(len(problem.customers), effort, recorded, tuple(speeds))


def unchanged(task: ImproveRegion) -> RegionRoutes:
    return RegionRoutes.of(task.part.region, task.part.routes, task.part.nodes)


def _timed(task: Task, context: Context) -> tuple[Any, float]:
    began = time.process_time()
    result = task.run(context)
    return result, time.process_time() - began
