"""When each route leaves, serves its stops and returns.

Let a stop's *elapsed* time be the driving and service before it. A vehicle that leaves at t starts there at

    elapsed + max(t, the largest `opens - elapsed` of the stops so far)

and keeps the window if that maximum is at most `closes - elapsed`. So every window is a range of departures,
and a few running sums and maxima settle all routes at once.

A vehicle's trips are timed as one route. The way to a later trip's first stop leads by the depot, and a
release is one more `opens` at that stop.
"""

from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.check.days import Days
from depotwise_solver.model.problem import Problem, has_fleet_rules
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import Timetable
from depotwise_solver.tolerances import TIME_TOLERANCE


@dataclass(frozen=True, eq=False)
class Timing:
    """A timetable, and where it is late. A route that cannot be on time leaves when its depot opens."""

    timetable: Timetable
    late_stops: Flags
    late_returns: Flags
    """By vehicle."""


def time_routes(problem: Problem, routes: RouteSet, inward: Floats, homeward: Floats) -> Timing:
    """Time the routes, from the travel times that `route_legs` gives."""
    if has_fleet_rules(problem):
        return _time_days(problem, routes, inward, homeward)
    hours = problem.depots.opens[routes.depots], problem.depots.closes[routes.depots]
    return _time_runs(problem, routes, inward, homeward, problem.customers.opens[routes.customers], hours)


def _time_days(problem: Problem, routes: RouteSet, inward: Floats, homeward: Floats) -> Timing:
    customers, visits, days, trips = (
        problem.customers,
        routes.customers,
        Days(problem, routes),
        Stops(routes.starts),
    )
    table, speed = days.table, days.table.speed_factor[days.route_rows]
    inward, homeward = inward / speed[trips.route], homeward / speed
    release = trips.last(trips.running(np.maximum, customers.release[visits]), 0.0)
    later = np.flatnonzero(days.follows & (routes.sizes > 0))
    entries, ways, opens = routes.starts[later], inward.copy(), customers.opens[visits]
    ways[entries] += homeward[later - 1] + table.reload_time[days.route_rows[later]]
    opens[entries] = np.maximum(opens[entries], release[later] + inward[entries])
    homes = routes.depots[days.firsts]
    earliest = np.maximum.reduce([problem.depots.opens[homes], table.opens[days.rows], release[days.firsts]])
    hours = earliest, np.minimum(problem.depots.closes[homes], table.closes[days.rows])
    joined = RouteSet(homes, routes.starts[np.append(days.firsts, len(routes))], visits)
    timing = _time_runs(problem, joined, ways, homeward[days.lasts], opens, hours)

    # A vehicle waits at its depot, and not at a later trip's first stop.
    times, departures = timing.timetable, timing.timetable.departures[days.of_route]
    times.arrivals[entries], times.waits[entries] = times.service_starts[entries], 0
    departures[later] = times.service_starts[entries] - inward[entries]
    returns = trips.last(times.service_starts + customers.service_time[visits], departures) + homeward
    times = replace(times, departures=departures, returns=returns, durations=returns - departures)
    return replace(timing, timetable=times)


def _time_runs(
    problem: Problem,
    routes: RouteSet,
    inward: Floats,
    homeward: Floats,
    opens: Floats,
    hours: tuple[Floats, Floats],
) -> Timing:
    """`opens` is by stop, and `hours` are each route's earliest departure and latest return."""
    customers, visits, stops = problem.customers, routes.customers, Stops(routes.starts)
    service, (earliest, due) = customers.service_time[visits], hours
    elapsed = stops.running(np.add, stops.previous(service, 0.0) + inward)
    busy = stops.last(elapsed + service, 0.0) + homeward

    no_wait_from, on_time_until = opens - elapsed, customers.closes[visits] - elapsed
    held = np.maximum(stops.running(np.maximum, no_wait_from), earliest[stops.route])
    held_in_all = stops.last(held, earliest)
    late_stops = held > on_time_until + TIME_TOLERANCE
    late_returns = held_in_all > due - busy + TIME_TOLERANCE

    # Leaving later than this would break a window, or save no more waiting.
    latest = stops.last(stops.running(np.minimum, on_time_until), np.inf)
    is_late = late_returns | stops.last(stops.running(np.logical_or, late_stops), False)
    departures = np.where(is_late, earliest, np.clip(latest, earliest, held_in_all))

    held = np.maximum(held, departures[stops.route])
    waits = held - np.maximum(stops.previous(held, -np.inf), departures[stops.route])
    starts = np.where(waits > 0, opens, np.maximum(held + elapsed, opens))
    timetable = Timetable(
        departures=departures,
        returns=held_in_all + busy,
        durations=held_in_all - departures + busy,
        arrivals=starts - waits,
        waits=waits,
        service_starts=starts,
    )
    return Timing(timetable, late_stops, late_returns)


class Stops:
    """Works on a value per stop, within each route."""

    def __init__(self, starts: Ints) -> None:
        sizes = np.diff(starts)
        self.route = np.repeat(np.arange(len(sizes)), sizes)
        self._rank = np.arange(len(self.route)) - starts[self.route]
        self._filled = sizes > 0
        self._lasts = starts[1:][self._filled] - 1

    def previous(self, values: Floats, at_first: float) -> Floats:
        return np.where(self._rank > 0, np.roll(values, 1), at_first)

    def last(self, values: np.ndarray, if_empty: Floats | float) -> np.ndarray:
        result = np.full(len(self._filled), if_empty, values.dtype)
        result[self._filled] = values[self._lasts]
        return result

    def running(self, combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Accumulate by doubling. One sum over all routes would err by more than the tolerance."""
        result, step, longest = values.copy(), 1, self._rank.max(initial=0)
        while step <= longest:
            combined = combine(result[:-step], result[step:])
            np.copyto(result[step:], combined, where=self._rank[step:] >= step)
            step *= 2
        return result
