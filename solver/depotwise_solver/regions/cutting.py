"""Cuts a solution into parts whose improvements add up to an improvement of the whole."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.route_set import UNSERVED, RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split
from depotwise_solver.rules.rule import Sharing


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
    time divide its spare capacity and vehicles, and what is left of `max_depots`, between them, and
    likewise what is above a least load or number of depots. Each group of sites is left to one of them.
    """

    def __init__(self, region: Region, routes: RouteSet) -> None:
        self._region, self._routes = region, routes
        self._depot_routes = np.bincount(routes.homes, minlength=len(region.places))
        paid = (self._depot_routes > 0) & ~region.depots.open_anyway
        self._spare_depots = region.depots.cap - int(np.count_nonzero(paid))
        in_use = np.flatnonzero(self._depot_routes) if region.has_site_rules else np.empty(0, np.int32)
        self._idle_depots = region.minimums.spare_depots(in_use) if region.minimums else 0
        self._claims = None if region.depots.group is None else _GroupClaims(region.depots.group, in_use)
        self._routes_dealt = np.zeros(len(region.places), np.int32)
        self._days, self._days_dealt, self._types = routes.days, 0, _type_counts(region, routes)
        self._local = np.full(len(region.places), -1, np.int32)

    def single(self, chosen: Ints, sites: Ints) -> Part:
        """The part of the chosen routes and further sites, to be solved while all else stands still."""
        return self._cut(chosen, sites, self._spare_depots, self._idle_depots, alone=True)

    def disjoint(self, count: int, rng: np.random.Generator, shares: Floats | None = None) -> Iterator[Part]:
        """Compact parts that cover the solution, equal in size or in proportion to their `shares`.

        There must be at least `count` days. Every worker waits for the first part, so the others
        are cut only when they are asked for.
        """
        turns = rng.spawn(1)[0].permutation(count)
        for (group, sites), turn in zip(self._groups(count, rng, shares), turns.tolist(), strict=True):
            spare, idle = ((total + turn) // count for total in (self._spare_depots, self._idle_depots))
            part = self._cut(self._routes.trips_of(group), sites, spare, idle, alone=False)
            yield replace(part, region=part.region.detached())

    @cached_property
    def _depot_loads(self) -> Floats:
        return _depot_loads(self._region, self._routes)

    def _groups(
        self, count: int, rng: np.random.Generator, shares: Floats | None
    ) -> Iterable[tuple[Ints, Ints]]:
        """Each part's days, and the unused sites that are nearest to them."""
        centres = self._route_centres()
        groups: Iterable[Ints] = split(centres, count, rng, self._days.sizes.astype(np.float64), shares)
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
        routes, points = self._days, self._region.places.points
        samples = routes.starts[:-1] + routes.sizes * np.array([[1], [3], [5], [7]]) // 8
        stops = points.take(routes.customers.take(samples), axis=0)
        homes, used = (
            points.take(routes.depots, axis=0),
            np.unique(routes.homes) if self._region.mixed else (),
        )
        if len(used) and (is_unserved := routes.vehicles[0] == UNSERVED).any():
            homes[is_unserved] = points[used][KDTree(points[used]).query(homes[is_unserved])[1]]
        return (stops.mean(axis=0) + homes) / 2

    def _cut(self, chosen: Ints, sites: Ints, spare_depots: int, idle_depots: int, alone: bool) -> Part:
        routes = self._routes.take(chosen)
        nodes, depots = self._number(routes, sites)
        region = self._region.take(nodes, len(routes.customers))
        own = RouteSet(depots, routes.starts, np.arange(region.size, dtype=np.int32)).like(routes)
        own_routes, all_routes = np.bincount(own.homes, minlength=len(nodes)), self._depot_routes[nodes]
        shared = np.flatnonzero(all_routes > own_routes)
        own_loads: Floats = np.zeros(len(nodes))
        all_loads = own_loads
        if np.isfinite(region.depots.capacity[shared]).any() or region.minimums:
            own_loads, all_loads = _depot_loads(region, own), self._depot_loads[nodes]
        sharing = Sharing(
            shared=shared,
            own_routes=own_routes,
            all_routes=all_routes,
            earlier_routes=self._routes_dealt[nodes],
            own_loads=own_loads,
            all_loads=all_loads,
            spare_depots=spare_depots,
            idle_depots=idle_depots,
            foreign_groups=self._claims.foreign(nodes, own_routes, all_routes, alone)
            if self._claims
            else None,
            is_alone=alone,
            own_types=_type_counts(region, own),
            all_types=self._types,
            days=(self._days_dealt, len(own.firsts), len(self._days)),
        )
        if not alone:
            self._routes_dealt[nodes] += own_routes
            self._days_dealt += sharing.days[1]
        return Part(region.share(sharing), own, nodes)

    def _number(self, routes: RouteSet, sites: Ints) -> tuple[Ints, Ints]:
        """Return the part's nodes, and each route's depot as one of them."""
        self._local[routes.customers] = np.arange(len(routes.customers))
        others = np.union1d(routes.depots, sites)
        nodes = np.concatenate([routes.customers, others[self._local[others] < 0]], dtype=np.int32)
        self._local[nodes] = np.arange(len(nodes))
        depots = self._local[routes.depots]
        self._local[nodes] = -1
        return nodes, depots


class _GroupClaims:
    """A group belongs to the part that has all its routes. One without routes goes to the first that asks."""

    def __init__(self, group: Ints, in_use: Ints) -> None:
        self._group = group
        # The last entry is that of the sites in no group.
        self._depots = np.bincount(group[in_use] % (group.max() + 2), minlength=group.max() + 2)
        self._is_dealt = np.zeros(len(self._depots), np.bool_)

    def foreign(self, nodes: Ints, own_routes: Ints, all_routes: Ints, alone: bool) -> Flags:
        """Which of a part's nodes are in a group that does not belong to it."""
        group, outside = self._group[nodes], self._depots.copy()
        np.subtract.at(outside, group[(own_routes > 0) & (own_routes == all_routes)], 1)
        is_foreign = (group >= 0) & ((outside[group] > 0) | self._is_dealt[group])
        self._is_dealt[group[~is_foreign]] = not alone
        return is_foreign


def _depot_loads(region: Region, routes: RouteSet) -> Floats:
    """By node."""
    loads = routes.totals(region.demand) * (routes.types != UNSERVED)
    return np.asarray(np.bincount(routes.depots, loads, len(region.places)), np.float64)


def _type_counts(region: Region, routes: RouteSet) -> Ints:
    if region.mixed is None:
        return np.empty(0, np.int64)
    types = routes.vehicles[0][routes.firsts]
    return np.bincount(types[types >= 0], minlength=len(region.mixed.count))
