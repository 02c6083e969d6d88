"""The queries that are put to OSRM, wherever it runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.roads.network import coordinates_of, spots_at

NO_WAY = -1
MEASURES = "distance", "duration"
STEPS_PER_UNIT = 10_000, 600
"""By measure. OSRM counts tenths of metres and of seconds; a problem has kilometres and minutes."""

_LEGS_AT_ONCE = 48
"""Legs are the diagonal of a table, whose searches then still cost more than its unused cells."""
_DENSE = 8
_STOPS_AT_ONCE = 100

Job = TypeVar("Job")
Result = TypeVar("Result")


class TooLargeError(Exception):
    """A server has refused a query for its size, and `Engine.side` has been lowered."""


class Engine(ABC):
    """Places are spots. Answers are whole steps or `NO_WAY`, by measure: the distance, and then the time."""

    side: int
    """The most origins, and the most ends, in one query."""

    def __init__(self, anchor: int | None) -> None:
        self._anchor = np.array([] if anchor is None else [anchor], np.int64)

    @abstractmethod
    def _ask(self, service: str, coordinates: Floats, options: dict[str, Any]) -> Any:
        """OSRM's reply. The options have the names that they have in a URL."""

    def _each(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        return map(work, jobs)

    def table(self, origins: Ints, ends: Ints, measures: int = 1) -> Ints:
        """By measure, origin and end."""
        cells = np.empty((measures, len(origins), len(ends)), np.int32)

        def fill(block: tuple[slice, slice]) -> None:
            cells[:, *block] = self._block(origins[block[0]], ends[block[1]], measures)

        blocks = [(rows, columns) for rows in self._runs(origins) for columns in self._runs(ends)]
        list(self._each(fill, blocks))
        return cells

    def legs(self, origins: Ints, ends: Ints, measures: int = 1) -> Ints:
        """By measure and pair. It is quickest where the pairs of a place, or of a route, come together."""
        (starts, start_of), (stops, stop_of) = _in_order(origins), _in_order(ends)
        if len(starts) * len(stops) <= _DENSE * len(origins):
            return self.table(starts, stops, measures)[:, start_of, stop_of]
        cells = np.empty((measures, len(origins)), np.int32)

        def fill(pairs: Ints) -> None:
            (own, rows), (others, columns) = _in_order(origins[pairs]), _in_order(ends[pairs])
            cells[:, pairs] = self._block(own, others, measures)[:, rows, columns]

        group = (start_of if len(starts) >= len(stops) else stop_of) // _LEGS_AT_ONCE
        order = np.argsort(group, kind="stable")
        list(self._each(fill, np.split(order, np.flatnonzero(np.diff(group[order])) + 1)))
        return cells

    def arrivals(self, origins: Ints, spots: Ints, measures: int = 1) -> tuple[Ints, Floats, Ints]:
        """The table to the spots; the metres from each to its road; and where it meets that road."""
        try:
            blocks = [(rows, columns) for rows in self._runs(origins) for columns in self._runs(spots)]
            cells = np.empty((measures, len(origins), len(spots)), np.int32)
            offsets, meetings = np.empty(len(spots)), np.empty((len(spots), 2))
            for rows, columns in blocks:
                reply = self._table_reply(origins[rows], spots[columns], measures, skip_waypoints=False)
                cells[:, rows, columns], waypoints = _cells(reply, measures), list(reply["destinations"])
                offsets[columns] = [each["distance"] for each in waypoints]
                meetings[columns] = [list(each["location"]) for each in waypoints]
        except TooLargeError:
            return self.arrivals(origins, spots, measures)
        return cells, offsets, spots_at(meetings)

    def nearest_road(self, spot: int) -> float:
        """The metres to any road, even to one that leads nowhere."""
        reply = self._ask("nearest", coordinates_of(np.array([spot])), {})
        return float(reply["waypoints"][0]["distance"])

    def lines(self, ways: Iterable[Ints], simplified: bool) -> Iterator[Floats]:
        """For each list of spots, the (longitude, latitude) of the bends on the way through them."""
        return self._each(lambda spots: self._line(spots, simplified), ways)

    def _line(self, spots: Ints, simplified: bool) -> Floats:
        if len(spots) <= min(self.side, _STOPS_AT_ONCE):
            # A table lets a vehicle turn at a stop, so the line must too.
            options = {"continue_straight": False, "geometries": "geojson", "skip_waypoints": True}
            options["overview"] = "simplified" if simplified else "full"
            try:
                reply = self._ask("route", coordinates_of(spots), options)
                return np.array([list(bend) for bend in reply["routes"][0]["geometry"]["coordinates"]])
            except TooLargeError:
                pass
        middle = len(spots) // 2
        first, second = self._line(spots[: middle + 1], simplified), self._line(spots[middle:], simplified)
        return np.concatenate([first, second[1:]])

    def _runs(self, spots: Ints) -> list[slice]:
        count = -(-len(spots) // self.side)
        return [slice(len(spots) * run // count, len(spots) * (run + 1) // count) for run in range(count)]

    def _block(self, origins: Ints, ends: Ints, measures: int) -> Ints:
        if max(len(origins), len(ends)) <= self.side:
            try:
                return _cells(self._table_reply(origins, ends, measures, skip_waypoints=True), measures)
            except TooLargeError:
                pass
        runs = self._runs(origins), self._runs(ends)
        return np.block([[self._block(origins[a], ends[b], measures) for b in runs[1]] for a in runs[0]])

    def _table_reply(self, origins: Ints, ends: Ints, measures: int, skip_waypoints: bool) -> Any:
        spots, rows = np.unique(np.concatenate([origins, ends, self._anchor]), return_inverse=True)
        options = {
            "sources": rows[: len(origins)].tolist(),
            "destinations": rows[len(origins) : len(origins) + len(ends)].tolist(),
            "annotations": list(MEASURES[:measures]),
            "skip_waypoints": skip_waypoints,
        }
        # OSRM takes no table of one place.
        return self._ask("table", coordinates_of(spots.repeat(1 + (len(spots) == 1))), options)


def in_units(steps: Ints, measure: int) -> Floats:
    """Kilometres or minutes; infinite where there is no way."""
    return np.where(steps == NO_WAY, np.inf, steps / STEPS_PER_UNIT[measure])


def _cells(reply: Any, measures: int) -> Ints:
    values = np.array(
        [[np.fromiter(row, float) for row in reply[f"{name}s"]] for name in MEASURES[:measures]]
    )
    # Between two places on one street, OSRM's rounding can leave a little less than nothing.
    return np.nan_to_num(np.rint(10 * values).clip(0), nan=NO_WAY).astype(np.int32)


def _in_order(spots: Ints) -> tuple[Ints, Ints]:
    """The distinct spots in the order in which they first appear, and each one's row among them."""
    _, firsts, rows = np.unique(spots, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return spots[firsts[order]], np.argsort(order)[rows]
