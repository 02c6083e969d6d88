"""Prins, Prodhon and Wolfler Calvo (2006), "Solving the capacitated location-routing problem by a GRASP
complemented by a learning process and a path relinking", Figure 4.

1. `search`: build solutions by randomised extended savings, and improve each by local search.
   `learning`: a period diversifies over pairs of depots, then intensifies on those of its best solution.
2. `elite`: choose the best solution, and good ones that lie far apart.
3. `relinking`: relink each pair of the elite in both directions. The cheapest solution seen wins.

Under a time limit, that cycle repeats.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np

from depotwise_solver.model.outcome import Outcome, Statistic
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Pace, Round, Task
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.grasp_relinking.description import GraspParameters
from depotwise_solver.published.grasp_relinking.elite import choose_elite
from depotwise_solver.published.grasp_relinking.learning import GraspResult, GraspSchedule, PeriodsTask
from depotwise_solver.published.grasp_relinking.relinking import PathResult, PathTask
from depotwise_solver.published.grasp_relinking.search import GraspSolution
from depotwise_solver.published.shared.evaluation import cost_of

_MOST_TASKS = 48
_GRASP_SHARE = 0.5
_SHORTEST_ROUND = 0.1
_LONGEST_GRASP_ROUND = 30.0
_HURRIED = "The time limit cut the first GRASP iteration short, so plain savings built these routes."


@stored("grasp.state")
@dataclass(frozen=True, eq=False)
class GraspState:
    best: GraspSolution | None = None
    elite: tuple[RouteSet, ...] = ()
    """Waiting to be relinked."""
    cycles: int = 0
    iterations: int = 0
    path_searches: int = 0
    grasp_cost: float = math.inf
    """The least that any iteration reached."""


class GraspPlan:
    def __init__(self, problem: Problem, settings: Settings, parameters: GraspParameters) -> None:
        self._problem, self._settings, self._parameters = problem, settings, parameters
        self._timed = settings.time_limit is not None
        iterations = max(round(parameters.iterations * (settings.effort or 1)), 1)
        self._schedule = GraspSchedule.of(parameters, None if self._timed else iterations)

    def start(self) -> GraspState:
        return GraspState()

    def next_round(self, state: GraspState, pace: Pace) -> Round | None:
        if state.best and (not state.best.feasible or (self._timed and pace.seconds_left < _SHORTEST_ROUND)):
            return None
        if len(state.elite) > 1:
            return self._relinking(state, pace)
        return self._grasp(state, pace) if self._timed or state.cycles == 0 else None

    def merge(self, state: GraspState, results: Sequence[Any]) -> GraspState:
        if len(state.elite) > 1:
            return self._after_relinking(state, results)
        return self._after_grasp(state, GraspResult.join(results, self._schedule.pool_size))

    def outcome(self, state: GraspState) -> Outcome | None:
        if (best := state.best) is None:
            return None
        cost = cost_of(self._problem, best.routes)
        notes = (_HURRIED,) if best.hurried else ()
        return Outcome(
            best.routes, cost, best.feasible, notes=notes, statistics=self._statistics(state, best)
        )

    def _grasp(self, state: GraspState, pace: Pace) -> Round:
        schedule, share = self._schedule, _GRASP_SHARE if self._parameters.relinking else 1.0
        stride = pace.workers
        if schedule.iterations is not None:
            stride = min(math.ceil(schedule.iterations / schedule.period), _MOST_TASKS)
        seeds = self._settings.seed, state.cycles
        left = max(pace.seconds_left, 0.0)
        seconds = min(left * share, _LONGEST_GRASP_ROUND)
        reserve, is_first = left - seconds if self._timed else 0.0, state.best is None
        tasks = [
            PeriodsTask(self._problem, schedule, first, stride, seeds, is_first and first == 0, reserve)
            for first in range(stride)
        ]
        if not self._timed:
            return Round("GRASP", stride, tasks, (0.0, share))
        return Round("GRASP", stride, tasks, (self._spent(pace, 0), self._spent(pace, seconds)), left)

    def _relinking(self, state: GraspState, pace: Pace) -> Round:
        tasks: list[Task] = [PathTask(self._problem, *pair) for pair in permutations(state.elite, 2)]
        if not self._timed:
            return Round("path relinking", len(tasks), tasks, (_GRASP_SHARE, 1.0))
        return Round("path relinking", len(tasks), tasks, (self._spent(pace, 0),) * 2, pace.seconds_left)

    def _spent(self, pace: Pace, seconds: float) -> float:
        """The share of the time limit that is gone after this many more seconds."""
        return float(np.clip(1 - (pace.seconds_left - seconds) / (self._settings.time_limit or 1), 0, 1))

    def _after_grasp(self, state: GraspState, result: GraspResult) -> GraspState:
        state = replace(state, cycles=state.cycles + 1, iterations=state.iterations + result.iterations)
        if (found := result.best) is None:
            return state
        state = _with_best(state, [found])
        if not found.feasible:
            return state
        pool = [solution.routes for solution in result.pool] if self._parameters.relinking else []
        elite = choose_elite(found.routes, pool, self._parameters.elite_solutions)
        return replace(state, elite=tuple(elite), grasp_cost=min(state.grasp_cost, found.cost))

    def _after_relinking(self, state: GraspState, paths: Sequence[PathResult]) -> GraspState:
        searches = state.path_searches + sum(path.searches for path in paths)
        return replace(_with_best(state, [path.best for path in paths]), elite=(), path_searches=searches)

    def _statistics(self, state: GraspState, best: GraspSolution) -> tuple[Statistic, ...]:
        """The columns of the paper's Tables 1, 3 and 4."""
        opening = self._problem.depots.cost_to_open[np.unique(best.routes.depots)]
        rows = {
            "GRASP iterations": state.iterations,
            "Cost without path relinking": state.grasp_cost if best.feasible else best.cost,
            "Solutions searched on paths": state.path_searches,
            "Mean cost of a depot (CD)": opening.mean(),
            "Mean cost of a route (CR)": (best.cost - opening.sum()) / len(best.routes),
        }
        return tuple(Statistic(name, float(value)) for name, value in rows.items())


def _with_best(state: GraspState, found: Sequence[GraspSolution | None]) -> GraspState:
    return replace(state, best=min(filter(None, [state.best, *found]), key=lambda solution: solution.rank))
