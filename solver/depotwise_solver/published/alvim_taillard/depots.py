"""Lines 13 to 16 of Algorithm 2: merge depots for as long as that lowers the cost.

A route is seen as a closed tour of its customers, with the depot inserted on one of its legs. A depot stands
at a customer of its own tours, so no two can choose the same site.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.published.alvim_taillard.tasks import Clock, StepResult
from depotwise_solver.published.shared.greedy_sites import greedy_sites
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split
from depotwise_solver.travel.places import Places

_CENTRAL_SITES = 16
_MOST_ROUGH_DEPOTS = 500


class Depot(NamedTuple):
    site: int
    tours: list[Ints]
    """Each starts after the depot."""


@stored("alvim.merge-depots")
@dataclass(frozen=True)
class MergeDepots:
    """The region must hold all routes of its depots. Once out of time, it merges them roughly."""

    def apply(self, region: Region, routes: RouteSet, rng: np.random.Generator, clock: Clock) -> StepResult:
        merger = _Merger(region, routes)
        improved = merged = merger.sweep(clock)
        while merged and clock.has_time():
            merged = merger.sweep(clock)
        routes = _roughly_merged(region, merger.routes(), rng) if clock.ran_out else merger.routes()
        return StepResult(routes, improved)


def _roughly_merged(region: Region, routes: RouteSet, rng: np.random.Generator) -> RouteSet:
    """Keep a greedy choice of the depots. A tour whose depot closes goes to the nearest, in its old order.

    That adds at most twice the distance between the two depots, which is the price that the choice uses.
    """
    depots, home, tours = np.unique(routes.depots, return_inverse=True, return_counts=True)
    targets = depots.copy()
    for group in split(region.places.points[depots], math.ceil(len(depots) / _MOST_ROUGH_DEPOTS), rng):
        places = region.places.take(depots[group])
        cost = 2 * tours[group, None] * places.matrix(places)
        kept = greedy_sites(cost, region.depots.opening_cost[depots[group]])
        nearest = kept[cost[:, kept].argmin(axis=1)]
        nearest[kept] = kept
        targets[group] = depots[group[nearest]]
    return replace(routes, depots=targets[home])


class _Merger:
    """A merged depot gets a new number, so a pair of numbers that has failed need not be tried again."""

    def __init__(self, region: Region, routes: RouteSet) -> None:
        sites, homes = np.unique(routes.depots, return_inverse=True)
        self._region = region
        self._depots = [Depot(site, []) for site in sites.tolist()]
        for home, (_, visits) in zip(homes, routes, strict=True):
            self._depots[home].tours.append(visits)
        self._sites = np.pad(sites, (0, len(sites)))
        self._is_open = np.arange(len(self._sites)) < len(sites)
        self._failed: set[frozenset[int]] = set()

    def routes(self) -> RouteSet:
        depots = (self._depots[number] for number in np.flatnonzero(self._is_open))
        return RouteSet.from_lists((depot.site, visits) for depot in depots for visits in depot.tours)

    def sweep(self, clock: Clock) -> bool:
        """Give each depot a turn, and return whether any merged.

        A new depot waits for the next sweep. Otherwise it would swallow its neighbours one at a time.
        """
        before = len(self._depots)
        for number in np.flatnonzero(self._is_open).tolist():
            if not clock.has_time():
                break
            if self._is_open[number]:
                self._merge_with_a_neighbour(number, clock)
        return len(self._depots) > before

    def _merge_with_a_neighbour(self, number: int, clock: Clock) -> None:
        for other in self._neighbours(number):
            if (pair := frozenset((number, other))) in self._failed:
                continue
            if not clock.has_time():
                return
            if merged := merged_depot(self._region, self._depots[number], self._depots[other]):
                self._sites[len(self._depots)] = merged.site
                self._is_open[[number, other, len(self._depots)]] = False, False, True
                self._depots.append(merged)
                return
            self._failed.add(pair)

    def _neighbours(self, number: int) -> list[int]:
        """The depots at less than D, the nearest first."""
        places, site, others = self._region.places, self._sites[[number]], np.flatnonzero(self._is_open)
        distance = places.take(site).matrix(places.take(self._sites[others]))[0]
        near = np.flatnonzero((distance < self._region.depots.opening_cost[site]) & (others != number))
        return others[near[np.argsort(distance[near], kind="stable")]].tolist()


def merged_depot(region: Region, one: Depot, other: Depot) -> Depot | None:
    """The cheapest depot for the tours of both, if it costs less than they do.

    It stands where one of them stood, or at one of the customers in the middle of their tours.
    """
    tours = one.tours + other.tours
    starts, customers = np.cumsum([0, *map(len, tours)]), np.concatenate(tours)
    stops, firsts = region.places.take(customers), starts[:-1]
    sites = np.concatenate([[one.site, other.site], customers[_central(stops.points)]])
    detours = _detours(stops, starts, region.places.take(sites))
    costs = np.minimum.reduceat(detours, firsts).sum(axis=0) + region.depots.opening_cost[sites]
    old_detours = detours[firsts[: len(one.tours)], 0].sum() + detours[firsts[len(one.tours) :], 1].sum()
    best = costs.argmin()
    if costs[best] >= old_detours + region.depots.opening_cost[sites[:2]].sum():
        return None
    cuts = (detours[first:end, best].argmin() for first, end in zip(firsts, starts[1:], strict=True))
    turned = [np.concatenate([visits[cut:], visits[:cut]]) for visits, cut in zip(tours, cuts, strict=True)]
    return Depot(int(sites[best]), turned)


def _central(points: Floats) -> Ints:
    return np.argsort(np.square(points - points.mean(axis=0)).sum(axis=1), kind="stable")[:_CENTRAL_SITES]


def _detours(stops: Places, starts: Ints, sites: Places) -> Floats:
    """By stop and site, the cost of a depot there on the leg that leads to the stop in its closed tour."""
    previous = np.arange(-1, len(stops) - 1)
    previous[starts[:-1]] = starts[1:] - 1
    distance = stops.matrix(sites)
    return distance + distance[previous] - stops.legs(stops.take(previous))[:, None]
