"""What POPMUSIC does with a subproblem: a tabu search on routes, or the p-median heuristic on clusters."""

import math
from dataclasses import dataclass

import numpy as np

from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.published.alvim_taillard.clusters import LARGEST_CLUSTER, Medians, Tour, as_tours
from depotwise_solver.published.alvim_taillard.kernels.tabu_search import tabu_search
from depotwise_solver.published.alvim_taillard.tasks import Clock
from depotwise_solver.published.alvim_taillard.tours import overloaded
from depotwise_solver.published.shared.network import make_network
from depotwise_solver.regions.region import Region

_LEAST_GAIN = 1e-9
"""Of the clusters' distance. A smaller gain may be a rounding error."""


@stored("alvim.search-routes")
@dataclass(frozen=True)
class SearchRoutes:
    iterations_per_customer: float

    def improve(
        self, region: Region, parts: list[Tour], rng: np.random.Generator, clock: Clock
    ) -> list[Tour] | None:
        routes = RouteSet.from_lists(parts)
        customers, depots = routes.customers, routes.depots
        network = make_network(
            region.places.take(customers),
            region.demand[customers],
            region.places.take(depots),
            np.full(len(depots), math.inf),
            region.vehicle_capacity,
            region.fleet.route_cost,
            neighbours=0,
        )
        visits, gain = tabu_search(
            network,
            RouteSet(np.arange(len(depots)), routes.starts, np.arange(len(customers))),
            math.ceil(self.iterations_per_customer * len(customers)),
            rng.integers(2**64, size=1, dtype=np.uint64),
            clock.has_time,
        )
        if gain <= 0:
            return None
        return [(depot, customers[rows]) for depot, rows in zip(depots.tolist(), visits, strict=True)]


@stored("alvim.cluster-again")
@dataclass(frozen=True)
class Recluster:
    medians: Medians

    def improve(
        self, region: Region, parts: list[Tour], rng: np.random.Generator, clock: Clock
    ) -> list[Tour] | None:
        old = RouteSet.from_lists(parts)
        points = region.places.points
        offsets = points[old.customers] - points[np.repeat(old.depots, old.sizes)]
        to_beat = overloaded(region, old).sum(), np.linalg.norm(offsets, axis=1).sum() * (1 - _LEAST_GAIN)
        new = self.medians.solve(region, old.customers, len(old), rng, clock)
        is_better = new.rank < to_beat and np.bincount(new.cluster_of).max() <= LARGEST_CLUSTER
        return as_tours(new, old.customers) if is_better else None
