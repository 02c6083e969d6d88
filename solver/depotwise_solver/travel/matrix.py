"""Travel that is looked up in a matrix."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from scipy.spatial.distance import cdist

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.matrices import bands
from depotwise_solver.model.problem import Metric
from depotwise_solver.packing import stored
from depotwise_solver.travel.coordinates import CoordinatePlaces
from depotwise_solver.travel.embedding import embed
from depotwise_solver.travel.places import Places, Straight, row_by_row

_WAY_ROUND = 1.2
_SAMPLED_ROWS = 32
_CELLS_AT_ONCE = 2**21
_MOST_RELAXATIONS = 5e7


@stored("matrix-places")
@dataclass(frozen=True, eq=False)
class MatrixPlaces(Places):
    """Travel stands in `table`, at the places' `rows`. The points only approximate it.

    A forbidden pair costs what its points suggest, so that near and far keep their meaning. What rules it
    out is its time.
    """

    points: Floats
    table: Floats
    rows: Ints
    scale: float = 1.0
    time_scale: float = 1.0
    durations: Floats | None = None
    forbidden_time: float | None = None
    is_timed: bool = False
    """Whether `table` x `scale` is a time."""

    is_symmetric = False
    points_are_exact = False
    largest_region = 800

    @staticmethod
    def of(table: Floats, durations: Floats | None, scale: float, time_scale: float) -> "MatrixPlaces":
        """The places of all rows. `time_scale` counts only without `durations`."""
        time_scale = time_scale if durations is None else _time_per_distance(table, durations)
        return MatrixPlaces(embed(table), table, np.arange(len(table)), scale, time_scale, durations)

    @property
    def largest_shortcut(self) -> float:
        return math.inf

    @property
    def timed(self) -> Self:
        if self.durations is not None:
            return replace(self, table=self.durations, scale=1.0, is_timed=True)
        if self.time_scale == self.scale and self.forbidden_time is None:
            return self
        return replace(self, scale=self.time_scale, is_timed=True)

    def take(self, rows: Ints) -> Self:
        return replace(self, points=self.points.take(rows, axis=0), rows=self.rows[rows])

    def followed_by(self, others: "MatrixPlaces") -> "MatrixPlaces":
        points = np.concatenate([self.points, others.points])
        return replace(self, points=points, rows=np.append(self.rows, others.rows))

    def matrix(self, destinations: "MatrixPlaces", straight: Straight = cdist) -> Floats:
        return self._priced(self.table[self.rows[:, None], destinations.rows], destinations, straight)

    def legs(self, destinations: "MatrixPlaces") -> Floats:
        return self._priced(self.table[self.rows, destinations.rows], destinations, row_by_row)

    def nearest(self, others: "MatrixPlaces", count: int) -> Ints:
        found = []
        for rows in np.array_split(self.rows, 1 + len(self) * len(others) // _CELLS_AT_ONCE):
            trips = self.table[rows[:, None], others.rows] + self.table[others.rows, rows[:, None]]
            found.append(np.argsort(trips, axis=1, kind="stable")[:, :count].astype(np.int32))
        return np.concatenate(found)

    def shortest_arrivals(self, size: int) -> float:
        total = 0.0
        for ends in np.array_split(np.arange(size), 1 + size * len(self) // _CELLS_AT_ONCE):
            legs = self.table[self.rows[:, None], self.rows[ends]].astype(float)
            legs[ends, np.arange(len(ends))] = np.inf
            total += np.nan_to_num(legs.min(axis=0), posinf=0).sum()
        return self.scale * total

    def shortest_round_trips(self, centres: Floats, sites: Ints, count: int) -> tuple[Ints, Floats] | None:
        if len(self) ** 2 * len(sites) > _MOST_RELAXATIONS:
            return None
        graph = csgraph_from_dense(self.table[self.rows[:, None], self.rows].astype(float), null_value=np.inf)
        trips = (dijkstra(graph, indices=sites) + dijkstra(graph.T, indices=sites)).T[: len(centres)]
        listed = np.argsort(trips, axis=1, kind="stable")[:, :count]
        return listed, self.scale * np.take_along_axis(trips, listed, axis=1)

    def detached(self, customers: int = 0) -> "MatrixPlaces":
        distinct, rows = np.unique(self.rows, return_inverse=True)
        cells = distinct[:, None], distinct
        durations = None if self.durations is None else self.durations[cells]
        return replace(self, table=self.table[cells], rows=rows, durations=durations)

    def as_points(self) -> Places:
        return CoordinatePlaces(self.points, Metric.EUCLIDEAN, self.scale)

    def forbidding(self, time_for: Callable[[float], float]) -> "MatrixPlaces":
        times = self.timed.table
        slowest = max(float(times[rows].max(where=times[rows] < np.inf, initial=0)) for rows in bands(times))
        return replace(self, forbidden_time=time_for(slowest * self.timed.scale))

    def _priced(self, cells: Floats, destinations: Places, straight: Straight) -> Floats:
        values = self._scaled(cells)
        if values.max(initial=0) < math.inf:
            return values
        if self.is_timed and self.forbidden_time is not None:
            return np.where(values < math.inf, values, self.forbidden_time)
        way_round = _WAY_ROUND * self.scale * straight(self.points, destinations.points)
        return np.where(values < math.inf, values, way_round)


def _time_per_distance(distances: Floats, durations: Floats) -> float:
    sample = slice(None, None, math.ceil(len(distances) / _SAMPLED_ROWS))
    allowed = np.isfinite(distances[sample])
    time, distance = (float(matrix[sample][allowed].sum(dtype=float)) for matrix in (durations, distances))
    return time / distance if time > 0 and distance > 0 else 1.0
