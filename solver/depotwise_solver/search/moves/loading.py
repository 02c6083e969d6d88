"""The way in and out of a search's arrays, for a mixed fleet."""

import math
from typing import Any

from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step, whole
from depotwise_solver.model.route_set import UNSERVED
from depotwise_solver.search.annealing import begin
from depotwise_solver.search.costs import LEFT_OUT
from depotwise_solver.search.edits import insert, start_route
from depotwise_solver.search.fleet_state import Fleet
from depotwise_solver.search.hooks import orders, vehicles
from depotwise_solver.search.journal import keep, note_stop, undo
from depotwise_solver.search.moves.trips import best_place
from depotwise_solver.search.state import NOWHERE, Change, Routes, Subproblem

Trips = tuple[Ints, Ints, Ints, Ints, Flags]
"""The arrays of a `RouteSet`."""


@hot_kernel
def load_days(
    fleet: Fleet, problem: Subproblem, routes: Routes, change: Change, best: Routes, given: Trips, strict: Any
) -> None:
    """Fill empty arrays. A trip that no vehicle can drive within its limits leaves its customers unserved.

    One whose type is undecided or used up gets the cheapest vehicle by the `strict` penalties.
    """
    depots, starts, visits, types, follows = given
    previous = whole(NOWHERE)
    for index in range(len(depots)):
        depot, customers = whole(depots[index]), visits[starts[index] : starts[index + 1]]
        previous, is_kept = previous * follows[index], False
        if types[index] != UNSERVED and fleet.choices[depot] > 0:
            route = _load_trip(
                fleet, problem, routes, change, depot, customers, types[index], previous, strict
            )
            is_kept = _keeps_limits(fleet, routes, change, route)
            previous = route if is_kept else previous
        if not is_kept:
            undo(problem, routes, change)
            for customer in customers:
                orders.set_unserved(fleet, routes, whole(customer), 1)
                note_stop(change, whole(customer))
        keep(problem, routes, change)
    begin(problem, routes, change, best)


@step
def _load_trip(
    fleet: Fleet,
    problem: Subproblem,
    routes: Routes,
    change: Change,
    depot: int,
    customers: Ints,
    given: int,
    previous: int,
    strict: Any,
) -> int:
    leg = start_route(problem, routes, change, depot)
    route, row = whole(routes.stops[leg].route), whole(fleet.types_at[depot, 0])
    for choice in range(fleet.choices[depot]):
        row = whole(given) if fleet.types_at[depot, choice] == given else row
    is_decided = row == given and vehicles.is_spare(fleet, routes, row)
    if previous != NOWHERE and routes.slots[previous].depot == depot:
        is_decided = True
        vehicles.link(fleet, routes, change, route, previous, False)
    else:
        vehicles.enlist(fleet, routes, route, row)
    for customer in customers:
        insert(problem, routes, change, whole(customer), leg)
        note_stop(change, whole(customer))
        leg = whole(customer)
    for is_linked in (False, True):
        vehicles.settle(fleet, problem, routes, change, strict, not (is_decided or is_linked), -1)
        if is_decided or is_linked:
            break
        trip = routes.days.trips[route]
        alone = (
            trip.booked_cost + trip.length + 1 if _keeps_limits(fleet, routes, change, route) else math.inf
        )
        first = whole(customers[0])
        _, other, is_first = best_place(fleet, problem, routes, change, first, min(alone, LEFT_OUT), strict)
        if other != NOWHERE:
            vehicles.release(fleet, routes, change, route)
            vehicles.link(fleet, routes, change, route, other, is_first)
    return route


@step
def _keeps_limits(fleet: Fleet, routes: Routes, change: Change, route: int) -> bool:
    slot, trip = routes.slots[route], routes.days.trips[route]
    vehicle, totals = fleet.types[slot.type], routes.totals
    exists = (
        routes.days.used[slot.type] <= vehicle.count
        and routes.days.sent[slot.depot] <= fleet.vehicles[slot.depot]
    )
    is_able = trip.unskilled == 0 and trip.day_trips <= vehicle.max_trips
    return exists and is_able and totals.vehicle_excess == 0 and totals.late_routes == 0


@hot_kernel
def read_days(routes: Routes, size: int, found: Trips) -> None:
    """Fill the arrays with the routes that are driven, day by day."""
    depots, starts, visits, types, follows = found
    index = position = 0
    for first in range(routes.totals.slots):
        is_first = routes.slots[first].size > 0 and routes.days.trips[first].previous == NOWHERE
        route = first if is_first else whole(NOWHERE)
        while route != NOWHERE:
            stop = routes.stops[size + route].after
            while stop < size:
                visits[position], position, stop = stop, position + 1, routes.stops[stop].after
            depots[index], types[index] = routes.slots[route].depot, routes.slots[route].type
            follows[index], starts[index + 1] = route != first, position
            index, route = index + 1, whole(routes.days.trips[route].next)
