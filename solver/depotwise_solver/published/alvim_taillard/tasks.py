"""The task that applies one step of the outline to one region, and the clock that limits it."""

import math
import time
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.regions.cutting import Part
from depotwise_solver.regions.region import Region


class Clock:
    """A share of the time that a round has left. Asking it also ends a task that was cancelled."""

    def __init__(self, context: Context, share: float = 1.0, whole: "Clock | None" = None) -> None:
        seconds, reserve = context.seconds_left(), whole._reserve if whole else 0.0
        self._context, self._whole = context, whole or self
        self._reserve: float = seconds - share * (seconds - reserve) if math.isfinite(seconds) else 0.0
        self.ran_out = False
        """Whether it, or a portion of it, has ever said that there is no time."""

    def has_time(self) -> bool:
        if self._context.seconds_left() > self._reserve:
            return True
        self.ran_out = self._whole.ran_out = True
        return False

    def portion(self, share: float) -> "Clock":
        return Clock(self._context, share, self)


@stored("alvim.result")
@dataclass(frozen=True, eq=False)
class StepResult:
    """A step gives the first three fields, and its task adds the others."""

    routes: RouteSet
    improved: bool = False
    """Whether another round of the same step, on other regions, might find more."""
    tried_spread: Floats | None = None
    """By route; see `popmusic`."""
    length: float = 0.0
    cpu_seconds: float = 0.0
    ran_out: bool = False


class Step(Protocol):
    def apply(
        self, region: Region, routes: RouteSet, rng: np.random.Generator, clock: Clock
    ) -> StepResult: ...


@stored("alvim.region-task")
@dataclass(frozen=True, eq=False)
class RegionTask:
    step: Step
    part: Part
    seeds: tuple[int, ...]
    time_share: float

    def run(self, context: Context) -> StepResult:
        began, clock, region = time.thread_time(), Clock(context, self.time_share), self.part.region
        result = self.step.apply(region, self.part.routes, np.random.default_rng(self.seeds), clock)
        return replace(
            result,
            routes=self.part.lift(result.routes),
            length=float(region.places.route_lengths(result.routes).sum()),
            cpu_seconds=time.thread_time() - began,
            ran_out=clock.ran_out,
        )
