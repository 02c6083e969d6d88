"""Measures a vehicle's day in the search: the loads and the length of its trips, and its times.

Each trip is a route in a slot of its own, and a day's trips are linked in `Days.trips`. A stop's head and
tail (see `hooks.times`) reach over the whole day. Each step takes the subproblem's `fleet` first, and
compiles away where that is None.
"""

import math
from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.segments import Segment, Shifts, join, lateness, read, write
from depotwise_solver.search.fleet_state import Fleet
from depotwise_solver.search.hooks.times import HEAD, TAIL
from depotwise_solver.search.intrinsics import copy_record, short_loop
from depotwise_solver.search.state import NOWHERE, Routes, Subproblem, Timing


@step
def is_mixed(fleet: Fleet | None) -> bool:
    return fleet is not None


@step
def first_trip(fleet: Fleet | None, routes: Routes, route: int) -> int:
    if fleet is None:
        return route
    while routes.days.trips[route].previous != NOWHERE:
        route = whole(routes.days.trips[route].previous)
    return route


@step
def next_trip(fleet: Fleet | None, routes: Routes, route: int) -> int:
    if fleet is None:
        return whole(NOWHERE)
    return whole(routes.days.trips[route].next)


@step
def copy_trip(fleet: Fleet | None, source: Routes, target: Routes, route: int) -> None:
    if fleet is None:
        return
    copy_record(source.days.trips[route], target.days.trips[route])
    target.days.rates[route], target.days.upgrades[route] = (
        source.days.rates[route],
        source.days.upgrades[route],
    )
    for kind in range(fleet.loads.shape[1]):
        short_loop()
        target.days.loads[route, kind] = source.days.loads[route, kind]


@step
def take_back(fleet: Fleet | None, routes: Routes, state: Routes, route: int, sign: int) -> None:
    """Take a slot's vehicle, as it is in some state, out of the counts (1), or put it in (-1)."""
    if fleet is None:
        return
    slot = state.slots[route]
    sign *= (slot.size > 0) & (state.days.trips[route].previous == NOWHERE)
    routes.days.used[slot.type] -= sign
    routes.days.sent[slot.depot] -= sign


@step
def measure_trip(fleet: Fleet, problem: Subproblem, routes: Routes, route: int) -> None:
    slot, trip, stops = routes.slots[route], routes.days.trips[route], routes.stops
    home, vehicle = stops[len(fleet.orders) + route], fleet.types[slot.type]
    stop, length, count, release = whole(home.after), whole(home.leg), 0, 0.0
    while stop < len(fleet.orders):
        order = fleet.orders[stop]
        length, count = length + stops[stop].leg + order.length, count + order.stops
        release, stop = max(release, order.release), whole(stops[stop].after)
    trip.length, trip.stops, trip.release = length, count, release
    trip.peak = peak_load(fleet, problem, routes, route, -1, -1)
    trip.unskilled = unskilled_stops(fleet, routes, route, vehicle)
    for kind in range(fleet.loads.shape[1]):
        short_loop()
        stop, load = whole(home.after), 0
        while stop < len(fleet.orders):
            load, stop = load + fleet.loads[stop, kind], whole(stops[stop].after)
        routes.days.loads[route, kind] = load
    if len(fleet.distances):
        # Whole numbers are too coarse to decide whether a range is kept.
        stop, trip.length = whole(home.after), fleet.distances[home.node, home.node_after]
        while stop < len(fleet.orders):
            trip.length += fleet.distances[stop, stops[stop].node_after]
            stop = whole(stops[stop].after)


@step
def add_to_trip(fleet: Fleet, problem: Subproblem, routes: Routes, route: int, customer: int) -> None:
    """A quick `measure_trip` after one insertion, without pickups and ranges."""
    trip, stop, order = routes.days.trips[route], routes.stops[customer], fleet.orders[customer]
    detour = routes.stops[stop.before].leg + stop.leg - problem.leaving[stop.node_before, stop.node_after]
    trip.length, trip.stops = trip.length + (detour + order.length), trip.stops + order.stops
    trip.release, trip.peak = max(trip.release, order.release), trip.peak + problem.demand[customer]
    trip.unskilled += fleet.lacks_skills[customer, fleet.types[routes.slots[route].type].skill_set]
    for kind in range(fleet.loads.shape[1]):
        short_loop()
        routes.days.loads[route, kind] += fleet.loads[customer, kind]


@step
def peak_load(fleet: Fleet, problem: Subproblem, routes: Routes, route: int, customer: int, leg: int) -> int:
    """The most on board during a trip, with a further customer on one of its legs unless that is -1."""
    slot, home = routes.slots[route], len(fleet.orders) + route
    load = fleet.types[slot.type].capacity - slot.room + (problem.demand[customer] if customer >= 0 else 0)
    peak, stop = load, home
    for _ in range((slot.size + (customer >= 0)) * fleet.has_pickups):
        short_loop()
        if stop == leg:
            visited, leg = customer, -1
        else:
            visited = stop = whole(routes.stops[stop].after)
        load -= problem.demand[visited]
        peak, load = max(peak, load + fleet.orders[visited].peak), load + fleet.orders[visited].pickup
    return peak


