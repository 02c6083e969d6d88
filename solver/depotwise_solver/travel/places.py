"""Travel between places, as the search sees it. Methods learn about distance only from here."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.matrices import bands
from depotwise_solver.model.problem import LOAD_TOLERANCE, Metric, Problem
from depotwise_solver.packing import stored
from depotwise_solver.travel.embedding import embed
from depotwise_solver.travel.grs80 import to_cartesian

_ROUNDING_STEP = {Metric.NEAREST_INTEGER: 1.0, Metric.TENTHS_DOWN: 0.1, Metric.THOUSANDTHS: 0.001}
_EARTH_RADIUS = 6371.0088
_WAY_ROUND = 1.2
_SAMPLED_ROWS = 32

_Straight = Callable[[Floats, Floats], Floats]


@stored("places")
@dataclass(frozen=True, eq=False)
class Places:
    """Points in a space where the straight line x `scale` is the cost of travel, rounding and curve aside.

    Under a matrix, travel is looked up in `table` at the places' `rows`, and the points only approximate it.
    A forbidden pair costs what its points suggest, so that near and far keep their meaning. What rules it
    out is its time, which is longer than any route may last.
    """

    points: Floats
    metric: Metric
    table: Floats | None = None
    rows: Ints | None = None
    scale: float = 1.0
    """The cost of a unit of the metric."""
    time_scale: float = 1.0
    """The time that a unit of the metric takes; only a typical figure where there are `durations`."""
    durations: Floats | None = None
    forbidden_time: float | None = None
    """None where no leg is forbidden."""
    is_timed: bool = False

    @staticmethod
    def at(coordinates: Floats, metric: Metric) -> "Places":
        """Places whose cost and time are the metric itself. A problem's come from `places_at`."""
        if metric is Metric.GREAT_CIRCLE:
            return Places(_on_sphere(coordinates), metric)
        if metric is Metric.GRS80_CHORD:
            return Places(to_cartesian(coordinates), metric)
        return Places(coordinates * (100.0 if metric is Metric.HUNDREDTHS_UP else 1.0), metric)

    @staticmethod
    def of_table(table: Floats) -> "Places":
        return Places(embed(table), Metric.MATRIX, table, np.arange(len(table)))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def largest_shortcut(self) -> float:
        """The most that going by way of a third place can save: 0 under the triangle inequality."""
        return math.inf if self.table is not None else _ROUNDING_STEP.get(self.metric, 0.0) * self.scale

    @property
    def timed(self) -> "Places":
        """The same places, with travel time in place of cost."""
        if self.durations is not None:
            return replace(self, table=self.durations, scale=1.0, is_timed=True)
        if self.time_scale == self.scale and self.forbidden_time is None:
            return self
        return replace(self, scale=self.time_scale, is_timed=True)

    def take(self, rows: Ints) -> "Places":
        return Places(
            self.points.take(rows, axis=0),
            self.metric,
            self.table,
            None if self.rows is None else self.rows[rows],
            self.scale,
            self.time_scale,
            self.durations,
            self.forbidden_time,
            self.is_timed,
        )

    def followed_by(self, others: "Places") -> "Places":
        """These places and the others, which must come from the same table, if any."""
        rows = None if self.rows is None or others.rows is None else np.append(self.rows, others.rows)
        return replace(self, points=np.concatenate([self.points, others.points]), rows=rows)

    def detached(self) -> "Places":
        """The same places with no more of the table than they need, fit for a task's payload."""
        if self.table is None or self.rows is None:
            return self
        cells = self.rows[:, None], self.rows
        table = self.table[cells]
        durations = None if self.durations is None else self.durations[cells]
        return replace(self, table=table, rows=np.arange(len(self)), durations=durations)

    def matrix(self, destinations: "Places", straight: _Straight = cdist) -> Floats:
        """The cost from each of these places (rows) to each destination (columns)."""
        if self.table is not None and self.rows is not None:
            return self._looked_up(self.table[self.rows[:, None], destinations.rows], destinations, straight)
        return self._between(self.points, destinations.points, straight)

    def legs(self, destinations: "Places") -> Floats:
        """The cost from each of these places to the destination in the same row."""
        if self.table is not None:
            return self._looked_up(self.table[self.rows, destinations.rows], destinations, _row_by_row)
        return self._between(self.points, destinations.points, _row_by_row)

    def _looked_up(self, cells: Floats, destinations: "Places", straight: _Straight) -> Floats:
        values = self._scaled(cells)
        if values.max(initial=0) < math.inf:
            return values
        if self.is_timed and self.forbidden_time is not None:
            return np.where(values < math.inf, values, self.forbidden_time)
        way_round = _WAY_ROUND * self.scale * straight(self.points, destinations.points)
        return np.where(values < math.inf, values, way_round)

    def _between(self, origins: Floats, ends: Floats, straight: _Straight) -> Floats:
        lengths = straight(origins, ends)
        if self.metric is not Metric.GREAT_CIRCLE:
            return self._scaled(self._rounded(lengths))
        if lengths.max(initial=0) < 1.9 * _EARTH_RADIUS:
            return self._scaled(2 * _EARTH_RADIUS * np.arcsin(lengths / (2 * _EARTH_RADIUS)))
        # Between opposite points the arc sine loses half of its digits.
        return self._scaled(2 * _EARTH_RADIUS * np.arctan2(lengths, straight(origins, -ends)))

    def _scaled(self, lengths: Floats) -> Floats:
        lengths = lengths.astype(np.float64, copy=False)
        return lengths if self.scale == 1 else lengths * self.scale

    def _rounded(self, lengths: Floats) -> Floats:
        # The allowances keep a round length round, whatever the square root's last digit.
        match self.metric:
            case Metric.HUNDREDTHS_UP:
                return np.abs(np.ceil(lengths - 1e-9))
            case Metric.NEAREST_INTEGER:
                return np.floor(lengths + 0.5)
            case Metric.TENTHS_DOWN:
                return np.floor(10 * lengths + 1e-9) / 10
            case Metric.THOUSANDTHS:
                return np.floor(1000 * lengths + 0.5) / 1000
        return lengths


