"""Where travel breaks the triangle inequality, a way past other customers may beat the direct one."""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.problem import Metric, Problem, vehicles_of
from depotwise_solver.tolerances import LOAD_TOLERANCE

_SAVED_BY_A_STOP = {Metric.NEAREST_INTEGER: 1.0, Metric.TENTHS_DOWN: 0.1, Metric.THOUSANDTHS: 0.001}
"""Two rounded legs are at most this much shorter than the one rounded leg between their ends."""


class Shortcuts:
    """Bounds from below the time that any route takes from its depot to a customer, and back.

    It is the time at the problem's own speed, or else the distance.
    """

    def __init__(self, problem: Problem, depots: Ints, of_distance: bool = False) -> None:
        matrix, scale = (
            problem.distances,
            problem.detour_factor * (1 if of_distance else problem.time_per_distance),
        )
        service = problem.customers.service_time * (
            0 if of_distance else vehicles_of(problem).speed_factor.min()
        )
        self._saving = _saving_by_rounding(problem, scale, service)
        self._by_detour = None
        if matrix is not None:
            times, scale = (
                (matrix, scale) if of_distance or problem.durations is None else (problem.durations, 1)
            )
            homes = len(matrix) - len(problem.depots) + depots
            self._by_detour = tuple(_least_detours(way, scale, service, homes) for way in (times, times.T))
        self.may_exist = self._saving > 0 or matrix is not None

    def least_travel(self, rows: Ints, out: Floats, home: Floats) -> tuple[Floats, Floats]:
        """Return the two bounds, from the direct legs to these customers and home from them."""
        if self._by_detour is None:
            return np.maximum(out - self._saving, 0), np.maximum(home - self._saving, 0)
        return np.minimum(out, self._by_detour[0][rows]), np.minimum(home, self._by_detour[1][rows])


def _saving_by_rounding(problem: Problem, scale: float, service: Floats) -> float:
    """The most that all the other stops of one route can save, less their service."""
    customers = problem.customers
    room = problem.vehicle_capacity * (1 + LOAD_TOLERANCE)
    most_stops = np.count_nonzero(np.sort(customers.demand).cumsum() <= room)
    saved = _SAVED_BY_A_STOP.get(problem.metric, 0.0) * scale
    savings = np.maximum(saved - service, 0)
    return float(np.sort(savings)[::-1][: max(most_stops - 1, 0)].sum())


def _least_detours(matrix: Floats, scale: float, service: Floats, homes: Ints) -> Floats:
    """Dijkstra's least time from any depot to each customer, with at least one stop on the way."""
    count = len(service)
    pending, by_detour = np.full(count, np.inf), np.full(count, np.inf)
    for home in homes:
        np.minimum(pending, matrix[home, :count], out=pending)
    pending *= scale
    is_left = np.ones(count, bool)
    for _ in range(count):
        stop = pending.argmin()
        onward = pending[stop] + service[stop] + scale * matrix[stop, :count].astype(np.float64)
        is_left[stop], pending[stop], onward[stop] = False, np.inf, np.inf
        np.minimum(by_detour, onward, out=by_detour)
        np.minimum(pending, onward, out=pending, where=is_left)
    return by_detour