@step
def unskilled_stops(fleet: Fleet, routes: Routes, route: int, vehicle: Any) -> int:
    stop, count = whole(routes.stops[len(fleet.orders) + route].after), 0
    while fleet.has_skills and stop < len(fleet.orders):
        count, stop = count + fleet.lacks_skills[stop, vehicle.skill_set], whole(routes.stops[stop].after)
    return count


@step
def overload(fleet: Fleet, routes: Routes, route: int, row: int, peak: int, customer: int) -> int:
    """Of all loads, if a type drove a trip, with a further customer unless that is -1."""
    excess = max(peak - fleet.types[row].capacity, 0)
    for kind in range(fleet.loads.shape[1]):
        short_loop()
        load = routes.days.loads[route, kind] + (fleet.loads[customer, kind] if customer >= 0 else 0)
        excess += max(load - fleet.capacities[row, kind], 0)
    return excess


@step
def excess_stops(fleet: Fleet, vehicle: Any, stops: int) -> int:
    """As a load."""
    return fleet.stop_load * max(stops - vehicle.max_stops, 0)


@step
def overrun(fleet: Fleet, vehicle: Any, length: float) -> float:
    """The way beyond a vehicle's range, as a lateness."""
    return fleet.time_per_length * max(length - vehicle.max_length, 0.0)


@step
def hours_of(timing: Timing, vehicle: Any, depot: int) -> Segment:
    hours = read(timing.shifts.hours[depot])
    return Segment(0.0, 0.0, max(hours.earliest, vehicle.opens), min(hours.latest, vehicle.closes))


@step
def departure(release: float) -> Segment:
    return Segment(0.0, 0.0, release, math.inf)


@step
def reloaded(vehicle: Any, release: float) -> Segment:
    """From a return to the depot, to the next departure."""
    return join(Segment(vehicle.reload_time, 0.0, 0.0, math.inf), 0.0, departure(release))


@step
def times_of(timing: Timing, vehicle: Any, day: Segment) -> tuple[float, float]:
    """A whole day's lateness and duration."""
    return lateness(Shifts(timing.shifts.hours, vehicle.max_duration), day), day.duration


@step
def renew_heads(
    timing: Timing | None, fleet: Fleet, routes: Routes, vehicle: Any, stop: int
) -> tuple[float, float]:
    """From a customer or the day's first depot stop to its end, for this type. Return its `times_of`."""
    if timing is None:
        return 0.0, 0.0
    stops, times, trips, size = routes.stops, routes.times, routes.days.trips, len(fleet.orders)
    route = whole(stops[stop].route)
    depot, visits = whole(routes.slots[route].depot), fleet.visits[vehicle.pace_number]
    hours = hours_of(timing, vehicle, depot)
    if stop >= size:
        write(times[stop, HEAD], join(hours, 0.0, departure(trips[route].release)))
        stop = whole(stops[stop].after)
    node, head = whole(stops[stop].node_before), read(times[stops[stop].before, HEAD])
    while True:
        while stop < size:
            head = join(head, vehicle.pace * timing.travel[node, stop], read(visits[stop]))
            write(times[stop, HEAD], head)
            node, stop = stop, whole(stops[stop].after)
        back, route = vehicle.pace * timing.travel[node, depot], whole(trips[route].next)
        if route == NOWHERE:
            return times_of(timing, vehicle, join(head, back, hours))
        head = join(head, back, reloaded(vehicle, trips[route].release))
        write(times[size + route, HEAD], head)
        node, stop = depot, whole(stops[size + route].after)


@step
def renew_tails(timing: Timing | None, fleet: Fleet, routes: Routes, vehicle: Any, stop: int) -> None:
    """From a customer or the day's last depot stop back to the day's start."""
    if timing is None:
        return
    stops, times, trips, size = routes.stops, routes.times, routes.days.trips, len(fleet.orders)
    route = whole(stops[stop].route)
    depot, visits = whole(routes.slots[route].depot), fleet.visits[vehicle.pace_number]
    if stop >= size:
        write(times[stop, TAIL], hours_of(timing, vehicle, depot))
        stop = whole(stops[stop].before)
    node, tail = whole(stops[stop].node_after), read(times[stops[stop].after, TAIL])
    while True:
        while stop < size:
            tail = join(read(visits[stop]), vehicle.pace * timing.travel[stop, node], tail)
            write(times[stop, TAIL], tail)
            node, stop = stop, whole(stops[stop].before)
        if trips[route].previous == NOWHERE:
            return
        tail = join(reloaded(vehicle, trips[route].release), vehicle.pace * timing.travel[depot, node], tail)
        route = whole(trips[route].previous)
        write(times[size + route, TAIL], tail)
        node, stop = depot, whole(stops[size + route].before)
