"""The arrays of a search with a mixed fleet. Costs, lengths and loads are scaled as in `state`."""

from typing import Any, NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.bundles import bundle


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


TYPE = record(
    **dict.fromkeys(("fixed_cost", "rate", "time_rate", "pace", "max_length", "max_duration"), np.float64),
    **dict.fromkeys(("opens", "closes", "reload_time"), np.float64),
    **dict.fromkeys(("capacity", "count", "max_stops", "max_trips"), np.int64),
    **dict.fromkeys(("skill_set", "pace_number", "schedule", "kind"), np.int32),
)
"""See `VehicleTypes`. Types of one `schedule` take the same times; those of one `kind` are alike."""

ORDER = record(
    skip_cost=np.float64,
    release=np.float64,
    pickup=np.int64,
    peak=np.int64,
    length=np.int64,
    stops=np.int32,
    due=np.int32,
)
"""See `Orders`."""

TRIP = record(
    previous=np.uint16,
    next=np.uint16,
    is_stale=np.bool_,
    unskilled=np.int32,
    stops=np.int32,
    day_stops=np.int32,
    day_trips=np.int32,
    booked_breaches=np.int32,
    peak=np.int64,
    booked_excess=np.int64,
    **dict.fromkeys(("length", "release", "day_length", "duration", "upgrade"), np.float64),
    **dict.fromkeys(("booked_cost", "booked_lateness"), np.float64),
)
"""A slot's trip, the slots of the trips before and after it, and the figures of its whole day.

An edit only marks a trip as stale, and `hooks.vehicles.settle` measures it again. What is *booked* is in the
totals, and stands with a day's first trip. No type with more capacity costs less than `upgrade` extra.
"""


@bundle
class Fleet(NamedTuple):
    """What stays fixed. See `hooks.vehicles` and `hooks.orders`."""

    types: Any
    orders: Any
    capacities: Ints
    loads: Ints
    """By type and by customer, a column for each load but the demand."""
    lacks_skills: Flags
    types_at: Ints
    """By node, the types that may leave there, by rising capacity. `choices` says how many they are."""
    choices: Ints
    vehicles: Ints
    """By node, the most that it may send."""
    visits: Floats
    """By pace and customer, a segment."""
    distances: Floats
    """Unrounded, and with the way within each customer; empty unless some type has a range."""
    has_skills: bool
    has_pickups: bool
    has_reloads: bool
    least_rate: float
    least_fixed_cost: float
    stop_load: int
    """A stop too many weighs as much as this load."""
    time_per_length: float


@bundle
class Days(NamedTuple):
    """The vehicles of a solution."""

    trips: Any
    loads: Ints
    """By slot, like `trips`, with the columns of `Fleet.loads`."""
    used: Ints
    """By type, its vehicles in use."""
    sent: Ints
    """By node, likewise."""
    rates: Floats
    upgrades: Ints
    """By slot, its type's rate less 1, and its trip's `upgrade` as a position. These are quick to scan."""


def empty_days(fleet: Fleet, slots: int) -> Days:
    return Days(
        trips=np.zeros(slots, TRIP),
        loads=np.zeros((slots, fleet.loads.shape[1]), np.int64),
        used=np.zeros(len(fleet.types), np.int64),
        sent=np.zeros(len(fleet.vehicles), np.int64),
        rates=np.zeros(slots),
        upgrades=np.zeros(slots, np.int64),
    )
