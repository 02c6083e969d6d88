"""How much a task may search, in iterations or in seconds, and how far it has got."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.plans.settings import Settings

ITERATIONS_PER_SECOND = 700_000
"""A core's rough speed. It shapes the rounds of a time-limited job; the clock alone ends its tasks."""

_MIXED_FLEET_SLOWNESS = 4
_ITERATIONS_PER_CUSTOMER = 270
_SMALL_PROBLEM_ITERATIONS = 2_500_000
_TINY_PROBLEM_ITERATIONS_PER_CUSTOMER = 36_000
_SMALLEST_SLICE = 50


def iterations_per_second(has_mixed_fleet: bool) -> float:
    return ITERATIONS_PER_SECOND / (_MIXED_FLEET_SLOWNESS if has_mixed_fleet else 1)


def effort_iterations(settings: Settings, customers: int) -> float:
    """The iterations of a whole job that has no time limit."""
    least = min(_SMALL_PROBLEM_ITERATIONS, _TINY_PROBLEM_ITERATIONS_PER_CUSTOMER * customers)
    return (settings.effort or 1) * max(_ITERATIONS_PER_CUSTOMER * customers, least)


@stored("auto.budget")
@dataclass(frozen=True)
class Budget:
    """Iterations, or else a share of the time that its round has left. Both end with the round."""

    iterations: int | None = None
    time_share: float = 1.0

    def meter(self, context: Context) -> "Meter":
        return Meter(self.iterations, self.time_share * context.seconds_left(), context)


class Meter:
    """Hands one search its iterations, in slices."""

    def __init__(self, iterations: int | None, seconds: float, context: Context) -> None:
        self._iterations, self._context = iterations, context
        self._end = time.monotonic() + seconds
        self._began = math.inf
        self._done = 0

    @property
    def expected(self) -> float:
        """About how many iterations there are in all."""
        return self._iterations or max(self._end - time.monotonic(), 0) * ITERATIONS_PER_SECOND

    @property
    def is_late(self) -> bool:
        return self._context.seconds_left() <= 0 or (
            self._iterations is None and time.monotonic() > self._end
        )

    def parts(self, count: int) -> Iterator["Meter"]:
        """Divide what is left between searches that run one after another."""
        for index in range(count):
            iterations = None if self._iterations is None else math.ceil(self._iterations / count)
            yield Meter(iterations, (self._end - time.monotonic()) / (count - index), self._context)

    def slices(self, size: int) -> Iterator[tuple[int, float, float]]:
        """Yield up to `size` iterations at a time, with the share of the budget used before and after."""
        self._began = time.monotonic()
        while True:
            if self._context.seconds_left() <= 0:
                return
            count, before, after = (
                self._by_clock(size) if self._iterations is None else self._by_count(size, self._iterations)
            )
            if count <= 0:
                return
            yield count, before, after
            self._done += count

    def _by_count(self, size: int, total: int) -> tuple[int, float, float]:
        count = min(size, total - self._done)
        return count, self._done / total, (self._done + count) / total

    def _by_clock(self, size: int) -> tuple[int, float, float]:
        used, seconds = time.monotonic() - self._began, self._end - self._began
        if used >= seconds:
            return 0, 1.0, 1.0
        speed = self._done / used if self._done else ITERATIONS_PER_SECOND
        count = min(size, int((seconds - used) * speed))
        return count if count >= _SMALLEST_SLICE else 0, used / seconds, (used + count / speed) / seconds
