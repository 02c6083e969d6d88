"""Algorithm 1, the POPMUSIC template, inside one region. A part is a route, or a cluster.

A subproblem's spread is the sum of the distances from its seed to its other parts. Near a region's border, a
seed's nearest parts may lie outside the region. So a seed that gained nothing keeps that spread, and returns
to the set U when a later region gives it a subproblem with a smaller one.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.published.alvim_taillard.clusters import Tour
from depotwise_solver.published.alvim_taillard.tasks import Clock, StepResult
from depotwise_solver.regions.region import Region


class Optimiser(Protocol):
    def improve(
        self, region: Region, parts: list[Tour], rng: np.random.Generator, clock: Clock
    ) -> list[Tour] | None:
        """Return as many better parts, of which some may be empty, or None."""


@stored("alvim.popmusic")
@dataclass(frozen=True, eq=False)
class PopmusicStep:
    optimiser: Optimiser
    subproblem_parts: int
    random_order: bool
    tried_spread: Floats
    """By part; infinite for one in U."""

    def apply(self, region: Region, routes: RouteSet, rng: np.random.Generator, clock: Clock) -> StepResult:
        parts, tried_spread, improved = Parts(region, routes), self.tried_spread.copy(), False
        seeds = dict.fromkeys(range(len(routes)))
        while seeds and clock.has_time():
            seed = list(seeds)[rng.integers(len(seeds))] if self.random_order else next(reversed(seeds))
            del seeds[seed]
            chosen, spread = parts.nearest(seed, self.subproblem_parts)
            if spread >= tried_spread[seed]:
                continue
            better = self.optimiser.improve(region, [parts[part] for part in chosen], rng, clock)
            if better is None:
                tried_spread[seed] = math.inf if clock.ran_out else spread
                continue
            improved, tried_spread[chosen] = True, math.inf
            for part, tour in zip(chosen, better, strict=True):
                parts[part] = tour
                seeds.pop(part, None)
                if len(tour[1]):
                    seeds[part] = None
        kept = parts.in_use()
        return StepResult(RouteSet.from_lists(parts[part] for part in kept), improved, tried_spread[kept])


class Parts:
    """A region's parts. Each keeps its index, even after it has lost all its customers."""

    def __init__(self, region: Region, routes: RouteSet) -> None:
        self._places = region.places
        self._depots, self._sizes = routes.depots.copy(), routes.sizes
        self._visits = [visits for _, visits in routes]

    def __getitem__(self, part: int) -> Tour:
        return int(self._depots[part]), self._visits[part]

    def __setitem__(self, part: int, tour: Tour) -> None:
        self._depots[part], self._visits[part] = tour
        self._sizes[part] = len(self._visits[part])

    def in_use(self) -> Ints:
        return np.flatnonzero(self._sizes)

    def nearest(self, seed: int, count: int) -> tuple[list[int], float]:
        """Return the seed and the nearest parts, `count` in all, and their spread.

        Two parts are as near as their nearest customers. Only those of the `count` nearest depots compete.
        """
        customers, others = self._places.take(self._visits[seed]), self.in_use()
        depots, depot_of = np.unique(self._depots[others], return_inverse=True)
        is_near = np.zeros(len(depots), np.bool_)
        is_near[_least(customers.matrix(self._places.take(depots)).min(axis=0), count)] = True
        others = others[is_near[depot_of] & (others != seed)]
        if not len(others):
            return [seed], 0.0
        stops = self._places.take(np.concatenate([self._visits[part] for part in others]))
        starts = np.cumsum(self._sizes[others]) - self._sizes[others]
        distance = np.minimum.reduceat(customers.matrix(stops).min(axis=0), starts)
        nearest = _least(distance, count - 1)
        return [seed, *others[nearest].tolist()], float(distance[nearest].sum())


def _least(values: Floats, count: int) -> Ints:
    return np.argsort(values, kind="stable")[:count]
