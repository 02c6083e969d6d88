"""The table of a mixed fleet."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Column, Floats, Ids, Ints
from depotwise_solver.model import columns
from depotwise_solver.model.ids import rows_of
from depotwise_solver.packing import stored

MOST_LOADS = 4
"""The demand, and up to three of `Customers.loads`."""

ANY_DEPOT, NO_SUCH_DEPOT = -1, -2


@stored("vehicles")
@dataclass(frozen=True, eq=False, init=False)
class Vehicles:
    """A row for each type of vehicle, or for each type at each depot. A single value holds for all rows.

    A vehicle's *day* is all its trips. It lasts from the first departure to the last return.
    """

    type: Column
    capacity: Floats
    """What one trip carries of the demand and the pickups."""
    capacities: Mapping[str, Floats] = field(default_factory=dict)
    """What one trip carries of each of `Customers.loads`, by name."""
    count: Floats = columns.optional(math.inf)
    depot: Column = columns.optional("")
    """The id of the vehicles' depot. Empty: the solver places them, within a count for all depots."""
    fixed_cost: Floats = columns.optional(0.0)
    """For each vehicle that is used, however many trips it runs."""
    cost_per_km: Floats = columns.optional(math.nan)
    """For a unit of distance, or for 1,000 of them if they are metres. NaN: `Problem.cost_per_distance`."""
    cost_per_hour: Floats = columns.optional(0.0)
    """For a unit of the day's time, waiting included, or for 60 of them under `Problem.clock_times`."""
    speed_factor: Floats = columns.optional(1.0)
    max_distance: Floats = columns.optional(math.inf)
    max_duration: Floats = columns.optional(math.inf)
    max_stops: Floats = columns.optional(math.inf)
    opens: Floats = columns.optional(0.0)
    closes: Floats = columns.optional(math.inf)
    """These five limit the day."""
    skills: Column = columns.optional("")
    """Words, separated by ";"."""
    max_trips: Floats = columns.optional(1.0)
    reload_time: Floats = columns.optional(0.0)
    """The time at its own depot between two trips."""

    def __init__(
        self,
        *,
        type: Any,
        capacity: ArrayLike,
        capacities: Mapping[str, ArrayLike] | None = None,
        count: ArrayLike = math.inf,
        depot: Any = "",
        fixed_cost: ArrayLike = 0.0,
        cost_per_km: ArrayLike = math.nan,
        cost_per_hour: ArrayLike = 0.0,
        speed_factor: ArrayLike = 1.0,
        max_distance: ArrayLike = math.inf,
        max_duration: ArrayLike = math.inf,
        max_stops: ArrayLike = math.inf,
        opens: ArrayLike = 0.0,
        closes: ArrayLike = math.inf,
        skills: Any = "",
        max_trips: ArrayLike = 1.0,
        reload_time: ArrayLike = 0.0,
    ) -> None:
        rows = np.size(np.asarray(type, object))
        words = {"type": type, "depot": depot, "skills": skills}
        numbers = {
            "capacity": capacity,
            "count": count,
            "fixed_cost": fixed_cost,
            "cost_per_km": cost_per_km,
            "cost_per_hour": cost_per_hour,
            "speed_factor": speed_factor,
            "max_distance": max_distance,
            "max_duration": max_duration,
            "max_stops": max_stops,
            "opens": opens,
            "closes": closes,
            "max_trips": max_trips,
            "reload_time": reload_time,
        }
        for given, convert in ((words, columns.words), (numbers, columns.numbers)):
            vars(self).update({name: convert(given[name], rows, f"the vehicles' {name}") for name in given})
        vars(self).update(capacities=columns.named_numbers(capacities, rows, "the vehicles' capacity for"))

    def __len__(self) -> int:
        return len(self.type)


def home_rows(vehicles: Vehicles, depot_ids: Ids) -> Ints:
    """By row, that of its depot among the sites; or `ANY_DEPOT`, or `NO_SUCH_DEPOT`."""
    homes, bound = np.full(len(vehicles), ANY_DEPOT), np.flatnonzero(vehicles.depot != "")
    if len(bound):
        found = rows_of(vehicles.depot[bound], depot_ids)
        homes[bound] = np.where(found < 0, NO_SUCH_DEPOT, found)
    return homes


def first_numbers(vehicles: Vehicles) -> Ints | None:
    """By row, the number of its first vehicle, from 1. None unless the rows before the last have counts."""
    before = np.append(0, vehicles.count[:-1].cumsum())
    return 1 + before.astype(np.int64) if np.isfinite(before).all() else None


def skill_set(text: str) -> frozenset[str]:
    """The words of one cell, whatever their case."""
    return frozenset(filter(None, map(str.strip, text.casefold().split(";"))))
