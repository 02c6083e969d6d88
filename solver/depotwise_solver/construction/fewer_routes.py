"""Makes do with fewer routes than the savings algorithm leaves, where a fleet or their cost asks for it."""

import math
from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.construction.bin_packing import packed_loads
from depotwise_solver.construction.levelling import levelled
from depotwise_solver.construction.savings import savings_tours
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

LONG_ROUTE = 200
"""Customers. The search cannot dissolve such a route, or join it to another."""

_KEPT_SLACK = 0.7, 0.2
"""The routes that stay as they are may waste this share of their depot's spare room."""
_WORTH_SAVING = 0.005
"""Of the whole cost."""


def within_fleets(region: Region, routes: RouteSet) -> RouteSet | None:
    """Routes that keep the limits on loads and vehicles, if any are found. Times are ignored.

    The fullest of the given routes stay, as far as the others' customers can still be packed.
    """
    depot_of, tried = routes.depot_of(), set[int]()
    for rows in (*(_fullest(region, routes, share) for share in _KEPT_SLACK), np.empty(0, np.int32)):
        if len(rows) not in tried and len(rows) < len(routes):
            tried.add(len(rows))
            kept = routes.take(rows)
            if (loads := packed_loads(region, depot_of, kept)) is not None:
                return RouteSet.join([kept, savings_tours(region.places, loads)])
    return None


def has_routes_to_save(region: Region, routes: RouteSet, cost: float | None = None) -> bool:
    """Whether routes are long, and so many and dear that it is worth packing them anew."""
    fewest = _fewest(region)
    saving = (len(routes) - fewest) * region.fleet.route_cost
    if saving <= 0 or region.size < LONG_ROUTE * fewest or region.has_windows or region.mixed:
        return False
    return bool(saving >= _WORTH_SAVING * (cost or region.evaluate(routes).cost))


def _fewest(region: Region) -> int:
    return max(math.ceil(region.demand.sum() / (region.vehicle_capacity * (1 + SEARCH_TOLERANCE))), 1)


def fewest_routes(region: Region, routes: RouteSet) -> list[RouteSet]:
    """Where routes are long and dear: as few as each depot's demand needs, and as few as all of it needs."""
    if not has_routes_to_save(region, routes):
        return []
    capacity, fewest = region.vehicle_capacity * (1 + SEARCH_TOLERANCE), _fewest(region)
    depot_of, none = routes.depot_of(), routes.take(np.empty(0, np.int32))
    needed = np.ceil(np.bincount(depot_of, region.demand, len(region.places)) / capacity)
    fleet = replace(region.fleet, vehicles=np.minimum(region.fleet.vehicles, needed))
    found = [packed_loads(region, depot_of, none, most=fewest)]
    if fewest < needed.sum() < len(routes):
        found.append(packed_loads(replace(region, fleet=fleet), depot_of, none))
    return [savings_tours(region.places, loads) for loads in found if loads is not None]


def warm_up() -> None:
    """Compile the kernels, on three routes that must become two."""
    customers = Customers(coordinates=np.arange(6.0).reshape(3, 2), demand=1)
    depots = Depots(coordinates=np.ones((1, 2)), vehicles=2)
    region = Region.whole(Problem(customers=customers, depots=depots, vehicle_capacity=2))
    routes = RouteSet.from_lists((3, [customer]) for customer in range(3))
    within_fleets(region, routes)
    next(levelled(region, routes, make_rng(0)))


def _fullest(region: Region, routes: RouteSet, share: float) -> Ints:
    """The routes of depots that keep their limits, and those of the others that waste least."""
    loads, depots, capacity = routes.totals(region.demand), routes.depots, region.vehicle_capacity
    sent, counts, vehicles = np.bincount(depots, loads)[depots], np.bincount(depots), region.fleet.vehicles
    order = np.lexsort((-loads, depots))
    running = np.append(0, np.cumsum(capacity - loads[order]))
    wasted = np.empty(len(routes))
    wasted[order] = running[1:] - running[np.searchsorted(depots[order], depots[order])]
    stays = (counts[depots] <= vehicles[depots]) | (wasted <= share * (vehicles[depots] * capacity - sent))
    fits = (sent <= region.depots.capacity[depots]) & (loads <= capacity * (1 + SEARCH_TOLERANCE))
    return np.flatnonzero(stays & fits)
