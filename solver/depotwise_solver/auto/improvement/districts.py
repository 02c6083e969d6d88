"""Joins several rounds of regions into one, in which each district goes on without waiting for the others.

A district is a part like any other, with its own share of every limit. So it can be cut into regions again
and again, and what it becomes depends on no other district's speed.
"""

import math
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, takewhile
from typing import Any

import numpy as np

from depotwise_solver.auto.improvement.regions import (
    REGION_SIZE,
    Improve,
    RegionRoutes,
    merged,
    region_count,
    region_tasks,
)
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Stage, State
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Strand, Task
from depotwise_solver.regions.cutting import Cutter, Part
from depotwise_solver.search.cooling import Cooling

_REGIONS_PER_DISTRICT = 8
"""Two districts may have half as many."""
_ENOUGH_REGIONS = 512
_MOST_STEPS = 6
"""No route crosses a district's border meanwhile, and a job that is cancelled loses these steps."""
_FEWEST_ROUTES_PER_REGION = 4


@stored("auto.improve-district")
@dataclass(frozen=True, eq=False)
class ImproveDistrict(Strand):
    part: Part
    width: int
    iterations: float
    """For each step."""
    coolings: tuple[Cooling, ...]
    seed: tuple[int, ...]

    def steps(self) -> Generator[Sequence[Task], Sequence[Any], list[RegionRoutes]]:
        routes, results = self.part.routes, list[RegionRoutes]()
        for step, cooling in enumerate(self.coolings):
            budget = RoundBudget(self.iterations, (*self.seed, step), None, math.inf)
            shares = np.ones(min(self.width, len(routes.firsts)))
            results = list((yield list(region_tasks(self.part.region, routes, shares, cooling, budget))))
            routes = RouteSet.join([result.routes for result in results])
        return [replace(result, routes=self.part.lift(result.routes)) for result in results]


@dataclass(frozen=True)
class ImproveDistricts:
    """Takes the place of these stages."""

    stages: Sequence[Improve]

    @property
    def share(self) -> float:
        return sum(stage.share for stage in self.stages)

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        region, routes = prepared.region, (state.current or state.standings[0]).routes
        regions, iterations = region_count(region, _ENOUGH_REGIONS), budget.iterations / len(self.stages)
        count = max(regions // _REGIONS_PER_DISTRICT, 2)
        width = math.ceil(regions / count)
        coolings = tuple(stage.cooling(region, routes, iterations) for stage in self.stages)
        parts = Cutter(region, routes).disjoint(count, np.random.default_rng(budget.seed))
        districts = (
            ImproveDistrict(
                part, width, iterations * part.region.size / region.size, coolings, (*budget.seed, index)
            )
            for index, part in enumerate(parts)
        )
        first, last = self.stages[0], self.stages[-1]
        phase = f"improving regions, rounds {first.number + 1} to {last.number + 1} of {last.rounds}"
        return phase, count * width * len(self.stages), districts

    def merge(
        self, prepared: PreparedProblem, state: State, results: Sequence[Sequence[RegionRoutes]]
    ) -> State:
        return merged(prepared, state, list(chain.from_iterable(results)))


def by_districts(prepared: PreparedProblem, state: State, stages: Sequence[Stage]) -> tuple[Stage, int]:
    """Return the stage that takes the first of these stages, and how many of them it takes.

    The last round of regions stays by itself: it mends the districts' borders, and shows whether the cost
    was still falling.
    """
    leading = takewhile(lambda stage: isinstance(stage, Improve), stages)
    run = [stage for stage in leading if isinstance(stage, Improve) and stage.number + 1 < stage.rounds]
    if len(run) < 2 or not _has_districts(prepared, state):
        return stages[0], 1
    steps = math.ceil(len(run) / math.ceil(len(run) / _MOST_STEPS))
    return ImproveDistricts(run[:steps]), steps


def _has_districts(prepared: PreparedProblem, state: State) -> bool:
    """A district's matrix would be too large. Broken limits and scarce vehicles need all routes."""
    region, routing = prepared.region, state.current or state.standings[0]
    regions = region_count(region, _ENOUGH_REGIONS)
    return (
        region.places.largest_region >= _REGIONS_PER_DISTRICT * REGION_SIZE
        and _REGIONS_PER_DISTRICT <= regions <= len(routing.routes.firsts) / _FEWEST_ROUTES_PER_REGION
        and state.standings[0].feasible
        and region.mixed is None
    )
