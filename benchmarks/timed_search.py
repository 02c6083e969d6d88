"""Runs `auto` in one process for `search_speed.py`, and prints the iterations and CPU time of its search.

It takes turns with another such process: after each line that it prints, it waits for one on standard input.
It runs against older checkouts too, so it relies only on `make_plan`, the plan protocol, `effort_iterations`
and `Search.run`.
"""

import json
import math
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

from depotwise.formats import read
from depotwise.generate import generate
from depotwise_solver.auto import method as auto
from depotwise_solver.auto.budget import effort_iterations
from depotwise_solver.check import certify
from depotwise_solver.model.problem import Problem
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.search.annealer import Search

_TURN_SECONDS = 0.05


@dataclass
class Tally:
    """Of the rounds that follow the first routes."""

    iterations: int = 0
    search_seconds: float = 0.0
    task_seconds: float = 0.0
    cost: float | None = None
    """Known at the end."""


def measure(problem: Problem, settings: Settings, end_turn: Callable[[Tally], None]) -> Tally:
    tally, untimed_run = Tally(), Search.run

    def timed_run(search: Search, iterations: int, *arguments: Any, **options: Any) -> Any:
        began, turn = time.process_time(), tally.search_seconds // _TURN_SECONDS
        result = untimed_run(search, iterations, *arguments, **options)
        tally.search_seconds += time.process_time() - began
        tally.iterations += int(iterations)
        if tally.search_seconds // _TURN_SECONDS > turn:
            end_turn(tally)
        return result

    plan, context = auto.make_plan(problem, settings), LocalContext(problem)
    state = plan.start()
    while round_ := plan.next_round(state, Pace(math.inf, workers=1)):
        tasks = list(round_.tasks)
        if plan.outcome(state) is None:
            results = [task.run(context) for task in tasks]
        else:
            with patch.object(Search, "run", timed_run):
                began = time.process_time()
                results = [task.run(context) for task in tasks]
                tally.task_seconds += time.process_time() - began
        state = plan.merge(state, results)
    tally.cost = certify(problem, plan.outcome(state)).cost
    return tally


def _load_kernels(with_times: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        generate(
            path := Path(scratch, "problem"), 600, sites=2 if with_times else None, time_windows=with_times
        )
        measure(read(path), Settings(effort=0.005), end_turn=lambda _: None)


def _report(tally: Tally) -> None:
    print(json.dumps(asdict(tally) | {"source": auto.__file__}), flush=True)


def _end_turn(tally: Tally) -> None:
    _report(tally)
    input()


def main(file: str, iterations: str, seed: str) -> None:
    problem = read(Path(file))
    _load_kernels(problem.has_times)
    effort = int(iterations) / effort_iterations(Settings(), len(problem.customers))
    _end_turn(Tally())
    _report(measure(problem, Settings(effort=effort, seed=int(seed)), _end_turn))


if __name__ == "__main__":
    main(*sys.argv[1:])
