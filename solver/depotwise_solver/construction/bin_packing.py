"""Packs customers into few vehicles, as a bin-packing problem in which neighbours should share a bin.

Vehicles are filled one after another, as in the minimum bin slack heuristic of Gupta and Ho (1999). Each
takes a seed, and those of its nearest customers that leave no more room than the fleet can spare.
"""

import math
from bisect import bisect_right

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_WINDOW, _WINDOW_VEHICLES = 600, 10
"""A vehicle is filled from the next customers in line: this many, or as many as fill this many vehicles."""
_CANDIDATES, _LAST_STOPS = 48, 5
"""A vehicle's last stops are the best subset of the candidates. Those before them are simply the nearest."""
_MOST_SUBSETS = 20_000
_ON_THE_WAY = 0.4
"""A customer counts as nearer to the seed by this share of how much nearer it is to the depot."""
_SPENT_SLACK = 0.8
"""A vehicle may waste this much of its share of the spare room. The last ones have the least choice."""


def packed_loads(region: Region, depot_of: Ints, kept: RouteSet, most: float = math.inf) -> RouteSet | None:
    """Loads for the customers that `kept` leaves, with their stops in no order; None if none are found.

    With `kept` they are at `most` so many, and keep the limits of the depots in `depot_of`. A load goes to
    its seed's depot while that has room. Where nothing is kept, less compact loads are tried too.
    """
    left = np.setdiff1d(np.arange(region.size), kept.customers)
    points, demand = region.places.points, region.demand
    size = max(_WINDOW, _WINDOW_VEHICLES * len(left) * region.vehicle_capacity / (demand[left].sum() or 1))
    cell = np.empty(len(left), np.int32)
    for index, rows in enumerate(split(points[left], math.ceil(len(left) / size), np.random.default_rng(0))):
        cell[rows] = index
    remoteness = np.linalg.norm(points[left] - points[depot_of[left]], axis=1)
    attempts = (
        (_with_neighbours, np.lexsort((-remoteness, cell))),
        (_with_neighbours, np.lexsort((-demand[left], cell))),
        (_first_fit_decreasing, np.lexsort((cell, demand[left]))),
    )
    for fill, order in attempts[: 1 if len(kept) else None]:
        vehicles = _Vehicles(region, depot_of, kept, most)
        if fill(region, vehicles, left[order]):
            return RouteSet.from_lists(vehicles.loads)
    return None


class _Vehicles:
    """The vehicles that are filled, and those that are left. The arrays are by node."""

    def __init__(self, region: Region, depot_of: Ints, kept: RouteSet, most: float) -> None:
        self._points, self._demand, self._depot_of = region.places.points, region.demand, depot_of
        self._depots = np.unique(depot_of)
        self._capacity = region.vehicle_capacity * (1 + SEARCH_TOLERANCE / 2)
        nodes = len(region.places)
        sent = np.bincount(np.repeat(kept.depots, kept.sizes), region.demand[kept.customers], nodes)
        self._idle = region.fleet.vehicles - np.bincount(kept.depots, minlength=nodes)
        self._room = region.depots.capacity * (1 + SEARCH_TOLERANCE / 2) - sent
        self._waiting = np.bincount(depot_of, region.demand, nodes) - sent
        self._all_idle = min(most - len(kept), self._idle[self._depots].sum())
        self._all_waiting = self._waiting.sum()
        self.loads: list[tuple[int, Ints]] = []

    def depot_for(self, seed: int) -> int | None:
        """Its own depot, or else the nearest with a vehicle and room for it."""
        own, depots = int(self._depot_of[seed]), self._depots
        if self._all_idle < 1:
            return None
        if self._idle[own] >= 1 and self._room[own] >= self._demand[seed]:
            return own
        able = depots[(self._idle[depots] >= 1) & (self._room[depots] >= self._demand[seed])]
        distance = np.linalg.norm(self._points[able] - self._points[seed], axis=1)
        return int(able[distance.argmin()]) if len(able) else None

    def room(self, depot: int) -> float:
        return float(min(self._capacity, self._room[depot]))

    def slack(self, depot: int) -> float:
        """The room that each vehicle may leave unused, for the depot's fleet and the whole to suffice."""
        needed = max(self._waiting[depot] / self._idle[depot], self._all_waiting / self._all_idle)
        return float(max(self._capacity - needed, 0) if self._room[depot] > self._capacity else 0)

    def send(self, depot: int, customers: Ints) -> None:
        demand = self._demand[customers]
        np.subtract.at(self._waiting, self._depot_of[customers], demand)
        self._room[depot] -= demand.sum()
        self._all_waiting -= demand.sum()
        self._idle[depot] -= 1
        self._all_idle -= 1
        self.loads.append((depot, customers))


