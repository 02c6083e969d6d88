"""Routes in the form that moves read and change."""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.shared.network import Network

NONE = -1


class Tours(NamedTuple):
    stops: Ints
    """By route and position: the depot's node at 0 and at size + 1, and the customers in between."""
    size: Ints
    depot: Ints
    load: Floats
    route: Ints
    position: Ints
    depot_load: Floats
    spare_route: Ints
    """By depot, an empty route for moves to fill, or NONE."""
    changed_at: Ints
    """By route, the value of `clock`, a counter of changes, when the route last changed."""
    clock: Ints
    drafts: Ints
    """Two rows in which moves write new routes."""


class Cut(NamedTuple):
    """Where a segment starts: at position `first`, running forwards (1) or backwards (-1)."""

    route: int
    first: int
    direction: int


def make_tours(network: Network, routes: RouteSet) -> Tours:
    customers, depots = len(network.demand), len(network.depot_capacity)
    slots = min(customers, 2 * len(routes) + 8) + depots
    tours = Tours(
        stops=np.full((slots, customers + 2), customers),
        size=np.zeros(slots, np.int64),
        depot=np.zeros(slots, np.int64),
        load=np.zeros(slots),
        route=np.zeros(customers, np.int64),
        position=np.zeros(customers, np.int64),
        depot_load=np.zeros(depots),
        spare_route=np.full(depots, NONE),
        changed_at=np.zeros(slots, np.int64),
        clock=np.zeros(1, np.int64),
        drafts=np.zeros((2, customers + 2), np.int64),
    )
    for route, (depot, visits) in enumerate(routes):
        tours.depot[route] = depot
        rewrite(network, tours, route, visits.astype(np.int64))
    update_depots(network, tours)
    return tours


def to_route_set(tours: Tours) -> RouteSet:
    used = np.flatnonzero(tours.size)
    return RouteSet.from_lists((tours.depot[r], tours.stops[r, 1 : tours.size[r] + 1]) for r in used)


@hot_kernel
def total_cost(network: Network, tours: Tours) -> float:
    """Travel and route costs."""
    total = 0.0
    for route in range(len(tours.size)):
        for position in range(tours.size[route] + 1):
            total += network.cost[tours.stops[route, position], tours.stops[route, position + 1]]
    return total


@hot_kernel
def rewrite(network: Network, tours: Tours, route: int, visits: Ints) -> None:
    """Give a route new customers. A move that changes loads ends with `update_depots`."""
    tours.stops[route, 0] = tours.stops[route, len(visits) + 1] = len(network.demand) + tours.depot[route]
    load = 0.0
    for index in range(len(visits)):
        customer = visits[index]
        tours.stops[route, index + 1] = customer
        tours.route[customer], tours.position[customer] = route, index + 1
        load += network.demand[customer]
    tours.size[route], tours.load[route] = len(visits), load
    tours.clock[0] += 1
    tours.changed_at[route] = tours.clock[0]


@hot_kernel
def update_depots(network: Network, tours: Tours) -> None:
    """Add up the depots' loads afresh, and share out the empty routes."""
    depots = len(tours.depot_load)
    for depot in range(depots):
        tours.depot_load[depot], tours.spare_route[depot] = 0.0, NONE
    depot = 0
    for route in range(len(tours.size)):
        if tours.size[route] > 0:
            tours.depot_load[tours.depot[route]] += tours.load[route]
        elif depot < depots:
            tours.spare_route[depot], tours.depot[route] = route, depot
            tours.stops[route, 0] = tours.stops[route, 1] = len(network.demand) + depot
            depot += 1


@step
def stop_at(tours: Tours, cut: Cut, offset: int) -> int:
    """The node `offset` steps into a segment; -1 gives the node before it."""
    return tours.stops[cut.route, cut.first + offset * cut.direction]


@step
def swap_segments(
    network: Network, tours: Tours, one: Cut, length: int, other: Cut, other_length: int
) -> None:
    """Exchange segments of two routes, each starting where the other did. Either may be empty."""
    size = _draft(tours, tours.drafts[0], one, length, other, other_length)
    other_size = _draft(tours, tours.drafts[1], other, other_length, one, length)
    rewrite(network, tours, one.route, tours.drafts[0][:size])
    rewrite(network, tours, other.route, tours.drafts[1][:other_size])


@step
def _draft(tours: Tours, draft: Ints, cut: Cut, length: int, source: Cut, source_length: int) -> int:
    before = cut.first - 1 if cut.direction > 0 else cut.first - length
    size = tours.size[cut.route] - length + source_length
    for index in range(before):
        draft[index] = tours.stops[cut.route, index + 1]
    for index in range(source_length):
        offset = index if cut.direction > 0 else source_length - 1 - index
        draft[before + index] = stop_at(tours, source, offset)
    for index in range(before + source_length, size):
        draft[index] = tours.stops[cut.route, index + 1 + length - source_length]
    return size
