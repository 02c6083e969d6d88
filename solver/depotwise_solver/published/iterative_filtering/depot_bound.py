"""The upper bound on open depots, and the options under it (the paper's section 2.1)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain, combinations, islice

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.construction.savings import savings_routes
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.iterative_filtering.placed_problem import PlacedProblem


@stored("filtering.bound-task")
@dataclass(frozen=True, eq=False)
class DepotBoundTask:
    """Estimates the most depots worth opening, besides those that are open already."""

    problem: Problem

    def run(self, context: Context) -> int:
        placed = PlacedProblem(self.problem)
        if placed.most_new_depots == 0:
            return 0
        routing_cost = _central_routing_cost(placed)
        opening_cost = self.problem.depots.opening_cost[placed.candidates].mean()
        depots = 2
        while depots < placed.most_new_depots and routing_cost * _marginal_reduction(depots) >= opening_cost:
            depots += 1
        return min(max(depots, _fewest_new_depots(placed)), placed.most_new_depots)


@stored("filtering.bounded-options")
@dataclass(frozen=True)
class BoundedOptions:
    """Every option with at most `bound` new depots, and no fewer than the capacities need."""

    bound: int

    def count(self, placed: PlacedProblem) -> int:
        return sum(math.comb(len(placed.candidates), size) for size in self._sizes(placed))

    def outnumber(self, placed: PlacedProblem, limit: int) -> bool:
        """Stops at the limit, because the full count can have thousands of digits."""
        counts = accumulate(math.comb(len(placed.candidates), size) for size in self._sizes(placed))
        return any(count > limit for count in counts)

    def share(self, placed: PlacedProblem, first: int, stride: int) -> Iterator[Ints | None]:
        """Yield every `stride`-th option; None for one that lacks capacity."""
        candidates, already_open = placed.candidates.tolist(), placed.already_open.tolist()
        choices = chain.from_iterable(combinations(candidates, size) for size in self._sizes(placed))
        for choice in islice(choices, first, None, stride):
            depots = np.array(sorted([*already_open, *choice]), np.int64)
            yield depots if placed.has_capacity(depots) else None

    def _sizes(self, placed: PlacedProblem) -> range:
        return range(_fewest_new_depots(placed), min(self.bound, placed.most_new_depots) + 1)


def _central_routing_cost(placed: PlacedProblem) -> float:
    """R1: the cost of the savings routes from the site that is nearest to the customers on average."""
    problem = placed.problem
    central = placed.sites.take(placed.sites.matrix(placed.customers).sum(axis=1).argmin(keepdims=True))
    routes = savings_routes(
        placed.customers,
        placed.demand,
        central,
        problem.vehicle_capacity,
        problem.route_cost,
        len(placed.customers),
    )
    travel = float(placed.customers.route_lengths(routes, central).sum())
    return Evaluation(route_cost=problem.route_cost * len(routes), travel_cost=travel).cost


def _marginal_reduction(depots: int) -> float:
    """r(M) - r(M - 1), where M depots save the share r(M) = 2^(-1/M) - 0.58 of R1."""
    return 2 ** (-1 / depots) - 2 ** (-1 / (depots - 1))


def _fewest_new_depots(placed: PlacedProblem) -> int:
    lacking = placed.capacity_needed - placed.capacity[placed.already_open].sum()
    if lacking <= 0 and len(placed.already_open):
        return 0
    return int(np.searchsorted(np.sort(placed.capacity[placed.candidates])[::-1].cumsum(), lacking)) + 1
