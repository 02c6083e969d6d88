"""What a customer costs with a mixed fleet: on a leg, with a vehicle or a trip of its own, or unserved.

These are prices for choosing a position. The totals come from `hooks.vehicles.settle`. Each step takes the
subproblem's `fleet` first, and compiles away where that is None.
"""

import math
from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.segments import join, read
from depotwise_solver.search.costs import BREACH, DEAREST, LEFT_OUT, added_excess
from depotwise_solver.search.fleet_state import Fleet
from depotwise_solver.search.hooks import days, vehicles
from depotwise_solver.search.hooks.times import HEAD, TAIL
from depotwise_solver.search.intrinsics import short_loop
from depotwise_solver.search.state import (
    LEG_BITS,
    NO_LEG,
    NOWHERE,
    Change,
    Routes,
    Subproblem,
    Timing,
    whole_vectors,
)

_UNSERVED = -1
"""The `leg` of an unserved customer's stop. That of a removed one is 0."""


@step
def is_unserved(fleet: Fleet | None, routes: Routes, customer: int) -> bool:
    if fleet is None:
        return False
    return routes.stops[customer].leg == _UNSERVED


@step
def skip_price(fleet: Fleet | None, customer: int) -> float:
    if fleet is None:
        return math.inf
    return fleet.orders[customer].skip_cost + LEFT_OUT * fleet.orders[customer].due


@step
def set_unserved(fleet: Fleet | None, routes: Routes, customer: int, sign: int) -> None:
    """Leave a removed customer unserved (1), or make an unserved one a removed one (-1)."""
    if fleet is None:
        return
    routes.stops[customer].leg = _UNSERVED * (sign > 0)
    routes.totals.unserved += sign
    routes.totals.left_out += sign * fleet.orders[customer].due
    routes.totals.fixed_cost += sign * fleet.orders[customer].skip_cost


@step
def lacks_skills(fleet: Fleet | None, routes: Routes, customer: int, route: int) -> bool:
    if fleet is None:
        return False
    return fleet.lacks_skills[customer, fleet.types[routes.slots[route].type].skill_set]


@step
def price_routes(fleet: Fleet | None, routes: Routes, change: Change, customer: int) -> None:
    """Lower `change.prices` to what a larger vehicle may cost, and bar the routes without the skills."""
    if fleet is None:
        return
    prices, upgrades = change.prices, routes.days.upgrades
    for route in range(whole_vectors(routes.totals.slots)):
        prices[route] = min(prices[route], upgrades[route])
    for route in range(routes.totals.slots * fleet.has_skills):
        short_loop()
        prices[route] += (int(BREACH) << LEG_BITS) * lacks_skills(fleet, routes, customer, route)


@step
def note_position(
    fleet: Fleet | None, routes: Routes, change: Change, position: int, way: int, best: int
) -> None:
    """Keep a position for `best_noted` if its travel, at its vehicle's rate, leaves it a chance.

    `way` is the distance to the customer and on.
    """
    if fleet is None:
        return
    start = routes.stops[position & NO_LEG]
    position += int(routes.days.rates[start.route] * (way - start.leg)) << LEG_BITS
    change.positions[change.count.positions] = position
    change.count.positions += position < best


@step
def best_noted(
    fleet: Fleet | None,
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    best: int,
    penalties: Any,
) -> int:
    """The best of the noted positions under all rules. The most promising is priced first."""
    if fleet is None:
        return best
    noted, count, least = change.positions, whole(change.count.positions), best
    for index in range(count):
        least = min(least, noted[index])
    noted[count], change.count.positions = least, 0
    for index in range(count, -1, -1):
        position = noted[index]
        if position < best and (index == count or position != least):
            price = _further_price(fleet, problem, routes, change, customer, position & NO_LEG, penalties)
            best = min(best, position + (int(min(max(price, -DEAREST), DEAREST)) << LEG_BITS))
    return best


