"""The lower bound, as one more task of an early round."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, State
from depotwise_solver.bounds.forest import forest_bound
from depotwise_solver.model.shapes import has_forest_bound
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task

_SECONDS_PER_PLACE = 5e-6
_MOST_OF_THE_TIME = 0.2


@stored("auto.bound")
@dataclass(frozen=True)
class Bound:
    value: float | None


@stored("auto.find-bound")
@dataclass(frozen=True)
class FindBound:
    """The one task that loads every place."""

    def run(self, context: Context) -> Bound:
        return Bound(forest_bound(context.load_problem(), keep_going=lambda: context.seconds_left() > 0))


def bound_tasks(prepared: PreparedProblem, budget: RoundBudget) -> list[Task]:
    affordable = _SECONDS_PER_PLACE * prepared.region.size <= _MOST_OF_THE_TIME * budget.job_seconds_left
    return [FindBound()] if affordable and has_forest_bound(prepared.problem) else []


def with_bound(prepared: PreparedProblem, state: State, results: Sequence[Any]) -> tuple[State, list[Any]]:
    """Enter the bound among a round's results in the state, and return the other results."""
    value = next((result.value for result in results if isinstance(result, Bound)), None)
    if value is not None:
        state = replace(state, lower_bound=value)
    elif has_forest_bound(prepared.problem):
        state = replace(state, notes=(*state.notes, "The time limit is too short for the lower bound."))
    return state, [result for result in results if not isinstance(result, Bound)]
