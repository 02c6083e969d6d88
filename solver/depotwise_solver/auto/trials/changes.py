"""Turns the difference between two choices of the location model into changes that can be tried apart."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import UNSERVED, RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.regions.region import Region

_MOVED_SHARE = 0.2
"""A route is built anew if this share of its customers would change their depot."""


@stored("auto.challenger")
@dataclass(frozen=True, eq=False)
class Challenger:
    """How another choice of the model differs from the present one. Depots are nodes."""

    closed: Ints
    opened: Ints
    added_cost: float
    before: Ints
    """By cell, its depot, like `after`."""
    after: Ints
    added_travel: Floats

    @property
    def moved(self) -> Ints:
        return np.flatnonzero(self.before != self.after)


@stored("auto.change")
@dataclass(frozen=True, eq=False)
class Change:
    """Depots to close and to open, and the routes that have to be built anew for it."""

    closed: Ints
    opened: Ints
    involved: Ints
    """All depots, old and new, that may serve those routes' customers."""
    routes: Ints
    estimate: float
    """The cost that it adds, by the model."""

    def applied_to(self, option: Ints) -> Ints:
        return np.union1d(np.setdiff1d(option, self.closed), self.opened)


def open_depots(region: Region, used: Ints) -> Ints:
    """These depots and those that are open even without routes, in rising order."""
    return np.union1d(used, np.flatnonzero(region.depots.open_anyway)).astype(np.int32)


class ChangeFinder:
    """`cell_of` is by customer, and -1 for one that the model leaves out."""

    def __init__(self, region: Region, routes: RouteSet, cell_of: Ints) -> None:
        self._region, self._routes = region, routes
        cells, route_of = cell_of[routes.customers], np.repeat(np.arange(len(routes)), routes.sizes)
        entries = route_of[cells >= 0], cells[cells >= 0]
        self._stops = sparse.csr_array(
            (np.ones(len(entries[0]), np.float32), entries), (len(routes), cells.max() + 1)
        )
        self._is_limited = region.limits_load

    def whole(self, challenger: Challenger) -> Change:
        closed, opened = challenger.closed, challenger.opened
        return self._change(challenger, closed, opened, self._touched(challenger), challenger.added_cost)

    def parts(self, challenger: Challenger, keeps_count: bool) -> list[Change]:
        """Changes that share no route, and no depot that opens, closes or could fill up.

        With `keeps_count`, all that would change the number of depots stay together.
        """
        closed, opened, routes = challenger.closed, challenger.opened, self._touched(challenger)
        moved = challenger.moved
        depots = np.union1d(
            challenger.before, np.concatenate([challenger.after, opened, closed, self._routes.depots])
        )
        by_route, by_cell, by_depot = self._components(challenger, routes, depots)
        sign = np.isin(depots, opened).astype(int) - np.isin(depots, closed)
        label = np.arange(len(by_route) + len(by_cell) + len(depots))
        if keeps_count and len(uneven := np.flatnonzero(np.bincount(by_depot, sign))):
            label[uneven] = uneven[0]
        by_route, by_cell, by_depot = label[by_route], label[by_cell], label[by_depot]
        changes = []
        for part in np.unique(by_depot[sign != 0]):
            own = by_depot == part
            estimate = sign[own] @ self._region.depots.net_cost[depots[own]]
            estimate += challenger.added_travel[moved[by_cell == part]].sum()
            ends = depots[own & (sign < 0)], depots[own & (sign > 0)]
            changes.append(self._change(challenger, *ends, routes[by_route == part], float(estimate)))
        return [change for change in changes if len(change.routes)]

    def keeps_reach(self, change: Change) -> bool:
        """Whether the customers of the depots that close have another that may serve them."""
        access, depots = self._region.access, np.setdiff1d(change.involved, change.closed)
        if access is None:
            return True
        customers = self._routes.take(np.flatnonzero(np.isin(self._routes.depots, change.closed))).customers
        for depot in depots[:, None]:
            customers = customers[~access.can_serve(self._region.places, customers, depot)]
        return len(customers) == 0

    def _change(
        self, challenger: Challenger, closed: Ints, opened: Ints, routes: Ints, estimate: float
    ) -> Change:
        routes = self._routes.with_other_trips(routes)
        cells, homes = np.unique(self._stops[routes].indices), self._routes.depots[routes]
        near = np.append(challenger.before[cells], challenger.after[cells])
        involved = np.union1d(np.setdiff1d(near, challenger.opened), np.append(homes, opened))
        return Change(closed, opened, involved, routes, estimate)

    def _touched(self, challenger: Challenger) -> Ints:
        is_moved = np.zeros(self._stops.shape[1], np.float32)
        is_moved[challenger.moved] = 1
        moved = self._stops @ is_moved / self._routes.sizes
        is_touched = moved >= min(_MOVED_SHARE, moved.max() or 1)
        is_touched |= np.isin(self._routes.depots, challenger.closed)
        return np.flatnonzero(is_touched & (self._routes.types != UNSERVED))

    def _components(self, challenger: Challenger, routes: Ints, depots: Ints) -> list[Ints]:
        """The labels of the routes, the moved cells and the depots."""
        moved = challenger.moved
        first_cell, first_depot = len(routes), len(routes) + len(moved)
        route, cell = self._stops[routes][:, moved].nonzero()
        ends = np.concatenate(
            [self._routes.depots[routes], challenger.before[moved], challenger.after[moved]]
        )
        users = np.concatenate([np.arange(first_depot), np.arange(first_cell, first_depot)])
        binds = self._is_limited[ends] | np.isin(ends, np.append(challenger.closed, challenger.opened))
        tails = np.append(route, users[binds])
        heads = np.append(first_cell + cell, first_depot + np.searchsorted(depots, ends[binds]))
        graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (first_depot + len(depots),) * 2)
        return np.split(connected_components(graph, directed=False)[1], [first_cell, first_depot])
