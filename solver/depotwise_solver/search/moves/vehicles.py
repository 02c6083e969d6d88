"""Moves of a mixed fleet. Like those of depots, they come before a ruin, which lets the routes adapt."""

import math
from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.randomness import Rng, below, uniform
from depotwise_solver.search.edits import depot_stop, remove
from depotwise_solver.search.fleet_state import Fleet
from depotwise_solver.search.hooks import days, orders, vehicles
from depotwise_solver.search.journal import touch
from depotwise_solver.search.moves.trips import best_place
from depotwise_solver.search.state import NOWHERE, Change, Routes, Subproblem, Tuning

_NEXT_SIZE_RATE = 0.7
_MOST_DISSOLVED = 30


@step
def moves_vehicle(fleet: Fleet | None, routes: Routes, customer: int, tuning: Tuning, rng: Rng) -> bool:
    if fleet is None:
        return False
    return routes.stops[customer].route != NOWHERE and uniform(rng) < tuning.vehicle_move_rate


@step
def change_vehicle(
    fleet: Fleet | None,
    problem: Subproblem,
    routes: Routes,
    change: Change,
    customer: int,
    penalties: Any,
    rng: Rng,
) -> None:
    """Give the customer's trip to another vehicle, or its day another type, or dissolve a trip near it."""
    if fleet is None:
        return
    route, draw = whole(routes.stops[customer].route), uniform(rng)
    slot = routes.slots[route]
    if fleet.has_reloads and draw < 0.5:
        first = whole(routes.stops[depot_stop(problem, route)].after)
        _, other, is_first = best_place(fleet, problem, routes, change, first, math.inf, penalties)
        if other != NOWHERE:
            touch(change, route)
            vehicles.release(fleet, routes, change, route)
            vehicles.link(fleet, routes, change, route, other, is_first)
        return
    room = slot.room
    if fleet.choices[slot.depot] > 1 and draw < 0.9:
        _change_type(fleet, routes, change, days.first_trip(fleet, routes, route), rng)
        if slot.room <= room or uniform(rng) < 0.5:
            return
    for rank in range(problem.near_customers.shape[1]):
        other = whole(routes.stops[problem.near_customers[customer, rank]].route)
        if other != NOWHERE and (other != route or slot.room == room):
            if routes.slots[other].size <= _MOST_DISSOLVED:
                first = whole(routes.stops[depot_stop(problem, other)].after)
                remove(problem, routes, change, first, _MOST_DISSOLVED)
            return


@step
def _change_type(fleet: Fleet, routes: Routes, change: Change, first: int, rng: Rng) -> None:
    """Mostly to the next size up or down. Where all of that type are in use, swap with one of them."""
    slot, trips = routes.slots[first], routes.days.trips
    own, choices, choice = whole(slot.type), fleet.choices[slot.depot], 0
    while choice < choices - 1 and fleet.types_at[slot.depot, choice] != own:
        choice += 1
    step_ = 2 * below(rng, 2) - 1 if uniform(rng) < _NEXT_SIZE_RATE else 1 + below(rng, choices - 1)
    row = whole(fleet.types_at[slot.depot, (choice + choices + step_) % choices])
    if trips[first].day_trips > fleet.types[row].max_trips:
        return
    if not vehicles.is_spare(fleet, routes, row):
        other = _driver_of(fleet, routes, row, own, rng)
        if other == NOWHERE:
            return
        vehicles.set_type(fleet, routes, change, other, own)
    vehicles.set_type(fleet, routes, change, first, row)
    change.count.pinned = first


@step
def _driver_of(fleet: Fleet, routes: Routes, row: int, instead: int, rng: Rng) -> int:
    """The first trip of a random day of one type, which another type may drive instead; or `NOWHERE`."""
    found, seen = whole(NOWHERE), 0
    for route in range(routes.totals.slots):
        slot, trip = routes.slots[route], routes.days.trips[route]
        if slot.size > 0 and slot.type == row and trip.previous == NOWHERE:
            for choice in range(
                fleet.choices[slot.depot] * (trip.day_trips <= fleet.types[instead].max_trips)
            ):
                if fleet.types_at[slot.depot, choice] == instead:
                    seen += 1
                    found = route if below(rng, seen) == 0 else found
    return found


@step
def remove_misfits(
    fleet: Fleet | None, problem: Subproblem, routes: Routes, change: Change, rng: Rng
) -> None:
    """After a move, remove the customers whose vehicle lacks their skills, and a string of any overload."""
    if fleet is None:
        return
    for index in range(change.count.touched * (fleet.has_skills or change.count.pinned != NOWHERE)):
        route = whole(change.touched[index])
        slot, stop = routes.slots[route], whole(routes.stops[depot_stop(problem, route)].after)
        kept = below(rng, max(slot.size, 1)) if change.count.pinned != NOWHERE else slot.size
        for position in range(2 * slot.size if slot.size else 0):
            if slot.size == 0:
                break
            stop = stop if stop < len(problem.demand) else whole(routes.stops[stop].after)
            is_surplus = slot.room < 0 and position >= kept and change.count.pinned != NOWHERE
            if is_surplus or orders.lacks_skills(fleet, routes, stop, route):
                stop = remove(problem, routes, change, stop, 1)
            else:
                stop = whole(routes.stops[stop].after)


@step
def recall_unserved(
    fleet: Fleet | None,
    problem: Subproblem,
    routes: Routes,
    change: Change,
    centre: int,
    tuning: Tuning,
    rng: Rng,
) -> None:
    """Add some of the unserved customers near a node to the removed ones."""
    if fleet is None:
        return
    wanted = 1 + below(rng, tuning.most_recalled)
    for rank in range(problem.near_customers.shape[1] * (routes.totals.unserved > 0)):
        customer = whole(problem.near_customers[centre, rank])
        if orders.is_unserved(fleet, routes, customer) and uniform(rng) < 0.8:
            orders.set_unserved(fleet, routes, customer, -1)
            change.removed[change.count.removed] = customer
            change.count.removed += 1
            wanted -= 1
            if wanted == 0:
                return
