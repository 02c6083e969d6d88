"""The GRASP's task: periods of diversification and intensification (section 3.3).

A period learns only from its own iterations, so periods run side by side and give what a single loop would.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from depotwise_solver.arrays import Flags
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.grasp_relinking.description import GraspParameters
from depotwise_solver.published.grasp_relinking.elite import distance
from depotwise_solver.published.grasp_relinking.search import GraspSearch, GraspSolution


@stored("grasp.schedule")
@dataclass(frozen=True)
class GraspSchedule:
    diversifying: int
    intensifying: int
    """The iterations of a period in each mode."""
    iterations: int | None
    """In all periods together; None for as many as time allows."""
    subset_size: int
    most_candidates: int
    pool_size: int

    @staticmethod
    def of(parameters: GraspParameters, iterations: int | None) -> "GraspSchedule":
        return GraspSchedule(
            diversifying=parameters.diversification_iterations,
            intensifying=parameters.intensification_iterations if parameters.learning else 0,
            iterations=iterations,
            subset_size=parameters.diversification_depots,
            most_candidates=parameters.most_candidates,
            pool_size=parameters.best_solutions,
        )

    @property
    def period(self) -> int:
        return self.diversifying + self.intensifying


@stored("grasp.harvest")
@dataclass(frozen=True, eq=False)
class GraspResult:
    """The best solution and the pool of some GRASP iterations."""

    best: GraspSolution | None = None
    pool: tuple[GraspSolution, ...] = ()
    """NBestSet: the best distinct feasible solutions of the diversification mode, cheapest first."""
    iterations: int = 0

    @staticmethod
    def join(parts: Iterable["GraspResult"], pool_size: int) -> "GraspResult":
        parts = list(parts)
        pool: list[GraspSolution] = []
        for solution in sorted((one for part in parts for one in part.pool), key=lambda one: one.cost):
            if not any(_are_equal(solution, kept) for kept in pool):
                pool.append(solution)
        return GraspResult(
            min((part.best for part in parts if part.best), key=lambda solution: solution.rank, default=None),
            tuple(pool[:pool_size]),
            sum(part.iterations for part in parts),
        )


def _are_equal(one: GraspSolution, other: GraspSolution) -> bool:
    return math.isclose(one.cost, other.cost) and distance(one.routes, other.routes) == 0


@stored("grasp.periods-task")
@dataclass(frozen=True, eq=False)
class PeriodsTask:
    """Runs every `stride`-th period."""

    problem: Problem
    schedule: GraspSchedule
    first: int
    stride: int
    seeds: tuple[int, ...]
    must_deliver: bool
    """Whether it returns routes however late it is, because the job has none yet."""
    reserve: float = 0.0
    """With no more seconds left than this, it begins no further iteration."""

    def run(self, context: Context) -> GraspResult:
        result, size = GraspResult(), self.schedule.pool_size
        if context.seconds_left() <= self.reserve and not self.must_deliver:
            return result
        search = GraspSearch(self.problem, lambda: context.seconds_left() > 0)
        for iteration in self._iterations(search):
            result = GraspResult.join([result, iteration], size)
            if context.seconds_left() <= self.reserve:
                break
        if self.must_deliver and result.iterations == 1 and context.seconds_left() <= 0:
            return GraspResult.join([result, GraspResult(search.hurried_solution())], size)
        return result

    def _iterations(self, search: GraspSearch) -> Iterator[GraspResult]:
        schedule = self.schedule
        for period in count(self.first, self.stride):
            leader: GraspSolution | None = None
            for turn in range(schedule.period):
                iteration = period * schedule.period + turn
                if schedule.iterations is not None and iteration >= schedule.iterations:
                    return
                rng = np.random.default_rng([*self.seeds, iteration])
                if leader is None or turn < schedule.diversifying:
                    subset = self._diverse_subset(period * schedule.diversifying + turn, rng)
                    solution = search.iterate(subset, False, schedule.most_candidates, rng)
                    leader = solution if leader is None or solution.rank < leader.rank else leader
                    yield GraspResult(solution, (solution,) if solution.feasible else (), 1)
                else:
                    subset = self.problem.depots.already_open.copy()
                    subset[leader.routes.depots] = True
                    yield GraspResult(search.iterate(subset, True, schedule.most_candidates, rng), (), 1)

    def _diverse_subset(self, number: int, rng: np.random.Generator) -> Flags:
        """All sites at first. Then the open ones, each other site in its turn, and a random one."""
        subset = self.problem.depots.already_open.copy()
        closed = np.flatnonzero(~subset)
        if number == 0 or len(closed) == 0:
            return np.ones_like(subset)
        in_turn, *others = np.roll(closed, 1 - number)
        subset[[in_turn, *rng.permutation(others)[: self.schedule.subset_size - 1]]] = True
        return subset
