"""The plan of `auto`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from depotwise_solver.auto.budget import effort_iterations, iterations_per_second
from depotwise_solver.auto.first_routes import Build
from depotwise_solver.auto.improvement.districts import by_districts
from depotwise_solver.auto.improvement.race import Final
from depotwise_solver.auto.improvement.regions import Improve
from depotwise_solver.auto.location.proposals import Propose
from depotwise_solver.auto.schedule import choose_stages
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Stage, State
from depotwise_solver.auto.verdict import closing_notes
from depotwise_solver.auto.warm_start import with_start
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.start import Start
from depotwise_solver.plans.protocol import Pace, Round
from depotwise_solver.plans.settings import Settings
from depotwise_solver.regions.region import first_site_node

_SCHEDULE = 2
_SETUP_PROGRESS = 0.02


class AutoPlan:
    """Runs the stages that `choose_stages` lists, one a round, and divides the time or effort among them."""

    def __init__(self, problem: Problem, settings: Settings, start: Start | None = None) -> None:
        self._prepared, self._settings = PreparedProblem(problem), settings
        self._stages = choose_stages(self._prepared, settings)
        self._whole_share = 1.0
        if start is not None:
            usual, self._stages = self._stages, with_start(self._stages, start)
            self._whole_share += sum(stage.share for stage in self._stages) - sum(
                stage.share for stage in usual
            )
        self._last_search = max(
            step
            for step, stage in enumerate(self._stages)
            if isinstance(stage, Improve) or (isinstance(stage, Final) and not stage.is_last)
        )

    def start(self) -> State:
        return State(schedule=_SCHEDULE)

    def _migrated(self, state: State) -> State:
        """A job that began under an older list of stages keeps its routes, and goes on to improve them."""
        if state.schedule == _SCHEDULE:
            return state
        if not state.standings:
            return self.start()
        step = next(step for step, stage in enumerate(self._stages) if isinstance(stage, Improve | Final))
        return replace(state, schedule=_SCHEDULE, step=step, options=(), depot_of=None)

    def next_round(self, state: State, pace: Pace) -> Round | None:
        state = self._migrated(state)
        if state.step == len(self._stages):
            return None
        if pace.seconds_left <= 0 and self._may_stop(state):
            return None
        (stage, steps), seed = self._next_stage(state), (self._settings.seed, state.step)
        if self._settings.time_limit is None:
            iterations = (
                stage.share
                / self._whole_share
                * effort_iterations(self._settings, self._prepared.region.size)
            )
            budget, seconds = RoundBudget(iterations, seed, None, math.inf), None
        else:
            share_left = sum(stage.share for stage in self._stages[state.step :])
            seconds = pace.seconds_left * (stage.share / share_left if stage.share else 1)
            iterations = (
                max(seconds, 0) * pace.workers * iterations_per_second(bool(self._prepared.region.mixed))
            )
            budget = RoundBudget(iterations, seed, pace.workers, pace.seconds_left)
        phase, size, tasks = stage.tasks(self._prepared, state, budget)
        progress = self._progress(state.step), self._progress(state.step + steps)
        return Round(phase, size, tasks, progress, seconds, steps)

    def _next_stage(self, state: State) -> tuple[Stage, int]:
        """And how many of the list it takes. Under a time limit, all tasks end together in any case."""
        if self._settings.time_limit is None:
            return by_districts(self._prepared, state, self._stages[state.step :])
        return self._stages[state.step], 1

    def _may_stop(self, state: State) -> bool:
        """A late job ends once it has built routes of its own, or has a start that keeps the limits."""
        has_built = any(isinstance(stage, Build | Propose) for stage in self._stages[: state.step])
        return has_built or any(routing.feasible for routing in state.standings)

    def _is_closing(self, state: State) -> bool:
        """Whether the routes are final, and only the runners-up remain."""
        return not any(isinstance(stage, Improve | Final) for stage in self._stages[state.step :])

    def _progress(self, step: int) -> float:
        weights = [stage.share or _SETUP_PROGRESS for stage in self._stages]
        return sum(weights[:step]) / sum(weights)

    def merge(self, state: State, results: Sequence[Any]) -> State:
        state = self._migrated(state)
        if state.step == self._last_search and state.standings[0].feasible:
            state = replace(state, cost_before_end=state.standings[0].cost)
        stage, steps = self._next_stage(state)
        return replace(stage.merge(self._prepared, state, results), step=state.step + steps)

    def outcome(self, state: State) -> Outcome | None:
        if not state.standings:
            return None
        best, offset = state.standings[0], first_site_node(self._prepared.problem)
        served = best.routes.served
        return Outcome(
            routes=replace(served, depots=served.depots - offset),
            cost=best.cost,
            feasible=best.feasible,
            lower_bound=state.lower_bound,
            runners_up=tuple(
                replace(other, depots=other.depots - offset)
                for other in state.runners_up or ()
                if other.cost >= best.cost
            ),
            notes=(*state.notes, *closing_notes(self._prepared, state)),
            start_cost=state.start_cost,
            noise=state.noise,
        )
