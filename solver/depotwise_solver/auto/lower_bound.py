"""The lower bound, as one more task of an early round."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from depotwise_solver.auto.location.site_bound import site_bound
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, State
from depotwise_solver.bounds.forest import forest_bound
from depotwise_solver.model.problem import has_optional_customers
from depotwise_solver.model.shapes import has_forest_bound
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.region import Region

_SECONDS_PER_PLACE = 5e-6
_SECONDS_PER_PAIR, _TABLE_SECONDS = 3e-7, 0.1
_RELAXATION_SHARE = 0.05
_MOST_OF_THE_TIME = 0.2


@stored("auto.bound")
@dataclass(frozen=True)
class Bound:
    value: float | None


@stored("auto.find-bound")
@dataclass(frozen=True)
class FindBound:
    """The one task that loads every place."""

    seconds: float = math.inf

    def run(self, context: Context) -> Bound:
        if has_forest_bound(problem := context.load_problem()):
            return Bound(forest_bound(problem, keep_going=lambda: context.seconds_left() > 0))
        return Bound(site_bound(Region.whole(problem), self.seconds))


def bound_tasks(prepared: PreparedProblem, budget: RoundBudget) -> list[Task]:
    size, seconds = prepared.region.size, _SECONDS_PER_PLACE * prepared.region.size
    if not has_forest_bound(prepared.problem):
        seconds += min(_SECONDS_PER_PAIR * size * len(prepared.problem.depots), _TABLE_SECONDS)
    return (
        [FindBound(_RELAXATION_SHARE * budget.job_seconds_left)]
        if _has_bound(prepared) and seconds <= _MOST_OF_THE_TIME * budget.job_seconds_left
        else []
    )


def _has_bound(prepared: PreparedProblem) -> bool:
    if (mixed := prepared.region.mixed) and (
        has_optional_customers(prepared.problem) or not mixed.types.rate.all()
    ):
        return False
    return has_forest_bound(prepared.problem) or (prepared.chooses_depots and not prepared.depots_anywhere)


def with_bound(prepared: PreparedProblem, state: State, results: Sequence[Any]) -> tuple[State, list[Any]]:
    """Enter the bound among a round's results in the state, and return the other results."""
    value = next((result.value for result in results if isinstance(result, Bound)), None)
    if value is not None:
        state = replace(state, lower_bound=value)
    elif _has_bound(prepared):
        state = replace(state, notes=(*state.notes, "The time limit is too short for the lower bound."))
    return state, [result for result in results if not isinstance(result, Bound)]
