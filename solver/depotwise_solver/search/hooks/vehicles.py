"""Vehicle types and their days in the search: who drives which trips, and what that costs.

Counts of vehicles and of trips are never exceeded. Loads and stops may be, at the penalty of a load, and
times and ranges at that of lateness. A missing skill is a breach. Each step takes the subproblem's `fleet`
first, and compiles away where that is None.
"""

import math
from typing import Any

import numpy as np

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.search.costs import BREACH, DEAREST
from depotwise_solver.search.fleet_state import Fleet
from depotwise_solver.search.hooks import days, loads
from depotwise_solver.search.intrinsics import short_loop
from depotwise_solver.search.journal import touch
from depotwise_solver.search.state import LEG_BITS, NOWHERE, Change, Routes, Subproblem

NO_TYPE = -1


@step
def mark_stale(fleet: Fleet | None, routes: Routes, route: int) -> None:
    if fleet is None:
        return
    routes.days.trips[route].is_stale = True


@step
def is_spare(fleet: Fleet, routes: Routes, row: int) -> bool:
    return routes.days.used[row] < fleet.types[row].count


@step
def _count(routes: Routes, route: int, sign: int) -> None:
    routes.days.used[routes.slots[route].type] += sign
    routes.days.sent[routes.slots[route].depot] += sign


@step
def _give_type(fleet: Fleet, routes: Routes, route: int, row: int) -> None:
    slot = routes.slots[route]
    loads.add_load(routes, route, fleet.types[slot.type].capacity - fleet.types[row].capacity)
    slot.type, routes.days.trips[route].is_stale = row, True


@step
def enlist(fleet: Fleet | None, routes: Routes, route: int, row: int) -> None:
    """Give a trip that has no vehicle one of its own."""
    if fleet is None:
        return
    _give_type(fleet, routes, route, row)
    _count(routes, route, 1)


@step
def link(fleet: Fleet | None, routes: Routes, change: Change, route: int, other: int, is_first: bool) -> None:
    """Put a trip that has no vehicle after another of its depot, or else before the first of a day."""
    if fleet is None:
        return
    trips = routes.days.trips
    previous, following = (whole(NOWHERE), other) if is_first else (other, whole(trips[other].next))
    trips[route].previous, trips[route].next = previous, following
    _give_type(fleet, routes, route, whole(routes.slots[other].type))
    _rejoin(routes, change, previous, route, route, following)


@step
def release(fleet: Fleet | None, routes: Routes, change: Change, route: int) -> None:
    """Take a trip from its vehicle, which is spare again if it has no other."""
    if fleet is None:
        return
    trip = routes.days.trips[route]
    previous, following = whole(trip.previous), whole(trip.next)
    _count(routes, route, -(previous == NOWHERE and following == NOWHERE))
    _rejoin(routes, change, previous, following, previous, following)
    _book(routes, trip, 0.0, 0, 0.0, 0)
    trip.previous, trip.next, trip.is_stale, routes.slots[route].lateness = NOWHERE, NOWHERE, False, 0.0


@step
def _rejoin(
    routes: Routes, change: Change, previous: int, its_next: int, its_previous: int, following: int
) -> None:
    trips = routes.days.trips
    if previous != NOWHERE:
        touch(change, previous)
        trips[previous].next, trips[previous].is_stale = its_next, True
    if following != NOWHERE:
        touch(change, following)
        trips[following].previous, trips[following].is_stale = its_previous, True


@step
def set_type(fleet: Fleet, routes: Routes, change: Change, first: int, row: int) -> None:
    """For the day that begins with this trip."""
    routes.days.used[routes.slots[first].type] -= 1
    routes.days.used[row] += 1
    while first != NOWHERE:
        short_loop()
        touch(change, first)
        _give_type(fleet, routes, first, row)
        first = whole(routes.days.trips[first].next)