def customer_places(problem: Problem) -> Places:
    if problem.distances is not None:
        return matrix_places(problem).take(np.arange(len(problem.customers)))
    return places_at(problem.customers.coordinates, problem)


def site_places(problem: Problem) -> Places:
    if problem.distances is not None:
        return matrix_places(problem).take(np.arange(-len(problem.depots), 0))
    return places_at(problem.depots.coordinates, problem)


def places_at(coordinates: Floats, problem: Problem) -> Places:
    """Any places, with the problem's metric, costs and speed."""
    return _priced(Places.at(coordinates, problem.metric), problem)


def matrix_places(problem: Problem) -> Places:
    """The places of all rows of the problem's matrix."""
    assert problem.distances is not None
    places = _priced(Places.of_table(problem.distances), problem)
    if problem.durations is not None:
        typical = _time_per_distance(problem.distances, problem.durations)
        places = replace(places, durations=problem.durations, time_scale=typical)
    if problem.has_forbidden_pairs:
        places = replace(places, forbidden_time=2 * _longest_duration(problem, places.timed))
    return places


def _time_per_distance(distances: Floats, durations: Floats) -> float:
    sample = slice(None, None, math.ceil(len(distances) / _SAMPLED_ROWS))
    allowed = np.isfinite(distances[sample])
    time, distance = (float(matrix[sample][allowed].sum(dtype=float)) for matrix in (durations, distances))
    return time / distance if time > 0 and distance > 0 else 1.0


def _longest_duration(problem: Problem, timed: Places) -> float:
    """A positive time that no feasible route exceeds."""
    customers, depots, table = problem.customers, problem.depots, timed.table
    assert table is not None
    longest_leg = max(float(table[rows].max(where=table[rows] < np.inf, initial=0)) for rows in bands(table))
    room = problem.vehicle_capacity * (1 + 2 * LOAD_TOLERANCE)
    most_stops = np.count_nonzero(np.sort(customers.demand).cumsum() <= room)
    busy = (most_stops + 1) * (longest_leg * timed.scale + customers.service_time.max())
    return float(min(customers.opens.max() + busy, problem.max_duration, depots.closes.max())) + 1


def _priced(places: Places, problem: Problem) -> Places:
    return replace(
        places,
        scale=problem.detour_factor * problem.cost_per_distance,
        time_scale=problem.detour_factor * problem.time_per_distance,
    )


def _row_by_row(origins: Floats, ends: Floats) -> Floats:
    offsets = origins - ends
    return np.sqrt(np.einsum("ij,ij->i", offsets, offsets))


def _on_sphere(coordinates: Floats) -> Floats:
    longitude, latitude = np.radians(coordinates[:, 0]), np.radians(coordinates[:, 1])
    ring = _EARTH_RADIUS * np.cos(latitude)
    return np.column_stack(
        [ring * np.cos(longitude), ring * np.sin(longitude), _EARTH_RADIUS * np.sin(latitude)]
    )
