"""Cuts each stage into tasks, and sizes them from the effort or the time left."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from depotwise_solver.plans.protocol import Pace, Round, Task
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.iterative_filtering import pacing
from depotwise_solver.published.iterative_filtering.construction import LastResortTask, SavingsTask
from depotwise_solver.published.iterative_filtering.depot_bound import DepotBoundTask
from depotwise_solver.published.iterative_filtering.description import Filter, FilteringParameters
from depotwise_solver.published.iterative_filtering.grid import GridOptions, likely_depots
from depotwise_solver.published.iterative_filtering.pacing import SearchLimits
from depotwise_solver.published.iterative_filtering.placed_problem import PlacedProblem
from depotwise_solver.published.iterative_filtering.regions import regions, whole
from depotwise_solver.published.iterative_filtering.routing import GuidedSearchTask, RoutingSubproblem
from depotwise_solver.published.iterative_filtering.state import STAGE_NAMES, FilterStage, FilterState

_MOST_TASKS = 48
_CUSTOMERS_PER_SAVINGS_TASK = 10_000
_REGION_ROUNDS = 4

# The shares of the job that are done around a stage when there is no time limit.
_PROGRESS = {
    FilterStage.SAVINGS: (0.0, 0.3),
    FilterStage.DESCENT: (0.3, 0.35),
    FilterStage.SHORT_SEARCH: (0.35, 0.5),
    FilterStage.FINAL_SEARCH: (0.5, 1.0),
    FilterStage.REGION_SEARCH: (0.3, 1.0),
}


class FilteringRounds:
    """The last stages return None once their effort is spent."""

    def __init__(self, placed: PlacedProblem, settings: Settings, parameters: FilteringParameters) -> None:
        self._placed, self._settings, self._parameters = placed, settings, parameters
        self._timed = settings.time_limit is not None

    def bound(self) -> Round:
        return Round(STAGE_NAMES[FilterStage.BOUND], 1, [DepotBoundTask(self._placed.problem)], (0.0, 0.0))

    def savings(self, state: FilterState, pace: Pace, keep: Filter) -> Round:
        options, problem = state.options, self._placed.problem
        assert options is not None
        neighbours = self._parameters.savings_neighbours if state.large_variant else len(problem.customers)
        if self._timed and isinstance(options, GridOptions):
            options = replace(options, first_points=likely_depots(self._placed))
        count = options.count(self._placed)
        stride = min(
            math.ceil(count * len(problem.customers) / _CUSTOMERS_PER_SAVINGS_TASK), count, _MOST_TASKS
        )
        tasks: list[Task] = [
            SavingsTask(problem, options, first, stride, keep.margin, keep.most, neighbours)
            for first in range(stride)
        ]
        if state.extra_depots or not tasks:
            tasks.insert(0, LastResortTask(problem, neighbours))
        seconds = pace.seconds_left * pacing.SAVINGS_SHARE if self._timed else None
        return self._round(state, pace, count, tasks, seconds)

    def descent(self, state: FilterState, pace: Pace) -> Round:
        seconds = pace.seconds_left * pacing.DESCENT_SHARE if self._timed else None
        subproblems = self._whole_options(state)
        batch = math.ceil(len(subproblems) / _MOST_TASKS)
        return self._searches(state, pace, subproblems, SearchLimits(0, round_seconds=seconds), batch)

    def short_search(self, state: FilterState, pace: Pace) -> Round:
        parameters, subproblems = self._parameters, self._whole_options(state)
        if not self._timed:
            return self._searches(state, pace, subproblems, self._effort(parameters.short_search_iterations))
        now = parameters.short_search_iterations * len(subproblems)
        later = parameters.final_search_iterations * min(
            len(subproblems), parameters.short_search_filter.most
        )
        return self._searches(
            state, pace, subproblems, pacing.part_of(pace, len(subproblems), now / (now + later))
        )

    def final_search(self, state: FilterState, pace: Pace) -> Round | None:
        subproblems = self._whole_options(state)
        if not self._timed:
            budget = self._effort(self._final_iterations(state))
            return None if state.rounds else self._searches(state, pace, subproblems, budget)
        # Workers that would stand idle search the same options from other seeds.
        count = pacing.full_waves(pace, len(subproblems))
        budget = pacing.towards_the_end(pace, count, pacing.LONGEST_SEARCH)
        return self._searches(state, pace, (subproblems * count)[:count], budget)

    def region_search(self, state: FilterState, pace: Pace) -> Round | None:
        rng = np.random.default_rng([self._settings.seed, state.rounds])
        subproblems = regions(self._placed, state.shortlist.options[0].routes, rng)
        if not subproblems or (not self._timed and state.rounds == _REGION_ROUNDS):
            return None
        if self._timed:
            budget = pacing.towards_the_end(pace, len(subproblems), pacing.LONGEST_REGION_SEARCH)
        else:
            budget = self._effort(self._final_iterations(state) / _REGION_ROUNDS / len(subproblems))
        return self._searches(state, pace, subproblems, budget)

    def _whole_options(self, state: FilterState) -> list[RoutingSubproblem]:
        return [whole(self._placed, option) for option in state.shortlist.options]

    def _final_iterations(self, state: FilterState) -> float:
        if state.large_variant:
            return self._parameters.large_iterations_per_customer * len(self._placed.customers)
        return self._parameters.final_search_iterations

    def _effort(self, iterations: float) -> SearchLimits:
        return SearchLimits(math.ceil(iterations * (self._settings.effort or 1)))

    def _searches(
        self,
        state: FilterState,
        pace: Pace,
        subproblems: Sequence[RoutingSubproblem],
        budget: SearchLimits,
        batch: int = 1,
    ) -> Round:
        parameters = self._parameters
        tasks = [
            GuidedSearchTask(
                subproblems=tuple(subproblems[first : first + batch]),
                iterations=budget.iterations,
                seconds=budget.task_seconds,
                seeds=(self._settings.seed, list(FilterStage).index(state.stage), state.rounds, first),
                neighbours=parameters.neighbours,
                moves_per_perturbation=parameters.moves_per_perturbation,
                penalty_weight=parameters.penalty_weight,
                longest_chain=parameters.longest_chain,
            )
            for first in range(0, len(subproblems), batch)
        ]
        return self._round(state, pace, len(state.shortlist.options), tasks, budget.round_seconds)

    def _round(
        self, state: FilterState, pace: Pace, options: int, tasks: Sequence[Task], seconds: float | None
    ) -> Round:
        phase = f"{STAGE_NAMES[state.stage]}: {options:,} option{'' if options == 1 else 's'} left"
        return Round(phase, len(tasks), tasks, self._progress(state, pace, seconds), seconds)

    def _progress(self, state: FilterState, pace: Pace, seconds: float | None) -> tuple[float, float]:
        limit = self._settings.time_limit
        if limit is not None and seconds is not None:
            may_end_early = state.stage in (FilterStage.SAVINGS, FilterStage.DESCENT)
            return pacing.progress(pace, 0.0 if may_end_early else seconds, limit)
        start, end = _PROGRESS[state.stage]
        if state.stage is FilterStage.SAVINGS and state.extra_depots:
            return end, end
        marks = np.linspace(start, end, 1 + _REGION_ROUNDS if state.stage is FilterStage.REGION_SEARCH else 2)
        return float(marks[state.rounds]), float(marks[state.rounds + 1])
