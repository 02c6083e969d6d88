"""Lines 6 to 12 and 17 of Algorithm 2: a tour for each cluster, and the splitting and cutting of tours."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.published.alvim_taillard.clusters import Medians, Tour, as_tours
from depotwise_solver.published.alvim_taillard.tasks import Clock, StepResult
from depotwise_solver.published.shared.lin_kernighan import lin_kernighan
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_LEAST_GAIN = 1e-10
"""Of the longest leg. A smaller gain may be a rounding error."""


def tour_through(region: Region, centre: int, customers: Ints) -> tuple[Ints, float]:
    """A short tour that starts with the centre, which is one of the customers, and its length."""
    places = region.places.take(customers)
    cost = places.matrix(places)
    order = np.argsort(customers != centre, kind="stable")
    lin_kernighan(cost, order, np.empty_like(order), _LEAST_GAIN * cost.max())
    return customers[order], float(cost[order[:-1], order[1:]].sum() + cost[order[-1], order[0]])


@stored("alvim.build-tours")
@dataclass(frozen=True)
class BuildTours:
    """Clusters for which there is no time are visited in the order of a k-d tree."""

    def apply(self, region: Region, routes: RouteSet, rng: np.random.Generator, clock: Clock) -> StepResult:
        tours: list[Tour] = []
        for centre, customers in routes:
            if not clock.has_time():
                rest = _in_tree_order(region, routes.take(np.arange(len(tours), len(routes))))
                return StepResult(RouteSet.join([RouteSet.from_lists(tours), rest]))
            tours.append((centre, tour_through(region, centre, customers)[0]))
        return StepResult(RouteSet.from_lists(tours))


def _in_tree_order(region: Region, clusters: RouteSet) -> RouteSet:
    """Each tour starts with its centre."""
    rank = np.argsort(KDTree(region.places.points, leafsize=1).indices)
    after_centre = (rank[clusters.customers] - np.repeat(rank[clusters.depots], clusters.sizes)) % len(rank)
    order = np.lexsort([after_centre, np.repeat(np.arange(len(clusters)), clusters.sizes)])
    return replace(clusters, customers=clusters.customers[order])


@stored("alvim.split-tours")
@dataclass(frozen=True)
class SplitTours:
    """Replaces a tour longer than D by the cheapest of its decompositions into 1, 2, ... tours and depots."""

    medians: Medians

    def apply(self, region: Region, routes: RouteSet, rng: np.random.Generator, clock: Clock) -> StepResult:
        tours: list[Tour] = []
        for tour, length in zip(routes, region.places.route_lengths(routes), strict=True):
            is_long = length > region.depots.opening_cost[tour[0]] and clock.has_time()
            tours += self._cheapest(region, tour, length, rng, clock) if is_long else [tour]
        return StepResult(RouteSet.from_lists(tours))

    def _cheapest(
        self, region: Region, tour: Tour, length: float, rng: np.random.Generator, clock: Clock
    ) -> list[Tour]:
        centre, customers = tour
        medians, fixed_cost = (
            replace(self.medians, target=math.inf),
            region.depots.opening_cost + region.fleet.route_cost,
        )
        best, least = [tour], length + fixed_cost[centre]
        for count in range(2, len(customers) + 1):
            if count * fixed_cost[customers].min() >= least or not clock.has_time():
                break
            pieces, cost = [], 0.0
            for centre, members in as_tours(medians.solve(region, customers, count, rng, clock), customers):
                visits, length = tour_through(region, centre, members)
                pieces.append((centre, visits))
                cost += length + fixed_cost[centre]
            if cost < least:
                best, least = pieces, cost
        return best


def overloaded(region: Region, routes: RouteSet) -> Flags:
    return routes.totals(region.demand) > _most_load(region)


def _most_load(region: Region) -> float:
    return region.vehicle_capacity * (1 + SEARCH_TOLERANCE)


@stored("alvim.cut-tours")
@dataclass(frozen=True)
class CutTours:
    """Cuts each overloaded route in two at the cheapest leg, or in more where two cannot hold it."""

    def apply(self, region: Region, routes: RouteSet, rng: np.random.Generator, clock: Clock) -> StepResult:
        tours: list[Tour] = []
        for (depot, visits), is_overloaded in zip(routes, overloaded(region, routes), strict=True):
            pieces = _pieces(region, depot, visits) if is_overloaded else [visits]
            tours += ((depot, piece) for piece in pieces)
        return StepResult(RouteSet.from_lists(tours))


def _pieces(region: Region, depot: int, visits: Ints) -> Iterator[Ints]:
    while len(visits) > 1 and region.demand[visits].sum() > _most_load(region):
        demand, stops = region.demand[visits], region.places.take(visits)
        head_fits = np.cumsum(demand[:-1]) <= _most_load(region)
        both_fit = head_fits & (np.cumsum(demand[:0:-1])[::-1] <= _most_load(region))
        home = stops.matrix(region.places.take(np.array([depot])))[:, 0]
        detours = home[:-1] + home[1:] - region.places.take(visits[:-1]).legs(region.places.take(visits[1:]))
        size = 1 + np.where(both_fit, detours, np.inf).argmin() if both_fit.any() else max(head_fits.sum(), 1)
        yield visits[:size]
        visits = visits[size:]
    yield visits
