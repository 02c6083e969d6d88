"""Shortens routes that are longer than a region, so that a part of them can be improved on its own."""

from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import Stretches


class Abridgement:
    """A region of some customers, and of the two ends of each stretch of route between them.

    The ends are not `free`: they must stay side by side. The first has the load and the times of its stretch.
    Unlike a `Contraction`, it has ordinary places, so subproblems can be cut from it.
    """

    def __init__(self, region: Region, routes: RouteSet, customers: Ints) -> None:
        self._visits = visits = routes.customers
        is_free = np.bincount(customers, minlength=region.size)[visits] > 0
        begins = is_free | np.roll(is_free, 1)
        begins[routes.starts[:-1]] = True
        is_kept = begins | np.roll(begins, -1)
        self._positions = np.flatnonzero(is_kept)
        self._sizes = np.diff(self._positions, append=len(visits))
        self._is_last = ~begins[is_kept]
        self.free = is_free[is_kept]

        kept = visits[is_kept]
        sites = np.setdiff1d(np.union1d(routes.depots, region.sites[region.sites >= region.size]), kept)
        self._nodes = np.concatenate([kept, sites])
        node = np.empty(len(region.places), np.int32)
        node[self._nodes] = np.arange(len(self._nodes))
        sizes = np.add.reduceat(is_kept, routes.starts[:-1], dtype=np.int32)
        self.routes = RouteSet.from_sizes(node[routes.depots], sizes, np.arange(len(kept)))
        # Each kept customer stands for those up to the next, to which it drives by way of them.
        stretches = RouteSet.from_sizes(kept, self._sizes, visits)
        is_own_place = np.ones(len(self._nodes), np.bool_)
        self.region = self._with_detours(
            region.contract(Stretches(region.places, stretches, self._nodes, is_own_place)), region
        )

    def _with_detours(self, short: Region, whole: Region) -> Region:
        """A stretch's first end lasts as much longer as the way through it is than the direct leg."""
        if short.times is None:
            return short
        lasts, timed = np.flatnonzero(self._is_last), whole.places.timed
        ends, befores = timed.take(self._nodes[lasts]), self._visits[self._positions[lasts] - 1]
        visits = short.times.visits.copy()
        visits[lasts - 1, 0] += timed.take(befores).legs(ends) - timed.take(self._nodes[lasts - 1]).legs(ends)
        return replace(short, times=replace(short.times, visits=visits))

    def expand(self, routes: RouteSet) -> RouteSet:
        """Turn routes of the abridged region into routes of the original. A stretch may be turned round."""
        stops = routes.customers
        is_turned = np.append(self._is_last[1:], False)[stops] & (np.roll(stops, 1) == stops + 1)
        is_turned[routes.starts[:-1]] = False
        sizes = self._sizes[stops]
        starts = np.append(0, np.cumsum(sizes))
        offsets = np.arange(starts[-1]) - np.repeat(starts[:-1], sizes)
        offsets = np.where(np.repeat(is_turned, sizes), np.repeat(sizes - 1, sizes) - offsets, offsets)
        visits = self._visits[np.repeat(self._positions[stops], sizes) + offsets]
        return RouteSet.from_sizes(self._nodes[routes.depots], np.diff(starts[routes.starts]), visits)
