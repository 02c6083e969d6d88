"""A solution's routes by vehicle, and its vehicles by type and depot."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Column, Floats, Ints
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.solution import Solution, evaluation_by_route
from depotwise_solver.model.vehicles import Vehicles


class Groups(NamedTuple):
    """The vehicles in use, grouped by their row of the table and their depot. An idle row is a group too."""

    rows: Ints
    homes: Ints
    """Positions among the open depots; -1 for an idle row."""
    of_day: Ints


class Fleet:
    """A day is all the trips of one vehicle. Without a table of vehicles, each route is a day."""

    def __init__(self, solution: Solution) -> None:
        self._solution, routes = solution, solution.routes
        self.table = solution.vehicles or Vehicles(type="vehicle", capacity=solution.vehicle_capacity)
        driver = routes.vehicles
        self.rows: Ints = driver.rows if driver else np.zeros(len(routes), np.int64)
        """By route, like the next three."""
        self.numbers: Ints = driver.numbers if driver else 1 + np.arange(len(routes))
        is_first = np.diff(self.numbers, prepend=-1) != 0
        self.day: Ints = is_first.cumsum() - 1
        self.trips: Ints = 1 + np.arange(len(routes)) - np.flatnonzero(is_first)[self.day]
        self.firsts: Ints = np.flatnonzero(is_first)
        """By day, like `lasts`."""
        self.lasts: Ints = np.append(self.firsts, len(routes))[1:] - 1

    def __len__(self) -> int:
        return len(self.firsts)

    @property
    def types(self) -> Column:
        """By route."""
        return self.table.type[self.rows]

    def by_day(self, by_route: Floats | Ints) -> Floats:
        return np.bincount(self.day, by_route, len(self)).astype(float)

    def by_group(self, by_day: Floats) -> Floats:
        return np.bincount(self.groups.of_day, by_day, len(self.groups.rows)).astype(float)

    @cached_property
    def groups(self) -> Groups:
        depots = self._solution.depots
        span, rows = len(depots) + 1, self.rows[self.firsts].astype(np.int64)
        used = rows * span + 1 + rows_of(self._solution.routes.depots[self.firsts], depots.ids)
        keys = np.union1d(used, np.setdiff1d(np.arange(len(self.table)), rows) * span)
        return Groups(keys // span, keys % span - 1, np.searchsorted(keys, used))

    @property
    def durations(self) -> Floats:
        """By day: from the first departure to the last return."""
        times = self._solution.routes.timetable
        assert times is not None
        return times.durations[self.firsts] + (times.returns[self.lasts] - times.returns[self.firsts])

    @property
    def costs(self) -> Floats:
        """By day, without its depot's."""
        return self.by_day(np.broadcast_to(evaluation_by_route(self._solution).cost, len(self.day)))

    @property
    def loads(self) -> dict[str, tuple[Floats, Floats]]:
        """For each kind of load, what each route carries and could carry. The demand has no name."""
        routes, table = self._solution.routes, self.table
        others = {
            name: (each, table.capacities[name][self.rows]) for name, each in routes.other_loads.items()
        }
        return {"": (routes.loads, table.capacity[self.rows]), **others}


def percent(part: Floats, whole: Floats) -> Floats:
    """NaN where the whole is 0."""
    return np.divide(100 * part, whole, out=np.full(len(part), np.nan), where=whole > 0)
