"""Fits loads into vehicles and depots that have no room to spare, by a tabu search that ignores the routes.

The fleet is fixed. Each step takes a vehicle that is overloaded, or whose depot is, and makes the move or
the swap of one of its customers that leaves the least overload. Of equal ones it takes the shortest detour.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.construction.savings import savings_tours
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.randomness import Rng, below, uniform
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_PAIRS_PER_SLICE = 5_000_000
_TRIED_CUSTOMERS = 8
"""Of the chosen vehicle, in one step."""
_LONGEST_TENURE = 4
_PATIENCE = 30
"""After this many steps without a new least overload, vehicles with room take turns too."""
_LOAD_BITS = 60


class _Packing(NamedTuple):
    """Loads are whole numbers. After the customers come blanks, one a vehicle. A swap with one is a move."""

    demand: Ints
    points: Floats
    vehicle_of: Ints
    free_at: Ints
    """The step from which a customer may move again."""
    room: Ints
    depot_of: Ints
    """By vehicle, as `room` is."""
    depot_room: Ints


def levelled(region: Region, routes: RouteSet, rng: Rng) -> Iterator[RouteSet | None]:
    """Yield None after each few milliseconds of search, and at last routes whose loads keep every limit.

    The search may never end. It uses the depots of the given routes, and those that are open anyway.
    """
    depots, vehicle_of = _fleet(region, routes)
    unit, points = 2.0 ** (_LOAD_BITS - math.frexp(region.demand.sum())[1]), region.places.points
    demand = np.append(np.ceil(region.demand * unit), np.zeros(len(depots))).astype(np.int64)
    room, depot_room = (
        np.minimum(capacity * (1 + SEARCH_TOLERANCE) * unit, 2.0 ** (_LOAD_BITS + 1)).astype(np.int64)
        for capacity in (np.full(len(depots), region.vehicle_capacity), region.depots.capacity)
    )
    packed = np.append(vehicle_of, np.arange(len(depots)))
    np.subtract.at(room, packed, demand)
    np.subtract.at(depot_room, depots[packed], demand)
    points = np.ascontiguousarray(points[np.append(np.arange(region.size), depots)], np.float64)
    packing = _Packing(demand, points, packed, np.zeros_like(packed), room, depots, depot_room)
    steps, done = math.ceil(_PAIRS_PER_SLICE / _TRIED_CUSTOMERS / len(demand)), 0
    # What the tolerance and the rounding add to an overload must not decide between two exchanges.
    grain = int(8 * SEARCH_TOLERANCE * demand.sum()) + 1
    while not _search(packing, done, done + steps, grain, rng):
        done += steps
        yield None
    yield _routes(region, routes, depots, packed[: region.size])


def _fleet(region: Region, routes: RouteSet) -> tuple[Ints, Ints]:
    """Each vehicle's depot, and each customer's vehicle. Routes too many go into the emptiest vehicles."""
    loads, nodes = routes.totals(region.demand), len(region.places)
    order = np.lexsort((-loads, routes.depots))
    homes = routes.depots[order]
    has_vehicle = np.arange(len(order)) - np.searchsorted(homes, homes) < region.fleet.vehicles[homes]
    kept, surplus = order[has_vehicle], routes.take(order[~has_vehicle]).customers
    used = np.union1d(homes, np.flatnonzero(region.depots.open_anyway))
    idle = region.fleet.vehicles[used] - np.bincount(routes.depots[kept], minlength=nodes)[used]
    added = np.repeat(used, np.minimum(idle, 2 + len(order) - len(kept)).astype(np.int64))
    vehicle_of, staying = np.empty(region.size, np.int64), routes.take(kept)
    vehicle_of[staying.customers] = np.repeat(np.arange(len(kept)), staying.sizes)
    vehicle_of[surplus] = np.resize(
        np.argsort(np.append(loads[kept], 0 * added), kind="stable"), len(surplus)
    )
    return np.append(staying.depots, added).astype(np.int64), vehicle_of


def _routes(region: Region, before: RouteSet, depots: Ints, vehicle_of: Ints) -> RouteSet:
    """A vehicle that has the customers of one of the routes `before` visits them in the same order."""
    visits = before.customers[np.argsort(vehicle_of[before.customers], kind="stable")]
    vehicles, sizes = np.unique(vehicle_of, return_counts=True)
    loads = RouteSet.from_sizes(depots[vehicles], sizes, visits)
    route_of = np.empty(region.size, np.int64)
    route_of[before.customers] = np.repeat(np.arange(len(before)), before.sizes)
    is_mixed = route_of[visits[loads.starts[:-1]]] != route_of[visits[loads.starts[1:] - 1]]
    mixed = savings_tours(region.places, loads.take(np.flatnonzero(is_mixed)))
    return RouteSet.join([loads.take(np.flatnonzero(~is_mixed)), mixed])


@hot_kernel
def _search(packing: _Packing, first: int, last: int, grain: int, rng: Rng) -> bool:
    """Make these steps, or fewer. Return whether nothing is overloaded."""
    least, improved_at = 1 << 62, first
    for now in range(first, last):
        overload = _overload(packing.room) + _overload(packing.depot_room)
        if overload == 0:
            return True
        if overload < least - grain:
            least, improved_at = overload, now
        takes_room = now > improved_at + _PATIENCE and uniform(rng) < 0.5
        _exchange(packing, _chosen_vehicle(packing, takes_room, grain, rng), now, grain, rng)
    return False


@step
def _overload(room: Ints) -> int:
    overload = 0
    for left in room:
        overload += max(-left, 0)
    return overload


@step
def _chosen_vehicle(packing: _Packing, takes_room: bool, grain: int, rng: Rng) -> int:
    """At random: one that is overloaded or whose depot is, or else one that has room."""
    chosen = seen = 0
    for vehicle in range(len(packing.room)):
        room = min(packing.room[vehicle], packing.depot_room[packing.depot_of[vehicle]])
        if room > grain if takes_room else room < 0:
            seen += 1
            chosen = vehicle if below(rng, seen) == 0 else chosen
    return chosen


@step
def _exchange(packing: _Packing, vehicle: int, now: int, grain: int, rng: Rng) -> None:
    demand, vehicle_of, free_at = packing.demand, packing.vehicle_of, packing.free_at
    customers = len(demand) - len(packing.room)
    least, shortest, leaver, arriver = 1 << 62, math.inf, -1, -1
    tried, start = 0, below(rng, customers)
    for offset in range(customers):
        own = (start + offset) % customers
        if vehicle_of[own] != vehicle or free_at[own] > now or tried == _TRIED_CUSTOMERS:
            continue
        tried += 1
        for other in range(len(demand)):
            if vehicle_of[other] != vehicle and free_at[other] <= now and demand[other] != demand[own]:
                added = _added_overload(packing, vehicle, vehicle_of[other], demand[own] - demand[other])
                if added <= least + grain:
                    # A random factor keeps the search from going round among the same few neighbours.
                    detour = _squared_distance(packing.points, own, other) * uniform(rng)
                    if added < least - grain or detour < shortest:
                        least, shortest, leaver, arriver = added, detour, own, other
    if leaver >= 0:
        taker = vehicle_of[arriver]
        _move(packing, leaver, taker, now, rng)
        if arriver < customers:
            _move(packing, arriver, vehicle, now, rng)


@step
def _added_overload(packing: _Packing, giver: int, taker: int, load: int) -> int:
    added = _after_transfer(packing.room[giver], packing.room[taker], load)
    source, target = packing.depot_of[giver], packing.depot_of[taker]
    if source != target:
        added += _after_transfer(packing.depot_room[source], packing.depot_room[target], load)
    return added


@step
def _after_transfer(giver_room: int, taker_room: int, load: int) -> int:
    return max(-giver_room - load, 0) + max(load - taker_room, 0) + min(giver_room, 0) + min(taker_room, 0)


@step
def _squared_distance(points: Floats, one: int, other: int) -> float:
    total = 0.0
    for axis in range(points.shape[1]):
        total += (points[one, axis] - points[other, axis]) ** 2
    return total


@step
def _move(packing: _Packing, customer: int, taker: int, now: int, rng: Rng) -> None:
    giver, demand = packing.vehicle_of[customer], packing.demand[customer]
    packing.room[giver] += demand
    packing.room[taker] -= demand
    packing.depot_room[packing.depot_of[giver]] += demand
    packing.depot_room[packing.depot_of[taker]] -= demand
    packing.vehicle_of[customer], packing.free_at[customer] = taker, now + 2 + below(rng, _LONGEST_TENURE)
