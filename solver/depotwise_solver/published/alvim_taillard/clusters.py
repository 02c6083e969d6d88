"""Lines 1 to 5 of Algorithm 2: superclusters from a sample, and clusters that about fill a vehicle.

Both are stored as a `RouteSet`: a cluster's centre is the route's depot, and its customers are unordered.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.alvim_taillard.tasks import Clock, StepResult
from depotwise_solver.published.shared.p_median import Clusters, MedianSchedule, capacitated_p_median
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split

LARGEST_CLUSTER = 250
"""Customers. The tabu search's time grows with the cube of a route's size."""
_LARGEST_SUPERCLUSTER = 10
"""Times the mean size. Only a crowd of customers at one point goes beyond it."""

Tour = tuple[int, Ints]
"""A centre or a depot, and its customers."""


@stored("alvim.medians")
@dataclass(frozen=True)
class Medians:
    """Algorithm 3 with the job's settings."""

    target: float
    capacity: float
    iterations: int
    step_decay: float
    starts: int

    def solve(
        self, region: Region, customers: Ints, count: int, rng: np.random.Generator, clock: Clock
    ) -> Clusters:
        points, demand = region.places.points[customers], region.demand[customers]
        schedule = MedianSchedule(self.iterations, self.step_decay, self.starts)
        return capacitated_p_median(
            points, demand, count, self.target, self.capacity, rng, schedule, clock.has_time
        )


def as_tours(clusters: Clusters, customers: Ints) -> list[Tour]:
    centres = customers[clusters.centres].tolist()
    return [(centre, customers[members]) for centre, members in zip(centres, clusters.members(), strict=True)]


@stored("alvim.supercentres")
@dataclass(frozen=True, eq=False)
class Supercentres:
    points: Floats
    cpu_seconds: float


@stored("alvim.sample-task")
@dataclass(frozen=True, eq=False)
class SampleTask:
    """Places the superclusters' centres, so that they share the sample's demand equally."""

    sample: Region
    count: int
    medians: Medians
    seeds: tuple[int, ...]

    def run(self, context: Context) -> Supercentres:
        began, sample, rng = time.thread_time(), self.sample, np.random.default_rng(self.seeds)
        target = float(sample.demand.sum()) / self.count
        medians = replace(
            self.medians, target=target, capacity=target * self.medians.capacity / self.medians.target
        )
        clusters = medians.solve(sample, np.arange(sample.size), self.count, rng, Clock(context))
        return Supercentres(sample.places.points[clusters.centres], time.thread_time() - began)


def superclusters(points: Floats, centres: Floats, rng: np.random.Generator) -> RouteSet:
    """Give each customer to the nearest centre."""
    nearest = KDTree(centres).query(points)[1]
    order = np.argsort(nearest, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(nearest[order])) + 1)
    most = _LARGEST_SUPERCLUSTER * len(points) // len(centres)
    return RouteSet.from_lists(
        piece for group in groups for piece in at_most(most, points, (group[0], group), rng)
    )


def at_most(size: int, points: Floats, cluster: Tour, rng: np.random.Generator) -> Iterator[Tour]:
    """Yield the cluster, or equal compact pieces of one that is too large."""
    _, customers = cluster
    if len(customers) <= size:
        yield cluster
        return
    for rows in split(points[customers], math.ceil(len(customers) / size), rng):
        piece = customers[rows]
        offsets = points[piece] - points[piece].mean(axis=0)
        yield piece[np.linalg.norm(offsets, axis=1).argmin()], piece


@stored("alvim.decompose")
@dataclass(frozen=True)
class Decompose:
    """Turns each supercluster into ceil(demand / T) clusters."""

    medians: Medians

    def apply(self, region: Region, routes: RouteSet, rng: np.random.Generator, clock: Clock) -> StepResult:
        found: list[Tour] = []
        waiting = region.size
        for _, customers in routes:
            count = math.ceil(
                np.clip(region.demand[customers].sum() / self.medians.target, 1, len(customers))
            )
            clusters = self.medians.solve(
                region, customers, count, rng, clock.portion(len(customers) / waiting)
            )
            for cluster in as_tours(clusters, customers):
                found += at_most(LARGEST_CLUSTER, region.places.points, cluster, rng)
            waiting -= len(customers)
        return StepResult(RouteSet.from_lists(found))
