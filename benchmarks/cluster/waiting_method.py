"""`auto`, with each task's search replaced by a wait of its measured length. It is for benchmarks only.

The cuts, payloads, results, merges and the final check are real. As a script, this runs the real scheduler
or worker with the method added:

    PYTHONPATH=benchmarks python -m cluster.waiting_method scheduler | worker SLOTS
"""

import json
import os
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from depotwise_worker.main import run_worker  # isort: skip  (first, to keep NumPy to one thread)

import numpy as np

from cluster.task_times import TaskTimes, WrappedStrand, unchanged
from depotwise.endpoints import BROKER_VARIABLE, DATABASE_VARIABLE
from depotwise_scheduler.main import run_scheduler
from depotwise_solver.auto.improvement.regions import ImproveRegion
from depotwise_solver.auto.lower_bound import FindBound
from depotwise_solver.auto.plan import AutoPlan
from depotwise_solver.auto.stage import State
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored, unpack
from depotwise_solver.plans.methods import METHODS
from depotwise_solver.plans.protocol import Context, Pace, Round, Strand, Task
from depotwise_solver.plans.settings import Settings

NAME = "waiting"
TIMES_VARIABLE = "BENCHMARK_TASK_TIMES"
STRETCH_VARIABLE = "BENCHMARK_STRETCH"
TRACE_VARIABLE = "BENCHMARK_TRACE"


@stored("benchmark.wait")
@dataclass(frozen=True, eq=False)
class Wait:
    """Gives a region's routes back unchanged, or any other task's recorded result."""

    task: Task
    round: int
    position: int
    seconds: float

    def run(self, context: Context) -> Any:
        began = time.time()
        if isinstance(self.task, FindBound):
            context.load_problem()
        result = self._result()
        time.sleep(max(began + self.seconds - time.time(), 0))
        _trace("run", self.round, self.position, slot=os.getpid(), began=began, seconds=self.seconds)
        return result

    def _result(self) -> Any:
        if isinstance(self.task, ImproveRegion):
            return unchanged(self.task)
        return _times().recorded[self.round, self.position][0]


class WaitingPlan(AutoPlan):
    def next_round(self, state: State, pace: Pace) -> Round | None:
        round_ = super().next_round(state, pace)
        return round_ and replace(round_, tasks=_waits(round_, state.step))


def make_plan(problem: Problem, settings: Settings) -> WaitingPlan:
    return WaitingPlan(problem, settings)


def warm_up() -> None:
    _times()


def _waits(round_: Round, number: int) -> Iterator[Task]:
    """The strands of a round of `auto` are equally wide."""
    speeds = np.random.default_rng(number).choice(_times().seconds_per_iteration, round_.size)

    def wait(strand: int, width: int, task: Task, step: int, index: int) -> Wait:
        position = step * round_.size // round_.steps + strand * width + index
        if isinstance(task, ImproveRegion):
            seconds = task.budget.iterations * speeds[position]
        else:
            seconds = _times().recorded[number, position][1]
        _trace("cut", number, position, cpu=time.thread_time(), strand=strand, step=step)
        return Wait(task, number, position, seconds * float(os.environ[STRETCH_VARIABLE]))

    for strand, task in enumerate(round_.tasks):
        if isinstance(task, Strand):
            yield WrappedStrand(task, partial(wait, strand, task.width))
        else:
            yield wait(strand, 1, task, 0, 0)


@cache
def _times() -> TaskTimes:
    return unpack(Path(os.environ[TIMES_VARIABLE]).read_bytes())


def _trace(event: str, round_: int, position: int, **figures: float) -> None:
    line = json.dumps({"event": event, "round": round_, "position": position, "at": time.time(), **figures})
    os.write(_trace_file(), f"{line}\n".encode())


@cache
def _trace_file() -> int:
    return os.open(os.environ[TRACE_VARIABLE], os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)


def _serve(arguments: Sequence[str]) -> None:
    METHODS[NAME] = __name__
    urls = os.environ[DATABASE_VARIABLE], os.environ[BROKER_VARIABLE]
    if arguments[0] == "scheduler":
        warm_up()
        run_scheduler(*urls)
    else:
        run_worker(*urls, int(arguments[1]), [NAME])


if __name__ == "__main__":
    _serve(sys.argv[1:])
