"""Finds the customers that no route can serve, or none in time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.check.travel import positions, travel_time
from depotwise_solver.figures import figure, moment, span
from depotwise_solver.model.problem import Problem
from depotwise_solver.tolerances import LOAD_TOLERANCE, TIME_TOLERANCE
from depotwise_solver.validation.access import SiteAccess
from depotwise_solver.validation.connections import cut_off
from depotwise_solver.validation.shortcuts import Shortcuts
from depotwise_solver.validation.sites import in_periods

_PAIRS_AT_ONCE = 2**18
_NEAREST_TRIED, _LISTED_TRIED = 8, 8
_MOST_PAIRS = 10**8
"""Customers that their nearest depot cannot serve are tried with all others, for this many pairs."""


@dataclass(frozen=True)
class _Trips:
    """Routes of one customer each."""

    arrival: Floats
    back: Floats
    duration: Floats
    has_room: Flags
    """Whether the depot may serve the customer, and can hold its demand."""
    keeps_window: Flags
    keeps_hours: Flags
    keeps_duration: Flags

    @property
    def feasible(self) -> Flags:
        return self.has_room & self.keeps_window & self.keeps_hours & self.keeps_duration


class Reach:
    """What the usable depots can serve, each customer taken alone."""

    def __init__(self, problem: Problem, usable: Flags, access: SiteAccess) -> None:
        self._problem, self._depots, self._access = problem, np.flatnonzero(usable), access
        has_holes = problem.distances is not None and problem.has_forbidden_pairs
        self._cut_off = cut_off(problem, self._depots) if has_holes else {}
        self.saw_all = True

    def unreachable(self, among: Flags) -> Ints:
        """The rows of those that provably cannot be served."""
        found: list[Ints] = [np.array(list(self._cut_off), np.int64)]
        if not self._problem.has_times and not self._access.is_limited:
            return found[0]
        suspects = self._not_served_by_nearest(
            np.setdiff1d(np.flatnonzero(among), found[0], assume_unique=True)
        )
        tried = suspects[: _MOST_PAIRS // len(self._depots)]
        self.saw_all = len(tried) == len(suspects)
        step = math.ceil(_PAIRS_AT_ONCE / len(self._depots))
        for start in range(0, len(tried), step):
            rows = tried[start : start + step]
            rows = rows[~self._trips(rows[:, None], self._depots).feasible.any(axis=1)]
            if len(rows) and self._problem.has_times and self._shortcuts.may_exist:
                rows = rows[~self._trips(rows[:, None], self._depots, self._shortcuts).feasible.any(axis=1)]
            found.append(rows)
        return np.concatenate(found)

    def field(self, row: int) -> str:
        """The field of an unreachable customer that a message should point to."""
        if self._access.allows(np.array([row]), self._depots).any():
            return "closes" if self._problem.has_times else "ids"
        return "allowed_depots" if self._problem.customers.allowed_depots[row] else "coordinates"

    def reason(self, row: int) -> str:
        """Why an unreachable customer is so, by the direct trip from the depot that comes closest."""
        if row in self._cut_off:
            return self._cut_off[row]
        if not self._access.allows(np.array([row]), self._depots).any():
            return self._access.reason(row)
        problem, trips = self._problem, self._trips(np.array([row]), self._depots)
        if not trips.has_room.any():
            demand = figure(problem.customers.demand[row] * problem.periods)
            limit = "the capacity of each depot that may serve it"
            return f"has a demand of {demand}{in_periods(problem)}, above {limit}"
        if not np.isfinite(trips.duration[trips.has_room]).all():
            return "cannot be served in time from any depot, even by way of other customers"
        clock = problem.clock_times
        in_window = trips.has_room & trips.keeps_window
        short_enough = in_window & trips.keeps_duration

        def best(values: Floats, among: Flags) -> tuple[int, str]:
            column = int(np.where(among, values, np.inf).argmin())
            return column, f"depot {problem.depots.ids[self._depots[column]]}"

        if not in_window.any():
            column, depot = best(trips.arrival, trips.has_room)
            return (
                "cannot be reached before its window closes "
                f"at {moment(problem.customers.closes[row], clock)}: "
                f"a vehicle straight from {depot} arrives at {moment(trips.arrival[column], clock)}"
            )
        if not short_enough.any():
            column, depot = best(trips.duration, in_window)
            return (
                f"cannot be served within the longest duration of {span(problem.max_duration, clock)}: "
                f"the round trip from {depot} lasts {span(trips.duration[column], clock)}"
            )
        closes = problem.depots.closes[self._depots]
        column, depot = best(trips.back - closes, short_enough)
        return (
            f"cannot be served within a depot's hours: a vehicle from {depot} is back at "
            f"{moment(trips.back[column], clock)}, after it closes at {moment(closes[column], clock)}"
        )

    @cached_property
    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(self._problem, self._depots)

    def _not_served_by_nearest(self, rows: Ints) -> Ints:
        problem = self._problem
        if problem.depots_at_customers:
            rows = rows[~(np.isin(rows, self._depots) & self._trips(rows, rows).feasible)]
        for rank in range(_LISTED_TRIED if self._access.is_limited else 0):
            homes = self._access.listed_site(rows, rank)
            listed = np.flatnonzero(homes >= 0)
            rows = np.delete(rows, listed[self._trips(rows[listed], homes[listed]).feasible])
        if problem.distances is not None or len(rows) * len(self._depots) <= _PAIRS_AT_ONCE:
            return rows
        from scipy.spatial import KDTree

        tree = KDTree(positions(problem, len(problem.customers) + self._depots))
        for rank in range(min(_NEAREST_TRIED, len(self._depots))):
            _, nearest = tree.query(positions(problem, rows), [rank + 1], workers=-1)
            rows = rows[~self._trips(rows, self._depots[nearest[:, 0]]).feasible]
        return rows

    def _trips(self, rows: Ints, homes: Ints, shortcuts: Shortcuts | None = None) -> _Trips:
        problem, customers, depots = self._problem, self._problem.customers, self._problem.depots
        out = travel_time(problem, len(customers) + homes, rows)
        home = travel_time(problem, rows, len(customers) + homes) if problem.metric.is_looked_up else out
        if shortcuts is not None:
            out, home = shortcuts.least_travel(rows, out, home)
        service = customers.service_time[rows]
        arrival = depots.opens[homes] + out
        back = np.maximum(arrival, customers.opens[rows]) + service + home
        duration = out + service + home
        has_room = customers.demand[rows] * problem.periods <= depots.capacity[homes] * (1 + LOAD_TOLERANCE)
        # Without times, a forbidden direct leg proves nothing: there may be a way round.
        is_direct = np.isfinite(duration) | (not problem.has_times)
        return _Trips(
            arrival,
            back,
            duration,
            has_room=has_room & self._access.allows(rows, homes) if self._access.is_limited else has_room,
            keeps_window=arrival <= customers.closes[rows] + TIME_TOLERANCE,
            keeps_hours=back <= depots.closes[homes] + TIME_TOLERANCE,
            keeps_duration=is_direct & (duration <= problem.max_duration + TIME_TOLERANCE),
        )
