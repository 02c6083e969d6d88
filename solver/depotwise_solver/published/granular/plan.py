"""Escobar (2013), "Heuristic algorithms for the capacitated location-routing problem and the multi-depot
vehicle routing problem", chapters 2 to 4.

1. Find a giant tour through all customers. Steps 1 to 3 are in `construction`.
2. From each starting customer, cut it into clusters, and let a model give each cluster a depot.
3. Take the best of those solutions, repair it, split routes at their longest edges, and run VRPH.
4. Improve that by the method's own search: `tabu`, `vns`, `annealing` or `tabu_mdvrp`.

Under a time limit, the last step repeats from the best solution, on every worker.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.model.outcome import Outcome, Statistic
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.plans.description import Description
from depotwise_solver.plans.methods import accept
from depotwise_solver.plans.protocol import Pace, Round, Task
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.granular.annealing.description import GsaParameters
from depotwise_solver.published.granular.environment import GranularJob
from depotwise_solver.published.granular.parameters import GranularParameters
from depotwise_solver.published.granular.solution import CostedRoutes, best_of
from depotwise_solver.published.granular.tasks import ClustersTask, ImprovementTask, SplittingTask, TourTask
from depotwise_solver.published.shared.evaluation import cost_of

_TOUR, _CLUSTERS, _SPLITTING, _SEARCH = range(4)
_PHASES = "giant tour", "clusters", "splitting", "granular search"
_PROGRESS = 0.0, 0.05, 0.25, 0.55, 1.0
_STARTS_PER_TASK = 50
_SHORTEST_ROUND = 0.1


@stored("granular.state")
@dataclass(frozen=True, eq=False)
class GranularState:
    rounds: int = 0
    tour: Ints | None = None
    best: CostedRoutes | None = None
    hybrid_cost: float | None = None
    construction_cost: float | None = None
    searches: int = 0
    iterations: int = 0


class GranularPlan:
    def __init__(self, method: Description[GranularParameters], problem: Problem, settings: Settings) -> None:
        parameters, effort = accept(method, problem, settings), settings.effort or 1.0
        self._job = GranularJob(problem, method.name, parameters.model_dump(), settings.seed, effort)
        self._time_limit = settings.time_limit
        self._runs = parameters.runs if isinstance(parameters, GsaParameters) else 1

    def start(self) -> GranularState:
        return GranularState()

    def next_round(self, state: GranularState, pace: Pace) -> Round | None:
        if self._is_over(state, pace):
            return None
        phase = min(state.rounds, _SEARCH)
        tasks, before, after = self._tasks(state, pace), _PROGRESS[phase], _PROGRESS[phase + 1]
        if self._time_limit is None:
            return Round(_PHASES[phase], len(tasks), tasks, (before, after))
        left = max(pace.seconds_left, 0.0)
        spent = max(1 - left / self._time_limit, 0.0)
        return Round(
            _PHASES[phase], len(tasks), tasks, (spent, spent), left * ((after - before) / (1 - before))
        )

    def merge(self, state: GranularState, results: Sequence[Any]) -> GranularState:
        phase, state = state.rounds, replace(state, rounds=state.rounds + 1)
        if phase == _TOUR:
            return replace(state, tour=results[0])
        if phase == _CLUSTERS:
            found = min(filter(None, results), key=lambda assignment: assignment.objective, default=None)
            best = found.solution if found else None
            return replace(state, best=best, hybrid_cost=self._cost(best)) if best else state
        if phase == _SPLITTING:
            best = best_of(results[0], state.best)
            return replace(state, tour=None, best=best, construction_cost=self._cost(best))
        return replace(
            state,
            best=best_of(state.best, *(result.best for result in results)),
            searches=state.searches + sum(result.searches for result in results),
            iterations=state.iterations + sum(result.iterations for result in results),
        )

    def outcome(self, state: GranularState) -> Outcome | None:
        if (best := state.best) is None:
            return None
        rows = {
            "Cost after the initial hybrid procedure": state.hybrid_cost,
            "Cost after splitting": state.construction_cost,
            "Granular searches": state.searches,
            "Iterations of all searches": state.iterations,
        }
        statistics = (Statistic(name, float(value)) for name, value in rows.items() if value is not None)
        return Outcome(best.routes, self._cost(best), best.feasible, statistics=tuple(statistics))

    def _cost(self, solution: CostedRoutes) -> float:
        return cost_of(self._job.problem, solution.routes)

    def _is_over(self, state: GranularState, pace: Pace) -> bool:
        is_late = pace.seconds_left < _SHORTEST_ROUND
        if state.rounds > _SEARCH:
            return self._time_limit is None or is_late
        return self._time_limit is not None and is_late and state.best is not None and state.best.feasible

    def _tasks(self, state: GranularState, pace: Pace) -> list[Task]:
        job = self._job
        if state.rounds == _TOUR:
            return [TourTask(job)]
        if state.rounds == _CLUSTERS:
            assert state.tour is not None
            return [ClustersTask(job, state.tour, starts) for starts in self._starts(len(state.tour))]
        if state.rounds == _SPLITTING:
            return [SplittingTask(job, state.best)]
        assert state.best is not None
        runs = self._runs if self._time_limit is None else pace.workers
        return [ImprovementTask(job, state.best, state.searches + run) for run in range(runs)]

    def _starts(self, customers: int) -> list[Ints]:
        """Each task's starting customers. An effort below 1 takes only that share of them."""
        count = math.ceil(customers * min(self._job.effort, 1))
        starts, tasks = np.arange(count) * customers // count, math.ceil(count / _STARTS_PER_TASK)
        return [starts[task::tasks] for task in range(tasks)]