def _with_neighbours(region: Region, vehicles: _Vehicles, line: Ints) -> bool:
    """Each seed is the first in line that is left. Return whether the vehicles suffice."""
    points, demand = region.places.points, region.demand
    loads_ahead, typical = np.cumsum(demand[line]), demand[line].mean()
    window, drawn, packed = line[:0], 0, 0.0
    while len(window) or drawn < len(line):
        enough = int(np.searchsorted(loads_ahead, packed + _WINDOW_VEHICLES * region.vehicle_capacity))
        end = max(drawn + _WINDOW - len(window), enough, drawn)
        window, drawn = np.concatenate([window, line[drawn:end]]), end
        seed, others = window[0], window[1:]
        if (depot := vehicles.depot_for(seed)) is None:
            return False
        to_seed, to_depot = (_distances(points[others], points[node]) for node in (seed, depot))
        price = to_seed + _ON_THE_WAY * (to_depot - math.dist(points[seed], points[depot]))
        near = np.argsort(price, kind="stable")
        room, slack = vehicles.room(depot) - demand[seed], _SPENT_SLACK * vehicles.slack(depot)
        taken = np.empty(len(others), np.bool_)
        taken[near] = _companions(demand[others[near]], price[near], room, min(slack, typical / 2))
        vehicles.send(depot, load := np.append(seed, others[taken]))
        window, packed = others[~taken], packed + demand[load].sum()
    return True


def _distances(points: Floats, point: Floats) -> Floats:
    offsets = points - point
    return np.sqrt(np.einsum("ij,ij->i", offsets, offsets))


def _companions(demand: Floats, price: Floats, room: float, slack: float) -> Flags:
    """Which of these customers, the cheapest first, fill the room."""
    running = np.cumsum(demand)
    fitting = int(np.searchsorted(running, room, side="right"))
    if fitting == len(demand):
        return np.ones(fitting, np.bool_)
    sure = max(fitting - _LAST_STOPS, 0)
    room -= running[sure - 1] if sure else 0.0
    taken = np.arange(len(demand)) < sure
    taken[:fitting] |= demand[:fitting] == 0
    rows = np.flatnonzero(~taken & (demand > 0) & (demand <= room))[:_CANDIDATES]
    # The tolerance on a vehicle's capacity is no waste.
    slack += SEARCH_TOLERANCE * running[fitting]
    subset = _best_subset(demand[rows], price[rows], room, slack, np.empty(len(rows), np.int64))
    taken[rows[(subset >> np.arange(len(rows))) & 1 == 1]] = True
    return taken


@hot_kernel
def _best_subset(demand: Floats, price: Floats, room: float, slack: float, stack: Ints) -> int:
    """As bits, the cheapest subset that fills the room but for `slack`, or else the fullest that was seen."""
    best, least_waste, least_price = 0, max(room, slack), math.inf
    subset, depth, item, paid = 0, 0, 0, 0.0
    for _ in range(_MOST_SUBSETS):
        if item < len(demand) and (least_waste > slack or paid + price[item] < least_price):
            if demand[item] <= room:
                subset, room, paid = subset | 1 << item, room - demand[item], paid + price[item]
                stack[depth], depth = item, depth + 1
                if (max(room, slack), paid) < (least_waste, least_price):
                    best, least_waste, least_price = subset, max(room, slack), paid
        elif depth == 0:
            break
        else:
            depth -= 1
            item = stack[depth]
            subset, room, paid = subset ^ 1 << item, room + demand[item], paid - price[item]
        item += 1
    return best


def _first_fit_decreasing(region: Region, vehicles: _Vehicles, line: Ints) -> bool:
    """Each vehicle takes the largest customers that fit, wherever they are. `line` is by rising demand."""
    customers, demand = line.tolist(), region.demand[line].tolist()
    while customers:
        if (depot := vehicles.depot_for(customers[-1])) is None:
            return False
        room, load = vehicles.room(depot), []
        while fitting := bisect_right(demand, room):
            room -= demand.pop(fitting - 1)
            load.append(customers.pop(fitting - 1))
        vehicles.send(depot, np.array(load))
    return True