@step
def _further_price(
    fleet: Fleet, problem: Subproblem, routes: Routes, change: Change, customer: int, leg: int, penalties: Any
) -> float:
    start, order = routes.stops[leg], fleet.orders[customer]
    route = whole(start.route)
    slot, trip = routes.slots[route], routes.days.trips[route]
    own, row = fleet.types[slot.type], whole(slot.type)
    length = trip.day_length + order.length - start.leg
    length += problem.arriving[customer, start.node] + problem.leaving[customer, start.node_after]
    late, duration = _times_with(problem.timing, fleet, routes, own, customer, leg)
    price = penalties.time * (late + days.overrun(fleet, own, length) - slot.lateness)
    price += own.time_rate * (duration - trip.duration)

    peak, stops = days.peak_load(fleet, problem, routes, route, customer, leg), trip.day_stops + order.stops
    excess = days.overload(fleet, routes, route, row, peak, customer) + days.excess_stops(fleet, own, stops)
    if excess == 0:
        return price
    before = days.overload(fleet, routes, route, row, trip.peak, -1) + days.excess_stops(
        fleet, own, trip.day_stops
    )
    least, present = penalties.vehicle * (excess - before), vehicles.day_cost(own, length, duration)
    for choice in range(fleet.choices[slot.depot] * (trip.upgrade < math.inf)):
        short_loop()
        row = whole(fleet.types_at[slot.depot, choice])
        other = fleet.types[row]
        cost = vehicles.day_cost(other, length, duration) - present
        if cost - penalties.vehicle * before < least and vehicles.is_spare(fleet, routes, row):
            excess = days.overload(fleet, routes, route, row, peak, customer) + days.excess_stops(
                fleet, other, stops
            )
            cost += penalties.vehicle * (excess - before) + penalties.time * days.overrun(
                fleet, other, length
            )
            is_able = trip.day_trips <= other.max_trips and not fleet.lacks_skills[customer, other.skill_set]
            if cost < least and is_able and days.unskilled_stops(fleet, routes, route, other) == 0:
                least = cost
    in_position = min(
        penalties.vehicle * added_excess(slot.room, problem.demand[customer]), trip.upgrade, DEAREST
    )
    return price + max(least - in_position, 0.0)


@step
def _times_with(
    timing: Timing | None, fleet: Fleet, routes: Routes, vehicle: Any, customer: int, leg: int
) -> tuple[float, float]:
    """The day's lateness and duration with a customer on a leg."""
    if timing is None:
        return 0.0, 0.0
    start, visits, pace = routes.stops[leg], fleet.visits[vehicle.pace_number], vehicle.pace
    head, release = read(routes.times[leg, HEAD]), fleet.orders[customer].release
    if release > routes.days.trips[start.route].release:
        stop = len(fleet.orders) + whole(start.route)
        head = join(read(routes.times[stop, HEAD]), 0.0, days.departure(release))
        while stop != leg:
            node, stop = routes.stops[stop].node, whole(routes.stops[stop].after)
            head = join(head, pace * timing.travel[node, stop], read(visits[stop]))
    head = join(head, pace * timing.travel[start.node, customer], read(visits[customer]))
    day = join(head, pace * timing.travel[customer, start.node_after], read(routes.times[start.after, TAIL]))
    return days.times_of(timing, vehicle, day)


@step
def least_cost(fleet: Fleet | None, length: int) -> float:
    """Of a vehicle that drives so far."""
    if fleet is None:
        return float(length)
    return fleet.least_fixed_cost + fleet.least_rate * length


@step
def price_alone(
    fleet: Fleet | None,
    problem: Subproblem,
    routes: Routes,
    customer: int,
    node: int,
    length: int,
    to_beat: float,
    penalties: Any,
) -> tuple[float, int]:
    """The cost and the type of the cheapest spare vehicle for a round trip, or else infinity."""
    if fleet is None:
        return float(length), 0
    order, least, best = fleet.orders[customer], to_beat, 0
    choices = fleet.choices[node] * (routes.days.sent[node] < fleet.vehicles[node])
    # Of types that cost the same, it is not always the same that wins.
    offset = (routes.totals.travel & 0xFFFF) * choices >> 16
    for choice in range(offset, offset + choices):
        short_loop()
        row = whole(fleet.types_at[node, choice - choices * (choice >= choices)])
        vehicle = fleet.types[row]
        cost = vehicles.day_cost(vehicle, length + order.length, 0.0)
        if (
            cost < least
            and vehicles.is_spare(fleet, routes, row)
            and not fleet.lacks_skills[customer, vehicle.skill_set]
        ):
            excess = days.overload(fleet, routes, NOWHERE, row, order.peak, customer)
            late, duration = _times_alone(problem.timing, fleet, vehicle, customer, node)
            cost += penalties.vehicle * (excess + days.excess_stops(fleet, vehicle, order.stops))
            cost += penalties.time * (late + days.overrun(fleet, vehicle, length + order.length))
            cost += vehicle.time_rate * duration
            if cost < least:
                least, best = cost, row
    return least if least < to_beat else math.inf, best


@step
def _times_alone(
    timing: Timing | None, fleet: Fleet, vehicle: Any, customer: int, node: int
) -> tuple[float, float]:
    if timing is None:
        return 0.0, 0.0
    hours, visit = days.hours_of(timing, vehicle, node), read(fleet.visits[vehicle.pace_number, customer])
    head = join(hours, 0.0, days.departure(fleet.orders[customer].release))
    head = join(head, vehicle.pace * timing.travel[node, customer], visit)
    return days.times_of(timing, vehicle, join(head, vehicle.pace * timing.travel[customer, node], hours))
