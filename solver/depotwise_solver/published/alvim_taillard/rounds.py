"""Cuts each stage into tasks, and gives it its share of a time limit."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.shapes import has_forest_bound
from depotwise_solver.plans.protocol import Pace, Round, Task
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.alvim_taillard.clusters import Medians, SampleTask
from depotwise_solver.published.alvim_taillard.description import WorldParameters
from depotwise_solver.published.alvim_taillard.lower_bound import SECONDS_PER_PLACE, LowerBoundTask
from depotwise_solver.published.alvim_taillard.popmusic import Optimiser, PopmusicStep
from depotwise_solver.published.alvim_taillard.state import WorldStage, WorldState
from depotwise_solver.published.alvim_taillard.tasks import RegionTask, Step
from depotwise_solver.regions.cutting import Cutter, Part
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split

_FEWEST_SUBPROBLEMS = 4
_FEWEST_DEPOTS = 50
"""Of a region, so that most of it lies away from its border."""
_LEFT_BY_A_ROUND = 0.3
"""About how much of its work a stage of several rounds has left after each."""


class _Phase(NamedTuple):
    name: str
    progress: tuple[float, float]
    time_share: float
    """The most that a round may take of the time left, once the reserve is set aside."""
    reserve: float
    """The seconds for a million customers from here to the first solution, if every step is cut short."""


_PHASES = {
    WorldStage.SUPERCLUSTERS: _Phase("placing superclusters", (0.0, 0.01), 0.2, 10),
    WorldStage.CLUSTERS: _Phase("building clusters", (0.01, 0.05), 0.4, 9),
    WorldStage.BETTER_CLUSTERS: _Phase("improving clusters", (0.05, 0.06), 0.3, 7.5),
    WorldStage.TOURS: _Phase("building tours", (0.06, 0.07), 0.5, 6.5),
    WorldStage.SPLITTING: _Phase("splitting long tours", (0.07, 0.08), 0.3, 5.5),
    WorldStage.MERGING: _Phase("merging depots", (0.08, 0.09), 0.3, 4.5),
    WorldStage.CUTTING: _Phase("cutting overloaded tours", (0.09, 0.1), 1.0, 0),
    WorldStage.POPMUSIC: _Phase("POPMUSIC", (0.1, 1.0), 1.0, 0),
}
REPEATED = WorldStage.BETTER_CLUSTERS, WorldStage.MERGING, WorldStage.POPMUSIC


class WorldRounds:
    def __init__(self, problem: Problem, settings: Settings, parameters: WorldParameters) -> None:
        self._problem, self._settings, self._parameters = problem, settings, parameters

    @cached_property
    def region(self) -> Region:
        return Region.whole(self._problem)

    def seeds(self, state: WorldState) -> tuple[int, ...]:
        assert state.stage is not None
        return self._settings.seed, list(WorldStage).index(state.stage), state.rounds

    def of_sample(self, state: WorldState, pace: Pace, medians: Medians) -> Round:
        size, seeds = self.region.size, self.seeds(state)
        sample_size = math.ceil(min(self._parameters.sample_factor * math.sqrt(size), size))
        sample = np.random.default_rng(seeds).choice(size, sample_size, replace=False)
        count = round(math.sqrt(size))
        tasks: list[Task] = [SampleTask(self.region.take(sample, sample_size), count, medians, (*seeds, 1))]
        seconds = self._seconds(state, pace)
        if has_forest_bound(self._problem) and (seconds is None or seconds >= SECONDS_PER_PLACE * size):
            tasks.append(LowerBoundTask())
        return self._round(state, pace, len(tasks), iter(tasks))

    def of_regions(self, state: WorldState, pace: Pace, step: Step) -> Round:
        return self._of_routes(state, pace, 1, lambda _: step)

    def of_popmusic(self, state: WorldState, pace: Pace, optimiser: Optimiser) -> Round:
        routes, count = _routes(state), self._parameters.subproblem_routes
        random_order = self._parameters.seed_order == "random"
        spread = np.repeat(math.inf, self.region.size)
        if state.tried_spread is not None:
            spread[routes.customers[routes.starts[:-1]]] = state.tried_spread

        def step(part: Part) -> Step:
            return PopmusicStep(optimiser, count, random_order, spread[part.nodes[part.routes.starts[:-1]]])

        return self._of_routes(state, pace, _FEWEST_SUBPROBLEMS * count, step)

    def of_depots(self, state: WorldState, pace: Pace, step: Step) -> Round:
        """Regions that share no depot."""
        routes, rng = _routes(state), np.random.default_rng(self.seeds(state))
        depots, depot_of = np.unique(routes.depots, return_inverse=True)
        count, cutter = self._count(pace, len(depots) // _FEWEST_DEPOTS), Cutter(self.region, routes)
        sizes = np.bincount(depot_of, routes.sizes).astype(np.float64)
        groups = split(self.region.places.points[depots], count, rng, sizes)
        parts = (cutter.single(np.flatnonzero(np.isin(depot_of, group)), depots[:0]) for group in groups)
        return self._of_parts(state, pace, count, parts, lambda _: step)

    def _of_routes(self, state: WorldState, pace: Pace, fewest: int, step: Callable[[Part], Step]) -> Round:
        routes = _routes(state)
        count = self._count(pace, len(routes) // fewest)
        parts = Cutter(self.region, routes).disjoint(count, np.random.default_rng(self.seeds(state)))
        return self._of_parts(state, pace, count, parts, step)

    def _count(self, pace: Pace, most: int) -> int:
        """How many regions to cut. Under a time limit, no worker is left idle."""
        multiple = 1 if self._settings.time_limit is None else pace.workers
        count = multiple * math.ceil(self.region.size / self._parameters.region_customers / multiple)
        return max(min(count, most), 1)

    def _of_parts(
        self, state: WorldState, pace: Pace, count: int, parts: Iterator[Part], step: Callable[[Part], Step]
    ) -> Round:
        def time_share(index: int) -> float:
            return 1.0 if self._settings.time_limit is None else 1 / math.ceil((count - index) / pace.workers)

        tasks = (
            RegionTask(step(part), part, (*self.seeds(state), index + 1), time_share(index))
            for index, part in enumerate(parts)
        )
        return self._round(state, pace, count, tasks)

    def _seconds(self, state: WorldState, pace: Pace) -> float | None:
        assert state.stage is not None
        if self._settings.time_limit is None:
            return None
        phase = _PHASES[state.stage]
        return phase.time_share * max(pace.seconds_left - phase.reserve * self.region.size / 1e6, 0)

    def _round(self, state: WorldState, pace: Pace, size: int, tasks: Iterator[Task]) -> Round:
        assert state.stage is not None
        name, (start, end), *_ = _PHASES[state.stage]
        if state.stage in REPEATED:
            name, left = f"{name}, round {state.rounds + 1}", (end - start) * _LEFT_BY_A_ROUND**state.rounds
            start, end = end - left, end - left * _LEFT_BY_A_ROUND
        return Round(name, size, tasks, (start, end), self._seconds(state, pace))


def _routes(state: WorldState) -> RouteSet:
    assert state.routes is not None
    return state.routes
