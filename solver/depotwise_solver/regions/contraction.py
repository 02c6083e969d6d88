"""Shrinks long routes, so that a subproblem stays small whatever the vehicle carries."""

import numpy as np

from depotwise_solver.arrays import Flags, Floats
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import Stretches
from depotwise_solver.travel.places import Places
from depotwise_solver.travel.straight_lines import straight_lines


class Contraction:
    """A region in which each stretch of consecutive customers that are not `free` is one customer.

    It is entered at the stretch's first place and left from its last, so travel becomes asymmetric.
    """

    def __init__(self, region: Region, routes: RouteSet, free: Flags | None) -> None:
        visits = routes.customers
        alone = np.ones(len(visits), np.bool_) if free is None else free[visits]
        begins = alone | np.roll(alone, 1)
        begins[routes.starts[:-1]] = True
        first = np.flatnonzero(begins)
        self._stretches = RouteSet.from_sizes(first, np.diff(first, append=len(visits)), visits)
        single = self._stretches.sizes == 1

        is_other_site = np.isfinite(region.depots.opening_cost)
        is_other_site[visits[~alone]] = False
        is_other_site[routes.depots] = True
        is_other_site[visits[first[single]]] = False
        other_sites = np.flatnonzero(is_other_site)
        self._entries = np.concatenate([visits[first], other_sites])
        self._exits = np.concatenate([visits[self._stretches.starts[1:] - 1], other_sites])
        self._places = region.places
        self.symmetric = bool(single.all()) and region.places.is_symmetric

        own_place = self._entries == self._exits
        self.region = region.contract(Stretches(region.places, self._stretches, self._entries, own_place))
        node = np.empty(len(region.places), np.int32)
        node[self._entries[own_place]] = np.flatnonzero(own_place)
        sizes = np.add.reduceat(begins, routes.starts[:-1], dtype=np.int32)
        self.routes = RouteSet.from_sizes(node[routes.depots], sizes, np.arange(len(first))).like(routes)

    def travel(self) -> Floats:
        return self._between(self._places)

    def travel_times(self, travel: Floats) -> Floats:
        timed = self._places.timed
        return travel if timed is self._places else self._between(timed)

    def _between(self, places: Places) -> Floats:
        matrix = places.take(self._exits).matrix(places.take(self._entries), straight_lines)
        np.fill_diagonal(matrix, 0)
        return matrix

    def spans(self) -> Floats:
        """From each node's entry to its exit. Added to every way in, it restores the triangle inequality."""
        spans = self.region.places.legs(self._places.take(self._exits))
        return np.where(self._entries == self._exits, 0, spans)

    def expand(self, routes: RouteSet) -> RouteSet:
        """Turn routes of the contracted region into routes of the original."""
        stretches = self._stretches.take(routes.customers)
        return RouteSet.from_sizes(
            self._entries[routes.depots], np.diff(stretches.starts[routes.starts]), stretches.customers
        ).like(routes)