@step
def type_at(fleet: Fleet | None, routes: Routes, route: int, node: int) -> int:
    """The type that a trip's day would have at a depot: its own, a like one or the largest; or `NO_TYPE`."""
    if fleet is None:
        return 0
    slot, found = routes.slots[route], NO_TYPE
    if slot.depot != node and routes.days.sent[node] >= fleet.vehicles[node]:
        return found
    for choice in range(fleet.choices[node]):
        short_loop()
        row = whole(fleet.types_at[node, choice])
        if row == slot.type:
            return row
        is_settled = found != NO_TYPE and fleet.types[found].kind == fleet.types[slot.type].kind
        if is_spare(fleet, routes, row) and fleet.types[row].max_trips >= routes.days.trips[route].day_trips:
            found = found if is_settled else row
    return found


@step
def move_day(fleet: Fleet | None, routes: Routes, change: Change, first: int, node: int) -> bool:
    """Count a day at another depot, if that has a vehicle for it. Its trips must follow."""
    if fleet is None:
        return True
    row = type_at(fleet, routes, first, node)
    if row != NO_TYPE:
        set_type(fleet, routes, change, first, row)
        routes.days.sent[routes.slots[first].depot] -= 1
        routes.days.sent[node] += 1
    return row != NO_TYPE


@step
def settle(
    fleet: Fleet | None,
    problem: Subproblem,
    routes: Routes,
    change: Change,
    penalties: Any,
    retypes: bool,
    inserted: int,
) -> None:
    """Measure the stale days again. Those that break a limit take the best type, and all if it `retypes`.

    `inserted` is a customer whose insertion into an old trip was the only edit, or else -1.
    """
    if fleet is None:
        return
    index, may_retype = 0, True
    while index < change.count.touched:
        route = whole(change.touched[index])
        if routes.days.trips[route].is_stale:
            first = days.first_trip(fleet, routes, route)
            is_broken = _measure_day(fleet, problem, routes, change, first, inserted)
            has_choice = fleet.choices[routes.slots[route].depot] > 1 and first != change.count.pinned
            if may_retype and has_choice and (retypes or is_broken):
                row, has_timed = _best_type(fleet, problem, routes, first, penalties)
                if has_timed or row != routes.slots[route].type:
                    set_type(fleet, routes, change, first, row)
                    may_retype, inserted = False, -1
                    continue
        index, may_retype = index + 1, True


@step
def _measure_day(
    fleet: Fleet, problem: Subproblem, routes: Routes, change: Change, first: int, inserted: int
) -> bool:
    """Return whether it breaks a limit."""
    trips, row = routes.days.trips, whole(routes.slots[first].type)
    vehicle, route, last = fleet.types[row], first, first
    length, stops, count, excess, plain_excess, unskilled = 0.0, 0, 0, 0, 0, 0
    while route != NOWHERE:
        trip, release = trips[route], trips[route].release
        touch(change, route)
        if trip.is_stale and inserted >= 0 and not (fleet.has_pickups or len(fleet.distances)):
            days.add_to_trip(fleet, problem, routes, route, inserted)
        elif trip.is_stale:
            days.measure_trip(fleet, problem, routes, route)
        inserted = inserted if trip.release == release else -1
        length, stops, count, unskilled = (
            length + trip.length,
            stops + trip.stops,
            count + 1,
            unskilled + trip.unskilled,
        )
        excess += days.overload(fleet, routes, route, row, trip.peak, -1)
        plain_excess += max(-routes.slots[route].room, 0)
        last, route = route, whole(trip.next)
    size = len(fleet.orders)
    late, duration = days.renew_heads(
        problem.timing, fleet, routes, vehicle, size + first if inserted < 0 else inserted
    )
    days.renew_tails(problem.timing, fleet, routes, vehicle, size + last if inserted < 0 else inserted)
    late, excess = (
        late + days.overrun(fleet, vehicle, length),
        excess + days.excess_stops(fleet, vehicle, stops),
    )
    upgrade = (
        math.inf if first == change.count.pinned else _least_upgrade(fleet, routes, first, length, duration)
    )
    # The totals' travel has the length already, and `hooks.loads` counts the demand's excess.
    cost = np.rint(day_cost(vehicle, length, duration) - length)
    route = first
    while route != NOWHERE:
        trip, own = trips[route], route == first
        trip.day_length, trip.day_stops, trip.day_trips, trip.duration = length, stops, count, duration
        trip.upgrade, trip.is_stale, routes.slots[route].lateness = upgrade, False, late
        routes.days.rates[route] = vehicle.rate - 1
        routes.days.upgrades[route] = int(min(upgrade, DEAREST)) << LEG_BITS
        _book(routes, trip, cost * own, (excess - plain_excess) * own, late * own, unskilled * own)
        route = whole(trip.next)
    return excess > 0 or late > 0 or unskilled > 0


