"""The vehicle capacity in the search. A route may be overloaded, at a penalty."""

from typing import Any

import numpy as np

from depotwise_solver.kernels.compiling import step
from depotwise_solver.search.costs import DEAREST, added_excess
from depotwise_solver.search.fleet_state import Fleet
from depotwise_solver.search.state import LEG_BITS, Change, Routes, Subproblem, whole_vectors


@step
def add_load(routes: Routes, route: int, added: int) -> None:
    slot = routes.slots[route]
    room, was_spare, spare = slot.room, routes.spare[route], float(max(slot.room - added, 0))
    slot.room, routes.spare[route] = room - added, spare
    routes.totals.vehicle_excess += added_excess(room, added)
    routes.totals.fill += (was_spare - spare) * (was_spare + spare)  # This is `added_fill`.


@step
def load_of(problem: Subproblem, slot: Any) -> int:
    return _capacity(problem.fleet, problem, slot) - slot.room


@step
def _capacity(fleet: Fleet | None, problem: Subproblem, slot: Any) -> int:
    if fleet is None:
        return problem.vehicle_capacity
    return fleet.types[slot.type].capacity


@step
def price_loads(routes: Routes, change: Change, demand: int, penalties: Any) -> None:
    """Set `change.prices` to what a demand costs in each route."""
    prices = change.prices
    vehicle, fill = penalties.vehicle, penalties.fill
    for route in range(whole_vectors(routes.totals.slots)):
        # This is `added_excess` and `added_fill`, in floats.
        spare = routes.spare[route]
        taken = min(spare, float(demand))
        price = vehicle * (demand - taken) + fill * taken * (2 * spare - taken)
        prices[route] = _as_position(price)


@step
def exchange_penalty(routes: Routes, route: int, other: int, moved: int, penalties: Any) -> float:
    """What it costs to move a load to one route from another."""
    excess = added_excess(routes.slots[route].room, moved) + added_excess(routes.slots[other].room, -moved)
    return penalties.vehicle * excess


@step
def added_fill(room: int, added: int) -> float:
    """A route's fill is capacity^2 - room^2, so the sum falls as spare room gathers in few routes."""
    before, after = float(max(room, 0)), float(max(room - added, 0))
    return (before - after) * (before + after)


@step
def _as_position(price: float) -> int:
    """A position without a leg. Added to 2^52, a whole number stands in a float's last bits.

    `int(price)` would be plainer, but most processors have no vector instruction for it.
    """
    return int(np.float64(np.floor(min(price, DEAREST)) + 2.0**52).view(np.int64)) << LEG_BITS
