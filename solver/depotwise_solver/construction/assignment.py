"""Gives each customer one of the open depots, within their limits."""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.construction.auction import auction
from depotwise_solver.construction.minimums import with_enough_depots, with_least_loads
from depotwise_solver.construction.transport import transport_between
from depotwise_solver.regions.cells import CellMaker, Cells
from depotwise_solver.regions.coarsening import apart_by_lists, coarsen
from depotwise_solver.regions.nearness import cheapest_sites, nearest_sites, priced_ways, ways, with_surcharge
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_EXACT_UP_TO = 1500
_CELLS_PER_DEPOT = 5
_LISTED, _BIDS = 12, 6
"""How many depots a customer may choose from: at first, and in the auction."""
_ALL_PAIRS_UP_TO, _MOST_PAIRS = 40_000, 3_000_000
_NEAR_DEPOTS, _FAR_DEPOTS = 8, 40
"""How many depots with room are asked to help, and how many if none of those can."""
_CANDIDATES = 200
_BONUS = 4
"""Times the longest way, for a unit that a least load lacks. A forbidden pair still costs more."""


def assign(region: Region, depots: Ints) -> Ints:
    """Return each customer's depot. An overload remains only where `rebalance` cannot remove it."""
    if region.has_site_rules:
        return with_enough_depots(region, depots, _assign_by_rules(region, depots))
    capacity = region.usable_capacity[depots]
    nearest = nearest_allowed(region, depots)
    if (np.bincount(nearest, region.demand, len(depots)) <= capacity).all():
        return depots[nearest]
    if region.size <= _EXACT_UP_TO and region.size * len(depots) <= _ALL_PAIRS_UP_TO:
        listed, way, flow, _ = cheapest_flow(region, depots)
        ranks = np.where(region.demand > 0, flow.argmax(axis=1), way.argmin(axis=1))
        return rebalance(region, depots, depots[listed[np.arange(region.size), ranks]])
    cells = _cells(region, depots)
    coarse = coarsen(region, cells, depots)
    listed, way, _, prices = cheapest_flow(coarse, coarse.size + np.arange(len(depots)))
    ranks = np.argsort(way + prices[listed], axis=1, kind="stable")[:, :_BIDS]
    listed = np.take_along_axis(listed, ranks, axis=1)[cells.cell_of]
    way = with_surcharge(ways(region, depots, listed))
    chosen = auction(listed, way, region.demand, capacity * (1 + SEARCH_TOLERANCE), prices)
    return rebalance(region, depots, depots[chosen])


def _assign_by_rules(region: Region, depots: Ints) -> Ints:
    """A cell's customers may differ in who can serve them, so each has a list of its own."""
    capacity, chosen = region.usable_capacity[depots], nearest_allowed(region, depots)
    loads = np.bincount(chosen, region.demand, len(depots))
    if (loads <= capacity).all() and (loads >= region.least_load(depots)).all():
        return depots[chosen]
    coarse = coarsen(region, apart_by_lists(region, _cells(region, depots)), depots)
    prices = cheapest_flow(coarse, coarse.size + np.arange(len(depots)))[3]
    listed = cheapest_sites(region, depots, _BIDS if region.size > _EXACT_UP_TO else _LISTED, prices)
    listed[:, -1] = np.where((listed == chosen[:, None]).any(axis=1), listed[:, -1], chosen)
    way = priced_ways(region, depots, listed)
    # A customer whom no depot may serve stays where it is.
    way[np.isinf(way.min(axis=1))[:, None] & (listed == chosen[:, None])] = 0
    chosen = auction(listed, way, region.demand, capacity * (1 + SEARCH_TOLERANCE), prices)
    chosen = with_least_loads(region, depots, chosen, listed, way, prices)
    return rebalance(region, depots, depots[chosen])


