"""Gives each customer one of the open depots, within their capacities."""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.construction.transport import transport
from depotwise_solver.regions.coarsening import coarsen
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_EXACT_UP_TO = 1500
_CELL_SIZE = 8
_NEAR_DEPOTS, _FAR_DEPOTS = 8, 40
"""How many depots with room are asked to help, and how many if none of those can."""
_CANDIDATES = 200


def assign(region: Region, depots: Ints) -> Ints:
    """Return each customer's depot. An overload remains only where `rebalance` cannot remove it."""
    choice, _ = _transport(region, depots)
    return rebalance(region, depots, depots[choice])


def _transport(region: Region, depots: Ints) -> tuple[Ints, Floats]:
    """Which of the depots serves most of each customer, and the prices. Cells give a first guess at those."""
    customers, capacity = np.arange(region.size), region.usable_capacity[depots]
    distance = region.distances_to(depots)
    nearest, guess = distance.argmin(axis=1), None
    if (np.bincount(nearest, region.demand, len(depots)) <= capacity).all():
        return nearest, np.zeros(len(depots))
    if region.size > _EXACT_UP_TO:
        cells, _ = coarsen(region, customers, depots, region.size // _CELL_SIZE, np.random.default_rng(0))
        _, guess = _transport(cells, cells.sites)
    flow, prices = transport(distance, region.demand, capacity, guess)
    return np.where(region.demand > 0, flow.argmax(axis=0), nearest), prices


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
        places, room = self._region.places, self.room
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
        taken, taken_detour = _cheapest_to_move(region, np.flatnonzero(self.depot_of == taker), taker, depot)
        taken, taken_detour = np.append(taken, region.size), np.append(taken_detour, 0.0)
        moved = self._demand[given, None] - self._demand[taken]
        relief = np.minimum(moved, -room[depot]) - np.maximum(moved - room[taker], 0)
        price = np.full(moved.shape, np.inf)
        np.divide(
            given_detour[:, None] + taken_detour, relief, out=price, where=relief > 1e-6 * np.abs(moved)
        )
        row, column = np.unravel_index(price.argmin(), price.shape)
        return price[row, column], given[row], taken[column]


def _cheapest_to_move(region: Region, customers: Ints, source: int, target: int) -> tuple[Ints, Floats]:
    distance = region.places.take(customers).matrix(region.places.take(np.array([source, target])))
    detour = distance[:, 1] - distance[:, 0]
    cheapest = np.argsort(detour, kind="stable")[:_CANDIDATES]
    return customers[cheapest], detour[cheapest]
