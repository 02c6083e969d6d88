"""Gives each customer to the nearest depot that has room, and repairs what that leaves overfull."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.tolerances import LOAD_TOLERANCE

_NONE = -1
_PAIRS_FOR_ALL_TRIES = 4_000_000
_FEWEST_TRIES, _MOST_TRIES = 10, 3000


class _Assignment(NamedTuple):
    cost: Floats
    demand: Floats
    capacity: Floats
    depot: Ints
    room: Floats
    pinned: Flags
    partners: Ints
    """Working space."""


def assign_to_depots(
    cost: Floats, demand: Floats, capacity: Floats, has_time: Callable[[], bool]
) -> tuple[Ints, float]:
    """Return each customer's column of `cost`, and the load above the capacities: 0 unless the repair failed.

    Customers choose in order of regret: what they would lose at their second nearest depot.
    """
    # Half the tolerance, because a final check adds the same loads in another order.
    capacity = capacity * (1 + LOAD_TOLERANCE / 2)
    nearest = cost.argmin(axis=1)
    overload = np.maximum(np.bincount(nearest, demand, len(capacity)) - capacity, 0).sum()
    if overload == 0 or len(capacity) == 1:
        return nearest, float(overload)
    cost, demand = np.ascontiguousarray(cost), np.array(demand, np.float64)
    pinned, partners = np.zeros(len(demand), np.bool_), np.zeros_like(nearest)
    assignment = _Assignment(cost, demand, capacity, nearest, capacity.copy(), pinned, partners)
    two_nearest = np.partition(cost, 1, axis=1)
    _fill_greedily(assignment, np.argsort(two_nearest[:, 0] - two_nearest[:, 1], kind="stable"))
    return _repair(assignment, has_time)


def regardless(has_time: Callable[[], bool]) -> Callable[[], bool]:
    """For the packing of a job's first routes: always say yes, but ask, so that a cancelled task ends."""
    return lambda: has_time() or True


def _repair(assignment: _Assignment, has_time: Callable[[], bool]) -> tuple[Ints, float]:
    """Relieve overfull depots. Where that gets stuck, move a random customer, and pin it for the next try."""
    customers, depots = assignment.cost.shape
    rng = np.random.default_rng(0)
    best, least = assignment.depot.copy(), np.inf
    for _ in range(_tries(assignment.demand, assignment.capacity)):
        while _relieve_a_depot(assignment) and has_time():
            pass
        if (overload := _recount(assignment)) < least:
            best, least = assignment.depot.copy(), overload
        if least == 0 or not has_time():
            break
        kicked = rng.integers(customers, size=rng.integers(1, 3))
        assignment.depot[kicked] = rng.integers(depots, size=len(kicked))
        assignment.pinned.fill(False)
        assignment.pinned[kicked] = True
    return best, least


def _tries(demand: Floats, capacity: Floats) -> int:
    """One try is enough where a count shows that no packing exists."""
    seats = np.searchsorted(np.sort(demand).cumsum(), capacity, side="right").sum()
    if seats < len(demand) or demand.max() > capacity.max() or demand.sum() > capacity.sum():
        return 1
    return min(max(_PAIRS_FOR_ALL_TRIES // len(demand) ** 2, _FEWEST_TRIES), _MOST_TRIES)


@hot_kernel
def _fill_greedily(assignment: _Assignment, order: Ints) -> None:
    """A customer who fits nowhere goes to the nearest depot all the same."""
    cost, room = assignment.cost, assignment.room
    for customer in order:
        cheapest = np.inf
        for depot in range(len(room)):
            if cost[customer, depot] < cheapest and assignment.demand[customer] <= room[depot]:
                assignment.depot[customer], cheapest = depot, cost[customer, depot]
        room[assignment.depot[customer]] -= assignment.demand[customer]


@hot_kernel
def _recount(assignment: _Assignment) -> float:
    """Work out each depot's room afresh, and return the total overload."""
    room = assignment.room
    for depot in range(len(room)):
        room[depot] = 0.0
    for customer in range(len(assignment.depot)):
        room[assignment.depot[customer]] -= assignment.demand[customer]
    overload = 0.0
    for depot in range(len(room)):
        room[depot] += assignment.capacity[depot]
        overload += max(-room[depot], 0.0)
    return overload


@hot_kernel
def _relieve_a_depot(assignment: _Assignment) -> bool:
    _recount(assignment)
    depot = 0
    while depot < len(assignment.room) and not (assignment.room[depot] < 0 and _relieve(assignment, depot)):
        depot += 1
    return depot < len(assignment.room)


@step
def _relieve(assignment: _Assignment, full: int) -> bool:
    """Make the shift or swap that adds the least distance for each unit of overload that it removes."""
    cost, demand, _, depot, room, pinned, partners = assignment
    least_relief = LOAD_TOLERANCE * (assignment.capacity[full] - room[full])
    best_price, leaver, target, joiner = np.inf, _NONE, _NONE, _NONE
    count = _list_partners(assignment, least_relief)
    for customer in range(len(depot)):
        if depot[customer] != full or pinned[customer]:
            continue
        for other in range(len(room)):
            relief = _relief(room[full], room[other], demand[customer])
            detour = cost[customer, other] - cost[customer, full]
            if relief > least_relief and detour < best_price * relief:
                best_price, leaver, target, joiner = detour / relief, customer, other, _NONE
        for partner in partners[:count]:
            other = depot[partner]
            relief = _relief(room[full], room[other], demand[customer] - demand[partner])
            if relief > least_relief:
                detour = (
                    cost[customer, other] - cost[customer, full] + cost[partner, full] - cost[partner, other]
                )
                if detour < best_price * relief:
                    best_price, leaver, target, joiner = detour / relief, customer, other, partner
    if leaver != _NONE:
        depot[leaver] = target
    if joiner != _NONE:
        depot[joiner] = full
    return leaver != _NONE


@step
def _list_partners(assignment: _Assignment, least_room: float) -> int:
    count = 0
    for customer in range(len(assignment.depot)):
        if assignment.room[assignment.depot[customer]] > least_room and not assignment.pinned[customer]:
            assignment.partners[count] = customer
            count += 1
    return count


@step
def _relief(full_room: float, other_room: float, load: float) -> float:
    """How much the total overload falls if `load` moves from the full depot to the other."""
    return min(load, -full_room) - max(load - other_room, 0.0)
