"""Finds a place in some vehicle's day for a further trip: a customer's own, or one that is driven already."""

from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.segments import join, read
from depotwise_solver.search.costs import BREACH
from depotwise_solver.search.fleet_state import Fleet
from depotwise_solver.search.hooks import days
from depotwise_solver.search.hooks.times import HEAD, TAIL
from depotwise_solver.search.state import LEG_BITS, NOWHERE, Change, Routes, Subproblem, Timing


@step
def best_place(
    fleet: Fleet | None,
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    to_beat: float,
    penalties: Any,
) -> tuple[float, int, bool]:
    """The least cost, and the two last arguments for `vehicles.link`; or else `to_beat` and `NOWHERE`.

    A removed customer gets a trip of its own. Any other is the first of its trip, which keeps its depot.
    """
    best, is_first = whole(NOWHERE), False
    if fleet is None:
        return to_beat, best, is_first
    trips, order, own = routes.days.trips, fleet.orders[customer], whole(routes.stops[customer].route)
    own_day, moved = days.first_trip(fleet, routes, own), trips[own]
    for route in range(routes.totals.slots * fleet.has_reloads):
        slot, day = routes.slots[route], trips[route]
        row, depot = whole(slot.type), whole(slot.depot)
        vehicle = fleet.types[row]
        if slot.size == 0 or day.day_trips >= vehicle.max_trips:
            continue
        if own == NOWHERE:
            length = float(
                problem.arriving[customer, depot] + problem.leaving[customer, depot] + order.length
            )
            cost = vehicle.rate * length + problem.route_cost + (change.depot_prices[depot] >> LEG_BITS)
            if cost >= to_beat or fleet.lacks_skills[customer, vehicle.skill_set]:
                continue
            stops, release, peak, added = order.stops, order.release, order.peak, customer
        else:
            if depot != routes.slots[own].depot or days.first_trip(fleet, routes, route) == own_day:
                continue
            length, stops, release, peak, added = moved.length, moved.stops, moved.release, moved.peak, -1
            cost = vehicle.rate * length + BREACH * days.unskilled_stops(fleet, routes, own, vehicle)
        excess = days.overload(fleet, routes, own, row, peak, added) - days.excess_stops(
            fleet, vehicle, day.day_stops
        )
        cost += penalties.vehicle * (excess + days.excess_stops(fleet, vehicle, day.day_stops + stops))
        overrun = days.overrun(fleet, vehicle, day.day_length + length)
        for side in range((cost < to_beat) * (1 + (day.previous == NOWHERE))):
            late, duration = _times_with(problem.timing, fleet, routes, route, side == 1, customer, release)
            price = cost + penalties.time * (late + overrun - slot.lateness)
            price += vehicle.time_rate * (duration - day.duration)
            if price < to_beat:
                to_beat, best, is_first = price, route, side == 1
    return to_beat, best, is_first


@step
def _times_with(
    timing: Timing | None, fleet: Fleet, routes: Routes, route: int, is_first: bool, stop: int, release: float
) -> tuple[float, float]:
    """A day's lateness and duration, with the trip that begins at `stop` beside one of its own."""
    if timing is None:
        return 0.0, 0.0
    stops, times, slot, size = routes.stops, routes.times, routes.slots[route], len(fleet.orders)
    vehicle, node, home = fleet.types[slot.type], whole(slot.depot), stops[size + route]
    pace, visits = vehicle.pace, fleet.visits[vehicle.pace_number]
    if is_first:
        head = join(days.hours_of(timing, vehicle, node), 0.0, days.departure(release))
        ready = days.reloaded(vehicle, routes.days.trips[route].release)
        tail = join(ready, pace * timing.travel[node, home.after], read(times[home.after, TAIL]))
    else:
        back = pace * timing.travel[home.before, node]
        head = join(read(times[home.before, HEAD]), back, days.reloaded(vehicle, release))
        tail = read(times[size + route, TAIL])
    while stop < size:
        head = join(head, pace * timing.travel[node, stop], read(visits[stop]))
        node, stop = stop, size if stops[stop].route == NOWHERE else whole(stops[stop].after)
    return days.times_of(timing, vehicle, join(head, pace * timing.travel[node, slot.depot], tail))
