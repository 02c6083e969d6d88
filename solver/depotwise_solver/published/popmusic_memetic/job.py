"""What all rounds share: the problem, its settings, and the work that they allow."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from depotwise_solver.model.problem import Problem
from depotwise_solver.plans.protocol import Pace, Round, Task
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.popmusic_memetic.description import MemeticParameters
from depotwise_solver.published.popmusic_memetic.fleet import VehiclePool
from depotwise_solver.published.popmusic_memetic.state import MemeticStage, MemeticState
from depotwise_solver.regions.region import Region

_CUSTOMERS_PER_CLUSTER = {"I": math.inf, "II": 78, "IIIa": 15.5, "IIIb": 15.5}
"""The paper's mean of 1,243 customers, over its 1, 16 and 80 clusters."""
_FIRST_ITERATIONS = {"I": 0, "II": 0, "IIIa": 200, "IIIb": 1}
_SUBPROBLEM_ITERATIONS = {"IIIa": 300, "IIIb": 30}
_ITERATIONS_PER_CUSTOMER = 200
_SMALL_PROBLEM_ITERATIONS = 100_000
_TINY_PROBLEM_ITERATIONS_PER_CUSTOMER = 2000
_SHORT_RUN = 1800 / 28_800
_SHORTEST_ROUND = 0.02
_SECONDS_PER_PAIR = 3e-8


class MemeticJob:
    def __init__(self, problem: Problem, settings: Settings, parameters: MemeticParameters) -> None:
        self.problem, self.settings, self.parameters = problem, settings, parameters
        self.is_timed = settings.time_limit is not None

    @cached_property
    def region(self) -> Region:
        return Region.whole(self.problem)

    @cached_property
    def fleet(self) -> VehiclePool:
        return VehiclePool(self.region)

    @property
    def cluster_count(self) -> int:
        scaled = round(self.region.size / _CUSTOMERS_PER_CLUSTER[self.parameters.strategy])
        return min(self.parameters.clusters or max(scaled, 1), self.fleet.size)

    @property
    def first_iterations(self) -> int:
        return self.parameters.first_iterations or _FIRST_ITERATIONS[self.parameters.strategy]

    @property
    def subproblem_iterations(self) -> int:
        return self.parameters.subproblem_iterations or _SUBPROBLEM_ITERATIONS[self.parameters.strategy]

    @cached_property
    def iterations(self) -> float:
        """The whole job's, in place of the paper's t_max. Infinite under a time limit."""
        if self.is_timed:
            return math.inf
        customers = self.region.size
        least = min(_SMALL_PROBLEM_ITERATIONS, _TINY_PROBLEM_ITERATIONS_PER_CUSTOMER * customers)
        effort = (self.settings.effort or 1) * (_SHORT_RUN if self.parameters.strategy == "IIIb" else 1)
        return effort * max(_ITERATIONS_PER_CUSTOMER * customers, least)

    def is_over(self, state: MemeticState, pace: Pace) -> bool:
        """Under a time limit, it is over once a task could not even build its matrices."""
        if not self.is_timed:
            return state.iterations >= self.iterations
        sizes = [len(cluster.customers) for cluster in state.clusters]
        largest = sum(sizes) if state.stage is MemeticStage.REPAIR else max(sizes, default=0)
        return pace.seconds_left < _SHORTEST_ROUND + _SECONDS_PER_PAIR * largest**2

    def seeds(self, state: MemeticState, task: int = 0) -> tuple[int, ...]:
        return self.settings.seed, state.rounds, task + 1

    def rng(self, state: MemeticState) -> np.random.Generator:
        """For the plan's own choices."""
        return np.random.default_rng([self.settings.seed, state.rounds, 0])

    def seconds(self, pace: Pace, share: float) -> float:
        """A share of the time left; infinite without a time limit."""
        return max(pace.seconds_left, 0) * share if self.is_timed else math.inf

    def round(
        self,
        phase: str,
        tasks: Sequence[Task],
        state: MemeticState,
        pace: Pace,
        seconds: float,
        iterations: float = 0,
    ) -> Round:
        """A round that has at most `seconds`, and is sure to make `iterations` if there is no time limit."""
        if self.settings.time_limit is None:
            before, after = (
                min((state.iterations + more) / self.iterations, 1.0) for more in (0, iterations)
            )
            return Round(phase, len(tasks), tasks, (before, after))
        before = min(max(1 - pace.seconds_left / self.settings.time_limit, 0.0), 1.0)
        after = min(before + seconds / self.settings.time_limit, 1.0) if math.isinf(iterations) else before
        return Round(phase, len(tasks), tasks, (before, after), seconds)