@step
def day_cost(vehicle: Any, length: float, duration: float) -> float:
    return vehicle.fixed_cost + vehicle.rate * length + vehicle.time_rate * duration


@step
def _book(routes: Routes, trip: Any, cost: float, excess: int, late: float, breaches: int) -> None:
    totals = routes.totals
    totals.fixed_cost += cost - trip.booked_cost
    totals.vehicle_excess += excess - trip.booked_excess
    totals.breaches += breaches - trip.booked_breaches
    totals.late_routes += (late > 0) - (trip.booked_lateness > 0)
    totals.lateness = (totals.lateness + late - trip.booked_lateness) * (totals.late_routes > 0)
    trip.booked_cost, trip.booked_excess, trip.booked_lateness, trip.booked_breaches = (
        cost,
        excess,
        late,
        breaches,
    )


@step
def _least_upgrade(fleet: Fleet, routes: Routes, route: int, length: float, duration: float) -> float:
    slot, least = routes.slots[route], DEAREST
    own = fleet.types[slot.type]
    for choice in range(fleet.choices[slot.depot]):
        short_loop()
        other = fleet.types[fleet.types_at[slot.depot, choice]]
        least = min(least, day_cost(other, length, duration) if other.capacity > own.capacity else DEAREST)
    return max(least - day_cost(own, length, duration), 0.0)


@step
def _best_type(
    fleet: Fleet, problem: Subproblem, routes: Routes, first: int, penalties: Any
) -> tuple[int, bool]:
    """Also return whether the day's heads were overwritten in trying another schedule."""
    slot, day = routes.slots[first], routes.days.trips[first]
    own = fleet.types[slot.type]
    best, least, has_timed = whole(slot.type), math.inf, False
    for choice in range(-1, fleet.choices[slot.depot]):
        row = whole(slot.type) if choice < 0 else whole(fleet.types_at[slot.depot, choice])
        vehicle = fleet.types[row]
        cost = day_cost(vehicle, day.day_length, 0.0)
        is_on_offer = row != slot.type and is_spare(fleet, routes, row) and day.day_trips <= vehicle.max_trips
        if choice >= 0 and (cost >= least or not is_on_offer):
            continue
        # A vehicle too many, which only the first routes have, is worse than any other.
        cost += DEAREST * (routes.days.used[row] > vehicle.count)
        excess, route = days.excess_stops(fleet, vehicle, day.day_stops), first
        while route != NOWHERE:
            excess += days.overload(fleet, routes, route, row, routes.days.trips[route].peak, -1)
            cost += BREACH * days.unskilled_stops(fleet, routes, route, vehicle)
            route = whole(routes.days.trips[route].next)
        cost += penalties.vehicle * excess + penalties.time * days.overrun(fleet, vehicle, day.day_length)
        late, duration = slot.lateness - days.overrun(fleet, own, day.day_length), day.duration
        if cost < least and vehicle.schedule != own.schedule:
            late, duration = days.renew_heads(
                problem.timing, fleet, routes, vehicle, len(fleet.orders) + first
            )
            has_timed = True
        cost += penalties.time * late + vehicle.time_rate * duration
        if cost < least:
            best, least = row, cost
    return best, has_timed
