"""Travel that a formula computes from coordinates."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.problem import Metric
from depotwise_solver.packing import stored
from depotwise_solver.travel.grs80 import to_cartesian
from depotwise_solver.travel.places import Places, Straight, row_by_row

_ROUNDING_STEP = {Metric.NEAREST_INTEGER: 1.0, Metric.TENTHS_DOWN: 0.1, Metric.THOUSANDTHS: 0.001}
_EARTH_RADIUS = 6371.0088


@stored("places")
@dataclass(frozen=True, eq=False)
class CoordinatePlaces(Places):
    """The straight line x `scale` is the cost of travel, rounding and the Earth's curve aside."""

    points: Floats
    metric: Metric
    scale: float = 1.0
    time_scale: float = 1.0

    @staticmethod
    def at(coordinates: Floats, metric: Metric) -> "CoordinatePlaces":
        """Places whose cost and time are the metric itself."""
        if metric is Metric.GREAT_CIRCLE:
            return CoordinatePlaces(_on_sphere(coordinates), metric)
        if metric is Metric.GRS80_CHORD:
            return CoordinatePlaces(to_cartesian(coordinates), metric)
        return CoordinatePlaces(coordinates * (100.0 if metric is Metric.HUNDREDTHS_UP else 1.0), metric)

    @property
    def largest_shortcut(self) -> float:
        return _ROUNDING_STEP.get(self.metric, 0.0) * self.scale

    @property
    def timed(self) -> "CoordinatePlaces":
        return self if self.time_scale == self.scale else replace(self, scale=self.time_scale)

    def take(self, rows: Ints) -> "CoordinatePlaces":
        return CoordinatePlaces(self.points.take(rows, axis=0), self.metric, self.scale, self.time_scale)

    def followed_by(self, others: Places) -> "CoordinatePlaces":
        return replace(self, points=np.concatenate([self.points, others.points]))

    def centre(self) -> "CoordinatePlaces":
        return replace(self, points=self.points.mean(axis=0, keepdims=True))

    def matrix(self, destinations: Places, straight: Straight = cdist) -> Floats:
        return self._between(destinations.points, straight)

    def legs(self, destinations: Places) -> Floats:
        return self._between(destinations.points, row_by_row)

    def nearest(self, others: Places, count: int) -> Ints:
        return KDTree(others.points).query(self.points, np.arange(count) + 1)[1].astype(np.int32)

    def shortest_arrivals(self, size: int) -> float:
        apart = KDTree(self.points).query(self.points[:size], [2])[0] if len(self) > 1 else np.zeros(1)
        return float(np.maximum(self.scale * apart - self.largest_shortcut, 0).sum())

    def shortest_round_trips(self, centres: Floats, sites: Ints, count: int) -> tuple[Ints, Floats]:
        apart, listed = KDTree(self.points[sites]).query(centres, np.arange(min(count, len(sites))) + 1)
        return listed, 2 * self.scale * apart

    def _between(self, ends: Floats, straight: Straight) -> Floats:
        lengths = straight(self.points, ends)
        if self.metric is not Metric.GREAT_CIRCLE:
            return self._scaled(self._rounded(lengths))
        if lengths.max(initial=0) < 1.9 * _EARTH_RADIUS:
            return self._scaled(2 * _EARTH_RADIUS * np.arcsin(lengths / (2 * _EARTH_RADIUS)))
        # Between opposite points the arc sine loses half of its digits.
        return self._scaled(2 * _EARTH_RADIUS * np.arctan2(lengths, straight(self.points, -ends)))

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


def _on_sphere(coordinates: Floats) -> Floats:
    longitude, latitude = np.radians(coordinates[:, 0]), np.radians(coordinates[:, 1])
    ring = _EARTH_RADIUS * np.cos(latitude)
    return np.column_stack(
        [ring * np.cos(longitude), ring * np.sin(longitude), _EARTH_RADIUS * np.sin(latitude)]
    )
