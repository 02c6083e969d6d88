"""Routes from one depot by the parallel savings algorithm of Clarke and Wright (1964).

Joining the routes that end in customers i and j saves c(depot, i) + c(depot, j) - c(i, j) + the route cost.
A join may turn a route round, so the routes are good, and sure to be on time, only if travel is symmetric.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, kernel, step
from depotwise_solver.kernels.segments import Segment, Shifts, join, read, round_trip_lateness, write
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.rules.times import Times
from depotwise_solver.tolerances import LOAD_TOLERANCE
from depotwise_solver.travel.places import Places

_ALL_PAIRS_UP_TO = 256
_MOST_PASSES = 4
_SHORT_TOUR = 24
_MANY_CUSTOMERS = 20_000
_NEIGHBOURS, _FEW_NEIGHBOURS = 30, 10
_DEPOT = -1


class _Paths(NamedTuple):
    """Routes under construction, by customer. `other_end` and `load` hold only at a route's two ends."""

    links: Ints
    """Two adjacent customers; the second is the depot for as long as the customer is an end."""
    other_end: Ints
    load: Floats


class _Clock(NamedTuple):
    from_end: Floats
    """At a route's two ends: the segment of its customers, driven from that end."""
    shifts: Shifts
    trip: Floats


def savings_routes(
    customers: Places,
    demand: Floats,
    depot: Places,
    vehicle_capacity: float,
    route_cost: float = 0.0,
    neighbours: int = _NEIGHBOURS,
    times: Times | None = None,
) -> RouteSet:
    """Return routes from `depot`, a single place that they call depot 0, over the rows of `customers`.

    Among many customers, each is paired only with its nearest `neighbours`. Further passes then pair the
    ends of the routes that have room, which joins what is left of groups far from each other.
    `times` are those of these customers and of the one depot.
    """
    customers, depot = customers.rough, depot.rough
    paths = _single_visits(np.array(demand, np.float64))
    way = depot.matrix(customers)[0]
    trip = way + route_cost / 2
    clock = _Clock(times.visits.copy(), times.shifts, way) if times else None
    most_load = float(vehicle_capacity) * (1 + LOAD_TOLERANCE)
    ends: Ints = np.arange(len(customers))
    for _ in range(_MOST_PASSES):
        few = len(ends) <= max(_ALL_PAIRS_UP_TO, neighbours + 1)
        places = customers.take(ends)
        first, second, length = _all_pairs(places) if few else _near_pairs(places, neighbours)
        keys = _sort_keys(trip[ends], first, second, length)
        keys.sort()
        _join(paths, clock, ends, (first, second, length), keys, most_load)
        if few:
            break
        ends = _ends_with_room(paths, most_load)
    return RouteSet(*_walk(paths, clock))


def neighbours_for(customers: int) -> int:
    """How many neighbours to pair each customer with. Among very many, the pairs would fill the memory."""
    return _NEIGHBOURS if customers <= _MANY_CUSTOMERS else _FEW_NEIGHBOURS


def savings_tours(places: Places, loads: RouteSet) -> RouteSet:
    """The same routes, each with its stops put in a good order."""
    places = places.rough
    visits, is_short = loads.customers.copy(), loads.sizes <= _SHORT_TOUR
    for route in np.flatnonzero(~is_short):
        stops, home = visits[loads.starts[route] : loads.starts[route + 1]], loads.depots[route : route + 1]
        free, neighbours = np.zeros(len(stops)), neighbours_for(len(stops))
        tour = savings_routes(places.take(stops), free, places.take(home), 1, neighbours=neighbours)
        stops[:] = stops[tour.customers]
    if is_short.any():
        visits[np.repeat(is_short, loads.sizes)] = _short_tours(places, loads.take(np.flatnonzero(is_short)))
    return RouteSet(loads.depots, loads.starts, visits)


def _short_tours(places: Places, loads: RouteSet) -> Ints:
    """The visits of many short routes, from one run of the algorithm on the pairs that share a route."""
    route, stops = np.repeat(np.arange(len(loads)), loads.sizes), places.take(loads.customers)
    firsts = [np.flatnonzero(route[gap:] == route[:-gap]) for gap in range(1, _SHORT_TOUR)]
    first = np.concatenate(firsts, dtype=np.int32)
    second = np.concatenate([rows + gap for gap, rows in enumerate(firsts, 1)], dtype=np.int32)
    length = stops.take(first).legs(stops.take(second))
    keys = np.sort(_sort_keys(places.take(loads.depots[route]).legs(stops), first, second, length))
    paths = _single_visits(np.zeros(len(route)))
    _join(paths, None, np.arange(len(route)), (first, second, length), keys, 1.0)
    return loads.customers[_walk(paths, None)[2]]


def _ends_with_room(paths: _Paths, most_load: float) -> Ints:
    ends = np.flatnonzero(paths.links[:, 1] == _DEPOT)
    return ends[paths.load[ends] + paths.load[ends].min() <= most_load]


