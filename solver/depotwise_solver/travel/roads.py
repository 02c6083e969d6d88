"""Travel on real roads. A payload holds only its places, and their table is fetched where it is used."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.packing import stored
from depotwise_solver.roads.engine import in_units
from depotwise_solver.roads.graphs import without_survey
from depotwise_solver.roads.memory import SLOTS, memory_of
from depotwise_solver.roads.network import Roads, are_apart
from depotwise_solver.travel.matrix import MatrixPlaces
from depotwise_solver.travel.places import Places

_LARGEST_WHOLE = 1000
"""One search takes so small a problem whole, and so needs its table."""
_REGION_OF_MANY = 450
_TABLE_ITERATIONS = 490
_RANKED, _RANKED_AT_ONCE = 6000, 200
"""How many places rank others by road, on behalf of all; and how many of them in one table."""
_SPARE_CANDIDATES = 8


@stored("road-table")
@dataclass(frozen=True, eq=False)
class RoadTable:
    """Stands in for a matrix, which is indexed by two arrays of rows, or by a column and a row."""

    roads: Roads
    spots: Ints
    parts: Ints
    measure: int
    measures: int
    """How many are fetched together: 2 only where times are needed."""
    is_held: bool
    """Whether the first question fetches every cell. If not, each fetches its own."""
    customers: int = 0
    """If any, a held table has only the ways between so many first places and the rest."""

    def __getitem__(self, cells: tuple[Ints, Ints]) -> Floats:
        rows, columns = cells
        if columns.ndim == 2:
            return self[rows[:, None], columns[:, 0]].T
        if self.is_held and (not self.customers or self._are_across(rows, columns)):
            return self._held[cells]
        return self._fetched(rows, columns)

    def _are_across(self, rows: Ints, columns: Ints) -> bool:
        return bool(((rows < self.customers) != (columns < self.customers)).all())

    @cached_property
    def _held(self) -> Floats:
        rows = np.arange(len(self.spots))
        if not self.customers:
            return self._fetched(rows[:, None], rows)
        table, (stops, sites) = np.zeros((len(rows), len(rows))), np.split(rows, [self.customers])
        for origins, ends in ((stops[:, None], sites), (sites[:, None], stops)):
            table[origins, ends] = self._fetched(origins, ends)
        return table

    def _fetched(self, rows: Ints, columns: Ints) -> Floats:
        memory, origins, ends = memory_of(self.roads, self.measures), self.spots[rows], self.spots[columns]
        steps = memory.table(origins[:, 0], ends) if rows.ndim == 2 else memory.legs(origins, ends)
        values = in_units(steps[self.measure], self.measure)
        if self.parts[rows].any() or self.parts[columns].any():
            values[are_apart(origins, ends, self.parts[rows], self.parts[columns])] = np.inf
        return values


@stored("road-places")
@dataclass(frozen=True, eq=False)
class RoadPlaces(MatrixPlaces):
    """Like the places of a matrix, but for what would read all of a table that is not held."""

    table: Any
    durations: Any = None
    longest_time: float = 0.0
    is_large: bool = False
    """Whether the problem has more places than a process remembers."""

    @staticmethod
    def on(roads: Roads, spots: Ints, scale: float, is_timed: bool) -> "RoadPlaces":
        """The roads' survey must cover the spots."""
        survey = roads.survey
        assert survey is not None
        rows, is_held = survey.rows(spots), len(spots) <= _LARGEST_WHOLE
        table = RoadTable(without_survey(roads), spots, survey.parts[rows], 0, 1 + is_timed, is_held)
        return RoadPlaces(
            points=survey.points[rows].astype(np.float64),
            table=table,
            rows=np.arange(len(spots)),
            scale=scale,
            time_scale=survey.minutes_per_km,
            durations=replace(table, measure=1, measures=2),
            longest_time=survey.longest_minutes,
            is_large=len(spots) > SLOTS,
        )

    @property
    def largest_region(self) -> float:  # type: ignore[override]
        return _REGION_OF_MANY if self.is_large else MatrixPlaces.largest_region

    @property
    def table_iterations(self) -> float:  # type: ignore[override]
        return _TABLE_ITERATIONS if self.is_large else 0

    @property
    def rough(self) -> Places:
        if self.table.is_held:
            return self
        return replace(self, scale=self.time_scale).as_points() if self.is_timed else self.as_points()

    def loaded(self) -> "RoadPlaces":
        places = self._with_own_table(is_held=len(self) <= SLOTS)
        places.take(np.arange(1)).legs(places.take(np.arange(1)))
        return places

    def nearest(self, others: MatrixPlaces, count: int) -> Ints:
        """Among very many places, each takes the ranking of one beside it."""
        if self.table.is_held:
            return super().nearest(others, count)
        ranked = KDTree(self.points).indices[:: 1 + len(self) // _RANKED]
        width, tree = min(2 * count + _SPARE_CANDIDATES, len(others)), KDTree(others.points)
        found = []
        for rows in np.array_split(ranked, 1 + len(ranked) // _RANKED_AT_ONCE):
            candidates = np.unique(tree.query(self.points[rows], np.arange(width) + 1)[1])
            found.append(candidates[MatrixPlaces.nearest(self.take(rows), others.take(candidates), count)])
        beside = (
            np.argsort(ranked)
            if len(ranked) == len(self)
            else KDTree(self.points[ranked]).query(self.points)[1]
        )
        return np.concatenate(found).astype(np.int32)[beside]

    def shortest_arrivals(self, size: int) -> float:
        return super().shortest_arrivals(size) if self.table.is_held else 0.0

    def shortest_round_trips(self, centres: Floats, sites: Ints, count: int) -> tuple[Ints, Floats] | None:
        return super().shortest_round_trips(centres, sites, count) if self.table.is_held else None

    def detached(self, customers: int = 0) -> "RoadPlaces":
        # Without times, first routes are built on estimates, and ask only for their legs.
        is_wanted = bool(customers) or not self.is_large or self.table.measures > 1
        return self._with_own_table(is_wanted and len(self) <= SLOTS, customers)

    def _with_own_table(self, is_held: bool, customers: int = 0) -> "RoadPlaces":
        own = {"spots": self.table.spots[self.rows], "parts": self.table.parts[self.rows]}
        table, durations = (
            replace(each, **own, is_held=is_held, customers=customers)
            for each in (self.table, self.durations)
        )
        return replace(self, table=table, durations=durations, rows=np.arange(len(self)))

    def forbidding(self, time_for: Callable[[float], float]) -> "RoadPlaces":
        return replace(self, forbidden_time=time_for(self.longest_time))
