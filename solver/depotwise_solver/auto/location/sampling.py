"""Where every customer is a site and depots are very many: places the large ones before the first routes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.location.clustering import clustered_depots, nearest_depots
from depotwise_solver.auto.location.covering import within_reach
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, State
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.region import Region

_SAMPLE = 20_000
_SAMPLED_PER_DEPOT = 10
_LARGE_DEPOT = 1000
"""With more customers than this, a depot should not depend on where the regions were cut."""


@stored("auto.locate-on-sample")
@dataclass(frozen=True, eq=False)
class LocateOnSample:
    sample: Region
    nodes: Ints
    customers: int

    def run(self, context: Context) -> tuple[Ints, Floats]:
        """Return the depots, and about how many of all customers each would serve."""
        depots, served = np.unique(
            nearest_depots(self.sample, clustered_depots(self.sample)), return_counts=True
        )
        return self.nodes[depots], served * (self.customers / self.sample.size)


class LocateAnywhere:
    """Places the large depots on a sample. The regions add the rest."""

    share = 0.0

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        region = prepared.region
        cap = region.depots.cap if region.depots.cap < region.size else 0
        size = min(max(_SAMPLE, _SAMPLED_PER_DEPOT * max(cap, region.size // _LARGE_DEPOT)), region.size)
        nodes = np.random.default_rng(budget.seed).choice(region.size, size, replace=False)
        sample = prepared.for_clustering.take(nodes, size)
        sample = sample.with_demand(sample.demand * (region.size / size))
        return "locating depots", 1, [LocateOnSample(sample, nodes, region.size)]

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[tuple[Ints, Floats]]) -> State:
        region, (depots, served) = prepared.region, results[0]
        # The regions of a matrix are too small to choose depots of their own.
        places_all = region.depots.cap < region.size or not region.places.points_are_exact
        large = depots if places_all else depots[served >= _LARGE_DEPOT]
        if len(large) == 0:
            return state
        nearest = nearest_depots(region, depots)
        depot_of = np.where(np.isin(nearest, large), nearest, -1).astype(np.int32)
        smallest = 0 if places_all else _LARGE_DEPOT // 2
        return replace(
            state, depot_of=within_reach(region, prepared.for_clustering.demand, depot_of, smallest)
        )