def _all_pairs(places: Places) -> tuple[Ints, Ints, Floats]:
    triangle = _upper_triangle if len(places) <= _ALL_PAIRS_UP_TO else _upper_triangle.__wrapped__
    first, second, cells = triangle(len(places))
    return first, second, places.matrix(places).take(cells)


@lru_cache(maxsize=_ALL_PAIRS_UP_TO + 1)
def _upper_triangle(size: int) -> tuple[Ints, Ints, Ints]:
    first, second = (rows.astype(np.int32) for rows in np.triu_indices(size, 1))
    return first, second, first * size + second


def _near_pairs(places: Places, neighbours: int) -> tuple[Ints, Ints, Floats]:
    """Pair each distinct point with its nearest ones, and chain the customers who share a point."""
    order = np.lexsort(places.points.T).astype(np.int32)
    repeats = (places.points[order[1:]] == places.points[order[:-1]]).all(axis=1)
    distinct = order[np.concatenate([[True], ~repeats])]
    points, count = places.points[distinct], min(neighbours + 1, len(distinct))
    nearest = KDTree(points).query(points, count)[1].reshape(len(distinct), count)
    first = np.concatenate([order[:-1][repeats], np.repeat(distinct, count - 1)])
    second = np.concatenate([order[1:][repeats], distinct[nearest[:, 1:]].ravel()])
    return first, second, places.take(first).legs(places.take(second))


@kernel
def _single_visits(demand: Floats) -> _Paths:
    return _Paths(np.full((len(demand), 2), _DEPOT), np.arange(len(demand)), demand)


@kernel
def _sort_keys(trip: Floats, first: Ints, second: Ints, length: Floats) -> Ints:
    """One number for each pair worth joining: its saving as a float32's bits, above its index.

    No two keys are equal, so every sorting algorithm on every machine gives the same order.
    """
    saving = np.empty(1, np.float32)
    bits = saving.view(np.int32)
    keys = np.empty(len(first), np.int64)
    count = 0
    for pair in range(len(first)):
        saving[0] = trip[first[pair]] + trip[second[pair]] - length[pair]
        keys[count] = (-np.int64(bits[0]) << 32) + pair
        count += saving[0] >= 0
    return keys[:count]


@hot_kernel
def _join(
    paths: _Paths,
    clock: _Clock | None,
    ends: Ints,
    pairs: tuple[Ints, Ints, Floats],
    keys: Ints,
    most_load: float,
) -> None:
    links, other_end, load = paths
    first, second, length = pairs
    for key in keys:
        pair = key & 0xFFFFFFFF
        i, j = ends[first[pair]], ends[second[pair]]
        if links[i, 1] != _DEPOT or links[j, 1] != _DEPOT or i == j or other_end[i] == j:
            continue
        head, tail = other_end[i], other_end[j]
        if load[i] + load[j] <= most_load and _joins_in_time(clock, head, i, length[pair], j, tail):
            load[head] = load[tail] = load[i] + load[j]
            other_end[head], other_end[tail] = tail, head
            links[i, int(links[i, 0] != _DEPOT)] = j
            links[j, int(links[j, 0] != _DEPOT)] = i


@step
def _joins_in_time(clock: _Clock | None, head: int, i: int, between: float, j: int, tail: int) -> bool:
    """Whether the route head..i-j..tail is on time in one direction at least. If so, note its segments."""
    if clock is None:
        return True
    forward = join(read(clock.from_end[head]), between, read(clock.from_end[j]))
    backward = join(read(clock.from_end[tail]), between, read(clock.from_end[i]))
    if min(_lateness(clock, forward, head, tail), _lateness(clock, backward, tail, head)) > 0:
        return False
    write(clock.from_end[head], forward)
    write(clock.from_end[tail], backward)
    return True


@step
def _lateness(clock: _Clock, customers: Segment, first: int, last: int) -> float:
    return round_trip_lateness(clock.shifts, 0, clock.trip[first], customers, clock.trip[last])


@step
def _first_stop(clock: _Clock | None, end: int, other_end: int) -> int:
    if clock is None:
        return end
    return other_end if _lateness(clock, read(clock.from_end[end]), end, other_end) > 0 else end


@kernel
def _walk(paths: _Paths, clock: _Clock | None) -> tuple[Ints, Ints, Ints]:
    size = len(paths.load)
    starts, visits = np.zeros(size + 1, np.int32), np.zeros(size, np.int32)
    routes = count = 0
    for end in range(size):
        if paths.links[end, 1] == _DEPOT and end <= paths.other_end[end]:
            previous, customer = _DEPOT, _first_stop(clock, end, paths.other_end[end])
            while customer != _DEPOT:
                visits[count] = customer
                count += 1
                previous, customer = customer, paths.links[customer, 0] + paths.links[customer, 1] - previous
            routes += 1
            starts[routes] = count
    return np.zeros(routes, np.int32), starts[: routes + 1], visits
