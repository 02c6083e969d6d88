"""A demand above the vehicle capacity, split into full loads and a rest.

The parts are consecutive rows with the customer's id. Where routes name an id several times, they mean its
parts in turn.
"""

from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.figures import figure
from depotwise_solver.model.route_set import RouteSet

_MOST_ADDED = 1_000_000


def part_counts(demand: Floats, capacity: float, tolerance: float) -> Ints:
    """How many parts each demand needs. One that is no valid number stays whole, for validation to refuse."""
    if not capacity > 0:
        return np.ones(len(demand), np.int64)
    with np.errstate(over="ignore"):
        counts = np.ceil(np.where(np.isfinite(demand), demand, 0) / capacity - tolerance).clip(1)
    if not counts.sum() - len(demand) <= _MOST_ADDED:
        raise InputError(
            f"splitting the demands into loads of {figure(capacity)} would add more than {_MOST_ADDED:,} "
            "stops. Are the demands and the vehicle capacity in the same unit?"
        )
    return counts.astype(np.int64)


def whole_rows(part: Floats) -> Ints:
    """For each row, the customer's row before any was split."""
    return np.cumsum(part <= 1) - 1


def rests_last(routes: RouteSet, part: Floats) -> RouteSet:
    """The same routes, with the full loads first, so that their ids will mean the same parts again."""
    is_full = np.append(part[1:] > 1, False)
    return routes.take(np.argsort(routes.totals(is_full.astype(float)) == 0, kind="stable"))


def rests_in_company(routes: RouteSet, part: Floats, demand: Floats) -> RouteSet:
    """Give the stops at a split customer its parts in turn, and the rest to the one with most other load."""
    visits, whole = routes.customers.copy(), whole_rows(part)
    stops = np.flatnonzero((visits >= 0) & (part[visits] > 0))
    route = np.searchsorted(routes.starts, np.arange(len(visits)), side="right") - 1
    loads = np.where(visits >= 0, demand[visits], 0)
    others = np.bincount(route, loads)[route[stops]] - loads[stops]
    stops = stops[np.lexsort((others, whole[visits[stops]]))]
    customers = whole[visits[stops]]
    turns = np.arange(len(stops)) - np.searchsorted(customers, customers)
    first, end = (np.searchsorted(whole, customers, side) for side in ("left", "right"))
    visits[stops] = np.minimum(first + turns, end - 1)
    return replace(routes, customers=visits)
