"""Routes in the form that moves read and change. They may exceed three limits, and say by how much."""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.kernels.network import GranularNetwork, overtime

NONE = -1
LOAD, DURATION, DEPOT_LOAD = range(3)
LIMITS = 3


class TourTable(NamedTuple):
    stops: Ints
    """By route and position: the depot's node at 0 and at size + 1, and the customers in between."""
    size: Ints
    depot: Ints
    load: Floats
    travel: Floats
    duration: Floats
    route: Ints
    position: Ints
    load_so_far: Floats
    time_so_far: Floats
    """By customer, like the three before it: on leaving that customer."""
    depot_load: Floats
    depot_routes: Ints
    spare_route: Ints
    """By depot, an empty route for moves to fill, or NONE."""
    cost: Floats
    """One number: opening costs + route costs + travel."""
    excess: Floats
    """By limit."""
    drafts: Ints
    """Two rows in which moves write new routes."""


class Snapshot(NamedTuple):
    """The arrays of a `RouteSet` with room for any number of routes, and then their number and their cost."""

    depots: Ints
    starts: Ints
    customers: Ints
    routes: Ints
    cost: Floats


def make_tours(network: GranularNetwork, routes: RouteSet) -> TourTable:
    customers, depots = len(network.demand), len(network.vehicles)
    slots = min(customers, len(routes) + len(routes) // 2 + 4) + depots
    tours = TourTable(
        stops=np.empty((slots, customers + 2), np.int64),
        size=np.zeros(slots, np.int64),
        depot=np.zeros(slots, np.int64),
        load=np.zeros(slots),
        travel=np.zeros(slots),
        duration=np.zeros(slots),
        route=np.zeros(customers, np.int64),
        position=np.zeros(customers, np.int64),
        load_so_far=np.zeros(customers),
        time_so_far=np.zeros(customers),
        depot_load=np.zeros(depots),
        depot_routes=np.zeros(depots, np.int64),
        spare_route=np.zeros(depots, np.int64),
        cost=np.zeros(1),
        excess=np.zeros(LIMITS),
        drafts=np.zeros((2, customers), np.int64),
    )
    homes, starts, visits = (np.array(a, np.int64) for a in (routes.depots, routes.starts, routes.customers))
    restore(network, tours, Snapshot(homes, starts, visits, np.array([len(routes)]), np.zeros(1)))
    return tours


def blank_snapshot(customers: int, cost: float = np.inf) -> Snapshot:
    """An empty snapshot. `save_if_best` fills it only with routes that cost less than `cost`."""
    depots, starts, visits = np.zeros((3, customers + 1), np.int64)
    return Snapshot(depots, starts, visits, np.zeros(1, np.int64), np.array([cost], np.float64))


def saved_routes(snapshot: Snapshot) -> RouteSet:
    count = snapshot.routes[0]
    arrays = snapshot.depots[:count], snapshot.starts[: count + 1], snapshot.customers[:-1]
    depots, starts, customers = (array.astype(np.int32) for array in arrays)
    return RouteSet(depots, starts, customers)


def to_route_set(tours: TourTable) -> RouteSet:
    save(tours, snapshot := blank_snapshot(len(tours.route)))
    return saved_routes(snapshot)


@hot_kernel
def save(tours: TourTable, snapshot: Snapshot) -> None:
    routes = visits = 0
    for route in range(len(tours.size)):
        if tours.size[route] > 0:
            for position in range(1, tours.size[route] + 1):
                snapshot.customers[visits] = tours.stops[route, position]
                visits += 1
            snapshot.depots[routes] = tours.depot[route]
            routes += 1
            snapshot.starts[routes] = visits
    snapshot.routes[0], snapshot.cost[0] = routes, tours.cost[0]


@hot_kernel
def restore(network: GranularNetwork, tours: TourTable, snapshot: Snapshot) -> None:
    for route in range(len(tours.size)):
        tours.size[route] = 0
    for route in range(snapshot.routes[0]):
        tours.depot[route] = snapshot.depots[route]
        visits = snapshot.customers[snapshot.starts[route] : snapshot.starts[route + 1]]
        rewrite(network, tours, route, visits)
    add_up(network, tours)


@step
def save_if_best(network: GranularNetwork, tours: TourTable, best: Snapshot) -> None:
    excess = tours.excess[LOAD] + tours.excess[DURATION] + tours.excess[DEPOT_LOAD]
    if excess == 0 and tours.cost[0] < best.cost[0] - network.least_gain:
        save(tours, best)


@step
def rewrite(network: GranularNetwork, tours: TourTable, route: int, visits: Ints) -> None:
    """Give a route new customers. A change ends with `add_up`."""
    home = previous = len(network.demand) + tours.depot[route]
    load = travel = service = 0.0
    for index in range(len(visits)):
        customer = visits[index]
        load += network.demand[customer]
        travel += network.cost[previous, customer]
        service += network.service_time[customer]
        tours.stops[route, index + 1] = previous = customer
        tours.route[customer], tours.position[customer] = route, index + 1
        tours.load_so_far[customer], tours.time_so_far[customer] = load, travel + service
    travel += network.cost[previous, home]
    tours.stops[route, 0] = tours.stops[route, len(visits) + 1] = home
    tours.size[route], tours.load[route] = len(visits), load
    tours.travel[route], tours.duration[route] = travel, travel + service


@step
def add_up(network: GranularNetwork, tours: TourTable) -> None:
    """Find the totals afresh, so that rounding errors cannot pile up."""
    for depot in range(len(tours.depot_load)):
        tours.depot_load[depot], tours.depot_routes[depot] = 0.0, 0
    cost = overload = too_long = depot_overload = 0.0
    for route in range(len(tours.size)):
        if tours.size[route] > 0:
            tours.depot_load[tours.depot[route]] += tours.load[route]
            tours.depot_routes[tours.depot[route]] += 1
            cost += tours.travel[route]
            overload += above(tours.load[route], network.vehicle_capacity)
            too_long += overtime(network, tours.duration[route])
    for depot in range(len(tours.depot_load)):
        if tours.depot_routes[depot] > 0:
            cost += network.opening_cost[depot]
            depot_overload += above(tours.depot_load[depot], network.depot_capacity[depot])
    tours.cost[0] = cost
    tours.excess[LOAD], tours.excess[DURATION], tours.excess[DEPOT_LOAD] = overload, too_long, depot_overload
    _share_out_empty_routes(network, tours)


@step
def above(amount: float, limit: float) -> float:
    return amount - limit if amount > limit else 0.0


@step
def _share_out_empty_routes(network: GranularNetwork, tours: TourTable) -> None:
    route = 0
    for depot in range(len(tours.depot_load)):
        tours.spare_route[depot] = NONE
        while route < len(tours.size) and tours.size[route] > 0:
            route += 1
        if route < len(tours.size) and tours.depot_routes[depot] < network.vehicles[depot]:
            tours.spare_route[depot], tours.depot[route] = route, depot
            tours.stops[route, 0] = tours.stops[route, 1] = len(network.demand) + depot
            tours.load[route] = tours.travel[route] = tours.duration[route] = 0.0
            route += 1


@step
def is_usable(tours: TourTable, route: int) -> bool:
    return tours.size[route] > 0 or tours.spare_route[tours.depot[route]] == route
