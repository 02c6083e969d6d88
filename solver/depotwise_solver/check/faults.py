"""The rules that routes can break, each as a sentence with its figures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Flags, Floats
from depotwise_solver.check.timing import Timing
from depotwise_solver.figures import counted, figure, moment, span
from depotwise_solver.model.problem import LOAD_TOLERANCE, TIME_TOLERANCE, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import OpenDepots


@dataclass(frozen=True)
class Faults:
    """Describes the faults of some routes, in the input's own ids and units."""

    problem: Problem
    routes: RouteSet
    route_names: Sequence[int | str] | None
    most_of_a_kind: int | None

    def malformations(self) -> Iterator[str]:
        ids = self.problem.customers.ids
        visits = np.bincount(self.routes.customers, minlength=len(ids))
        yield from self._each(
            visits == 0, lambda row: f"customer {ids[row]} is not visited", "customers are left out"
        )
        yield from self._each(
            visits > 1,
            lambda row: f"customer {ids[row]} is visited {visits[row]} times",
            "customers are repeated",
        )
        yield from self._each(
            np.diff(self.routes.starts) == 0, lambda row: f"{self._route(row)} is empty", "routes are empty"
        )

    def forbidden_legs(self, inward: Floats, homeward: Floats) -> Iterator[str]:
        starts = self.routes.starts

        def leg(route: int, origin: str, destination: str) -> str:
            return f"{self._route(route)} goes from {origin} to {destination}, which the matrix forbids"

        def leg_to(stop: int) -> str:
            route = self._route_of(stop)
            origin = self._depot(route) if stop == starts[route] else self._customer(stop - 1)
            return leg(route, origin, self._customer(stop))

        yield from self._each(np.isinf(inward), leg_to, "legs are forbidden")
        yield from self._each(
            np.isinf(homeward),
            lambda row: leg(row, self._customer(starts[row + 1] - 1), self._depot(row)),
            "legs back to a depot are forbidden",
        )

    def broken_limits(self, loads: Floats, depots: OpenDepots) -> Iterator[str]:
        limit, most_depots = self.problem.vehicle_capacity, self.problem.max_depots
        yield from self._each(
            loads > limit * (1 + LOAD_TOLERANCE),
            lambda row: (
                f"{self._route(row)} carries {figure(loads[row])}, "
                f"over the vehicle capacity of {figure(limit)}"
            ),
            "routes are overloaded",
        )
        yield from self._each(
            depots.loads > depots.capacities * (1 + LOAD_TOLERANCE),
            lambda row: (
                f"depot {depots.ids[row]} serves {figure(depots.loads[row])}, "
                f"over its capacity of {figure(depots.capacities[row])}"
            ),
            "depots are overloaded",
        )
        if (fleets := depots.vehicles) is not None:
            yield from self._each(
                depots.route_counts > fleets,
                lambda row: (
                    f"depot {depots.ids[row]} runs {counted(depots.route_counts[row], 'route')}, "
                    f"but has {counted(fleets[row], 'vehicle')}"
                ),
                "depots run too many routes",
            )
        if most_depots is not None and len(depots) > most_depots:
            yield f"{len(depots):,} depots are open, over the limit of {most_depots:,}"

    def broken_times(self, timing: Timing) -> Iterator[str]:
        problem, routes, times, clock = self.problem, self.routes, timing.timetable, self.problem.clock_times
        yield from self._each(
            timing.late_stops,
            lambda stop: (
                f"{self._route(self._route_of(stop))} reaches {self._customer(stop)} "
                f"at {moment(times.arrivals[stop], clock)}, after its window closes "
                f"at {moment(problem.customers.closes[routes.customers[stop]], clock)}"
            ),
            "customers are reached late",
        )
        yield from self._each(
            timing.late_returns,
            lambda row: (
                f"{self._route(row)} returns at {moment(times.returns[row], clock)}, after "
                f"{self._depot(row)} closes at {moment(problem.depots.closes[routes.depots[row]], clock)}"
            ),
            "routes return late",
        )
        yield from self._each(
            times.durations > problem.max_duration + TIME_TOLERANCE,
            lambda row: (
                f"{self._route(row)} lasts {span(times.durations[row], clock)}, "
                f"over the longest duration of {span(problem.max_duration, clock)}"
            ),
            "routes last too long",
        )

    def _route(self, route: int) -> str:
        return f"route {route + 1 if self.route_names is None else self.route_names[route]}"

    def _route_of(self, stop: int) -> int:
        return int(np.searchsorted(self.routes.starts, stop, side="right")) - 1

    def _customer(self, stop: int) -> str:
        return f"customer {self.problem.customers.ids[self.routes.customers[stop]]}"

    def _depot(self, route: int) -> str:
        return f"depot {self.problem.depots.ids[self.routes.depots[route]]}"

    def _each(self, faulty: Flags, describe: Callable[[int], str], the_rest: str) -> Iterator[str]:
        rows = np.flatnonzero(faulty)
        named = rows[: self.most_of_a_kind]
        yield from map(describe, named.tolist())
        if len(rows) > len(named):
            yield f"{len(rows) - len(named):,} more {the_rest}"
