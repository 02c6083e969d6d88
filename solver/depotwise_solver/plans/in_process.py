"""Runs a plan inside one process, for notebooks and quick tests."""

import math
import time
from dataclasses import dataclass

from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Problem
from depotwise_solver.plans.protocol import Pace, Plan


@dataclass(frozen=True)
class LocalContext:
    """The context of a task that runs beside its plan."""

    problem: Problem
    deadline: float = math.inf

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def load_problem(self) -> Problem:
        return self.problem


def run_plan(plan: Plan, problem: Problem, time_limit: float | None = None) -> Outcome:
    """Run every round's tasks one after another, and return the unchecked outcome."""
    end = time.monotonic() + (math.inf if time_limit is None else time_limit)
    state = plan.start()
    while True:
        now = time.monotonic()
        round_ = plan.next_round(state, Pace(end - now, workers=1))
        if round_ is None:
            break
        context = LocalContext(problem, math.inf if round_.seconds is None else now + round_.seconds)
        state = plan.merge(state, [task.run(context) for task in round_.tasks])
    outcome = plan.outcome(state)
    if outcome is None:
        raise RuntimeError("the plan ended without routes")
    return outcome
