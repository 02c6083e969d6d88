"""Which vehicle drives which routes, and what that costs."""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.problem import Problem, distance_rates, time_rates, vehicles_of
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import RouteVehicles, Timetable
from depotwise_solver.model.vehicles import first_numbers


class Days:
    """A day is all the trips of one vehicle. A route without a known type is costed as the largest."""

    def __init__(self, problem: Problem, routes: RouteSet) -> None:
        self._problem, self.table = problem, vehicles_of(problem)
        types, follows = routes.vehicles
        self.follows = follows & (np.arange(len(routes)) > 0)
        self.firsts: Ints = np.flatnonzero(~self.follows)
        self.lasts: Ints = np.append(self.firsts, len(routes))[1:] - 1
        self.of_route: Ints = np.cumsum(~self.follows) - 1
        is_known = (types >= 0) & (types < len(self.table))
        self.is_untyped = ~is_known[self.firsts] & (len(self.table) > 1)
        self.rows: Ints = np.where(is_known, types, self.table.capacity.argmax())[self.firsts]
        """By day, like `is_untyped`."""
        self.route_rows: Ints = self.rows[self.of_route]

    def total(self, by_route: Floats | Ints) -> Floats:
        return np.bincount(self.of_route, by_route, len(self.firsts)).astype(float)

    def durations(self, times: Timetable) -> Floats:
        return times.durations[self.firsts] + (times.returns[self.lasts] - times.returns[self.firsts])

    def numbers(self) -> Ints:
        """By day. They count on from each row's first number, unless some row has more days than vehicles."""
        firsts, used = first_numbers(self.table), np.bincount(self.rows, minlength=len(self.table))
        if firsts is None or (used > self.table.count).any():
            return 1 + np.arange(len(self.rows))
        order, earlier = np.argsort(self.rows, kind="stable"), np.empty(len(self.rows), np.int64)
        earlier[order] = np.arange(len(order)) - (used.cumsum() - used)[self.rows[order]]
        return firsts[self.rows] + earlier

    def costed(self, lengths: Floats, times: Timetable | None) -> RouteVehicles:
        problem, (fixed, by_time) = self._problem, np.zeros((2, len(lengths)))
        fixed[self.firsts] = self.table.fixed_cost[self.rows]
        if times is not None:
            by_time[self.firsts] = time_rates(problem)[self.rows] * self.durations(times)
        return RouteVehicles(
            numbers=self.numbers()[self.of_route],
            types=self.table.type[self.route_rows],
            rows=self.route_rows,
            travel_costs=lengths * distance_rates(problem)[self.route_rows] * problem.periods,
            vehicle_costs=fixed * problem.periods,
            time_costs=by_time * problem.periods,
        )
