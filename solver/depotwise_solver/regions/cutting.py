"""Cuts a solution into parts whose improvements add up to an improvement of the whole."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split


@stored("part")
@dataclass(frozen=True, eq=False)
class Part:
    """Some routes, with a region of their own."""

    region: Region
    routes: RouteSet
    nodes: Ints
    """Each node's number in the region that the part was cut from."""

    def lift(self, routes: RouteSet) -> RouteSet:
        """Renumber routes of the part for the region that it was cut from."""
        return routes.renumbered(self.nodes, self.nodes)


class Cutter:
    """Cuts parts out of one solution.

    A depot that also has routes outside a part is open anyway there. Parts that are solved at the same
    time divide its spare capacity and vehicles, and what is left of `max_depots`, between them.
    """

    def __init__(self, region: Region, routes: RouteSet) -> None:
        self._region, self._routes = region, routes
        self._depot_routes = np.bincount(routes.depots, minlength=len(region.places))
        paid = (self._depot_routes > 0) & ~region.open_anyway
        self._spare_depots = region.max_depots - int(np.count_nonzero(paid))
        self._routes_dealt = np.zeros(len(region.places), np.int32)
        self._local = np.full(len(region.places), -1, np.int32)

    def single(self, chosen: Ints, sites: Ints) -> Part:
        """The part of the chosen routes and further sites, to be solved while all else stands still."""
        return self._cut(chosen, sites, self._spare_depots, alone=True)

    def disjoint(self, count: int, rng: np.random.Generator, shares: Floats | None = None) -> Iterator[Part]:
        """Compact parts that cover the solution, equal in size or in proportion to their `shares`.

        There must be at least `count` routes. Every worker waits for the first part, so the others
        are cut only when they are asked for.
        """
        spare_depots = rng.spawn(1)[0].permutation((self._spare_depots + np.arange(count)) // count)
        for (group, sites), spare in zip(
            self._groups(count, rng, shares), spare_depots.tolist(), strict=True
        ):
            part = self._cut(group, sites, spare, alone=False)
            yield replace(part, region=part.region.detached())

    @cached_property
    def _depot_loads(self) -> Floats:
        route_loads = self._routes.totals(self._region.demand)
        return np.asarray(np.bincount(self._routes.depots, route_loads, len(self._region.places)), np.float64)

    def _groups(
        self, count: int, rng: np.random.Generator, shares: Floats | None
    ) -> Iterable[tuple[Ints, Ints]]:
        """Each part's routes, and the unused sites that are nearest to them."""
        centres = self._route_centres()
        groups: Iterable[Ints] = split(centres, count, rng, self._routes.sizes.astype(np.float64), shares)
        idle = self._region.size + np.flatnonzero(self._depot_routes[self._region.size :] == 0)
        if len(idle) == 0:
            return zip(groups, repeat(idle))
        groups, owners = list(groups), np.empty(len(centres), np.int32)
        for index, group in enumerate(groups):
            owners[group] = index
        owners = owners[KDTree(centres).query(self._region.places.points[idle])[1]]
        return ((group, idle[owners == index]) for index, group in enumerate(groups))

    def _route_centres(self) -> Floats:
        """Halfway between a route's customers and its depot, so a depot's routes tend to stay together."""
        routes, points = self._routes, self._region.places.points
        samples = routes.starts[:-1] + routes.sizes * np.array([[1], [3], [5], [7]]) // 8
        stops = points.take(routes.customers.take(samples), axis=0)
        return (stops.mean(axis=0) + points.take(routes.depots, axis=0)) / 2

    def _cut(self, chosen: Ints, sites: Ints, spare_depots: int, alone: bool) -> Part:
        routes = self._routes.take(chosen)
        nodes, depots = self._number(routes, sites)
        region = self._region.take(nodes, len(routes.customers))
        own_routes = np.bincount(depots, minlength=len(nodes))
        shared = np.flatnonzero(self._depot_routes[nodes] > own_routes)
        local_routes = RouteSet(depots, routes.starts, np.arange(region.size, dtype=np.int32))

        region.opening_cost[shared], region.open_anyway[shared] = 0, True
        if not alone:
            # Without routes of its own there, a part cannot count on the depot: the others may close it.
            barred = shared[own_routes[shared] == 0]
            region.opening_cost[barred], region.open_anyway[barred] = np.inf, False
        self._share_capacity(Part(region, local_routes, nodes), own_routes, shared, alone)
        self._share_vehicles(region.vehicles, nodes, own_routes, shared, alone)
        own_depots = int(((own_routes > 0) & ~region.open_anyway).sum())
        return Part(replace(region, max_depots=own_depots + spare_depots), local_routes, nodes)

    def _share_capacity(self, part: Part, own_routes: Ints, shared: Ints, alone: bool) -> None:
        """Leave a part its loads, and spare capacity in proportion to its routes."""
        capacity = part.region.depot_capacity
        shared = shared[np.isfinite(capacity[shared])]
        if len(shared) == 0:
            return
        depots, own = part.nodes[shared], own_routes[shared]
        own_loads = np.bincount(part.routes.depots, part.routes.totals(part.region.demand), len(capacity))
        spare = capacity[shared] - self._depot_loads[depots]
        if not alone:
            spare *= np.where(own > 0, own / self._depot_routes[depots], 1)
        capacity[shared] = np.maximum(own_loads[shared] + spare, 0)

    def _share_vehicles(
        self, vehicles: Floats, nodes: Ints, own_routes: Ints, shared: Ints, alone: bool
    ) -> None:
        """Leave a part its routes, and whole spare vehicles in proportion. The shares add up exactly."""
        shared = shared[np.isfinite(vehicles[shared])]
        own, sent, dealt = (
            own_routes[shared],
            self._depot_routes[nodes[shared]],
            self._routes_dealt[nodes[shared]],
        )
        spare = vehicles[shared] - sent
        if not alone:
            spare = spare * (dealt + own) // sent - spare * dealt // sent
            self._routes_dealt[nodes[shared]] += own
        vehicles[shared] = np.maximum(own + spare, 0)

    def _number(self, routes: RouteSet, sites: Ints) -> tuple[Ints, Ints]:
        """Return the part's nodes, and each route's depot as one of them."""
        self._local[routes.customers] = np.arange(len(routes.customers))
        others = np.union1d(routes.depots, sites)
        nodes = np.concatenate([routes.customers, others[self._local[others] < 0]], dtype=np.int32)
        self._local[nodes] = np.arange(len(nodes))
        depots = self._local[routes.depots]
        self._local[nodes] = -1
        return nodes, depots