def _cells(region: Region, depots: Ints) -> Cells:
    count = max(min(_EXACT_UP_TO, region.size // 4), _CELLS_PER_DEPOT * len(depots))
    return CellMaker(region.places.points[: region.size], region.demand).cells(count, evenly=True)


def nearest_allowed(region: Region, depots: Ints) -> Ints:
    """Each customer's cheapest depot that may serve it, as a position in `depots`."""
    nearest, rows, count = cheapest_sites(region, depots, 1)[:, 0], np.arange(region.size), _LISTED
    rows = rows[~region.can_serve(rows, depots[nearest])]
    while len(rows):
        rest, nodes = (
            region.take(np.concatenate([rows, depots]), len(rows)),
            len(rows) + np.arange(len(depots)),
        )
        count = max(count, _MOST_PAIRS // len(rows))
        listed = nearest_sites(rest, nodes, count)
        way = priced_ways(rest, nodes, listed)
        nearest[rows] = listed[np.arange(len(rows)), way.argmin(axis=1)]
        rows, count = rows[np.isinf(way.min(axis=1)) & (count < len(depots))], 4 * count
    return nearest


def cheapest_flow(region: Region, depots: Ints) -> tuple[Ints, Floats, Floats, Floats]:
    """Each customer's listed depots, the ways to them, the flows from them, and the depots' prices.

    The lists grow until they lead to enough room.
    """
    capacity, count = region.usable_capacity[depots], _LISTED
    while True:
        is_all = count >= len(depots) or region.size * len(depots) <= _ALL_PAIRS_UP_TO
        listed = (
            np.tile(np.arange(len(depots), dtype=np.int32), (region.size, 1))
            if is_all
            else cheapest_sites(region, depots, count)
        )
        way = priced_ways(region, depots, None if is_all else listed)
        bonus, way = _BONUS * way.max(where=np.isfinite(way), initial=0), with_surcharge(way)
        flow, prices = transport_between(
            way, region.demand, region.least_load(depots), capacity, listed, bonus + 0.1
        )
        overload = np.maximum(np.bincount(listed.ravel(), flow.ravel(), len(depots)) - capacity, 0).sum()
        unavoidable = max(region.demand.sum() - capacity.sum(), 0) + 1e-9 * region.demand.sum()
        if is_all or overload <= unavoidable or listed.size > _MOST_PAIRS:
            return listed, way, flow, prices
        count *= 3


def rebalance(region: Region, depots: Ints, depot_of: Ints) -> Ints:
    """Move and swap customers until no depot is overloaded, or no such step lowers the overload."""
    loads = _Loads(region, depot_of)
    improved = True
    while improved:
        improved = False
        for depot in depots[loads.room[depots] < 0]:
            while loads.room[depot] < 0 and loads.relieve(depot, depots):
                improved = True
    return loads.depot_of


def overflow(region: Region, depot_of: Ints) -> Ints:
    """Open the nearest unused sites for what overloaded depots cannot hold, as far as the cap allows."""
    loads = _Loads(region, depot_of)
    used = np.union1d(depot_of, np.flatnonzero(region.depots.open_anyway))
    unused, allowed = (
        np.setdiff1d(region.sites, used),
        region.depots.cap - (~region.depots.open_anyway[used]).sum(),
    )
    for depot in used[loads.room[used] < 0]:
        while loads.room[depot] < 0:
            if loads.relieve(depot, used):
                continue
            if (group := region.depots.group) is not None:
                unused = unused[(group[unused] < 0) | ~np.isin(group[unused], group[used])]
            if allowed == 0 or not loads.relieve(depot, unused):
                break
            used, unused, allowed = (
                np.union1d(used, loads.depot_of),
                np.setdiff1d(unused, loads.depot_of),
                allowed - 1,
            )
    return loads.depot_of


class _Loads:
    """An assignment under repair. It needs no matrix, so it serves problems of any size."""

    def __init__(self, region: Region, depot_of: Ints) -> None:
        self._region, self.depot_of = region, depot_of.copy()
        self.room = region.usable_capacity * (1 + SEARCH_TOLERANCE)
        self.room -= np.bincount(depot_of, region.demand, len(self.room))
        # One more customer, nobody, turns a swap into a move.
        self._demand = np.append(region.demand, 0.0)
        self._total = self._demand.sum()
        self._least_moved = np.diff(np.unique(self._demand)).min(initial=np.inf)

    def relieve(self, depot: int, others: Ints) -> bool:
        """Make the exchange with a near depot that adds the least distance for the overload it removes."""
        places, room = self._region.places.rough, self.room
        # The tolerance leaves a sliver of room everywhere, which is no use to anyone.
        sliver = 8 * SEARCH_TOLERANCE * np.minimum(self._region.usable_capacity[others], self._total)
        takers = others[room[others] > sliver + max(self._least_moved + room[depot], 0)]
        distance = places.take(np.array([depot])).matrix(places.take(takers))[0]
        own, best = np.flatnonzero(self.depot_of == depot), (np.inf, 0, 0, 0)
        for rank, taker in enumerate(takers[np.argsort(distance, kind="stable")[:_FAR_DEPOTS]], 1):
            best = min(best, (*self._best_exchange(own, depot, taker), taker))
            if best[0] < np.inf and rank >= _NEAR_DEPOTS:
                break
        price, leaver, arriver, taker = best
        if price < np.inf:
            self.depot_of[leaver], self.depot_of[arriver : arriver + 1] = taker, depot
            room[depot] += self._demand[leaver] - self._demand[arriver]
            room[taker] -= self._demand[leaver] - self._demand[arriver]
        return bool(price < np.inf)

    def _best_exchange(self, own: Ints, depot: int, taker: int) -> tuple[float, int, int]:
        """The detour for a unit of overload removed, the customer who leaves, and the one who arrives."""
        region, room = self._region, self.room
        given, given_detour = _cheapest_to_move(region, own, depot, taker)
        if len(given) == 0:
            return np.inf, 0, 0
        taken, taken_detour = _cheapest_to_move(region, np.flatnonzero(self.depot_of == taker), taker, depot)
        taken, taken_detour = np.append(taken, region.size), np.append(taken_detour, 0.0)
        moved = self._demand[given, None] - self._demand[taken]
        relief = np.minimum(moved, -room[depot]) - np.maximum(moved - room[taker], 0)
        if region.minimums is not None:
            relief *= moved <= region.usable_capacity[depot] - room[depot] - region.minimums.load[depot]
        price = np.full(moved.shape, np.inf)
        np.divide(
            given_detour[:, None] + taken_detour, relief, out=price, where=relief > 1e-6 * np.abs(moved)
        )
        row, column = np.unravel_index(price.argmin(), price.shape)
        return price[row, column], given[row], taken[column]


def _cheapest_to_move(region: Region, customers: Ints, source: int, target: int) -> tuple[Ints, Floats]:
    if region.access is not None:
        customers = customers[region.access.can_serve(region.places, customers, np.array([target]))]
    places = region.places.rough
    distance = places.take(customers).matrix(places.take(np.array([source, target])))
    detour = distance[:, 1] - distance[:, 0]
    cheapest = np.argsort(detour, kind="stable")[:_CANDIDATES]
    return customers[cheapest], detour[cheapest]
