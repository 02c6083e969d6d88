"""The one interface to travel. No code outside this folder asks what measures it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
from scipy.spatial.distance import cdist

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet

Straight = Callable[[Floats, Floats], Floats]
"""Gives the straight lines between two arrays of points."""


class Places(ABC):
    """Some places, with the cost of travel between them."""

    points: Floats
    """Positions whose straight lines x `scale` are about the cost. They say what is near, to cut regions."""
    scale: float
    """The cost of a unit of distance."""
    time_scale: float
    """The time that a unit of distance takes, or typically takes."""
    forbidden_time: float | None = None
    """The time of a forbidden leg, which is longer than any route may last; None if no leg is forbidden."""

    is_symmetric: bool = True
    points_are_exact: bool = True
    """Whether the nearest point is the nearest place, and a point between others is a place too."""
    largest_region: float = math.inf
    """The most customers whose travel a task's payload should hold."""
    table_iterations: float = 0
    """What it costs to fetch a region's travel, in iterations of the search for each customer."""

    def __len__(self) -> int:
        return len(self.points)

    @property
    @abstractmethod
    def largest_shortcut(self) -> float:
        """The most that going by way of a third place can save: 0 under the triangle inequality."""

    @property
    @abstractmethod
    def timed(self) -> Self:
        """The same places, with travel time in place of cost."""

    @abstractmethod
    def take(self, rows: Ints) -> Self: ...

    @abstractmethod
    def followed_by(self, others: Self) -> Self:
        """These places and the others, which must come from the same problem."""

    @abstractmethod
    def matrix(self, destinations: Self, straight: Straight = cdist) -> Floats:
        """The cost from each of these places (rows) to each destination (columns)."""

    @abstractmethod
    def legs(self, destinations: Self) -> Floats:
        """The cost from each of these places to the destination in the same row."""

    @abstractmethod
    def nearest(self, others: Self, count: int) -> Ints:
        """For each place, the rows of the `count` others with the shortest round trips, in order."""

    @abstractmethod
    def shortest_arrivals(self, size: int) -> float:
        """No less than this is spent on arriving once at each of the first `size` places."""

    @abstractmethod
    def shortest_round_trips(self, centres: Floats, sites: Ints, count: int) -> tuple[Ints, Floats] | None:
        """For each centre, its `count` nearest of the `sites`, and lower bounds on a trip to it by any way.

        Unless the points are exact, the centres are the first places. None where that would take too long.
        """

    @property
    def rough(self) -> "Places":
        """The same places for many small questions, whose answers may be estimates where travel is dear."""
        return self

    def priced(self, factor: float) -> Self:
        """The same places, with travel that costs so many times as much."""
        return replace(cast(Any, self), scale=self.scale * factor)

    def loaded(self) -> Self:
        """The same places with all their travel at hand, for a search that will ask for most of it."""
        return self

    def centre(self) -> Self:
        """One place in the middle of these."""
        offsets = self.points - self.points.mean(axis=0)
        return self.take(np.square(offsets).sum(axis=1).argmin(keepdims=True))

    def detached(self, customers: int = 0) -> Self:
        """The same places with no more data than they need, fit for a task's payload.

        With `customers`, the task will mostly ask for the ways between so many first places and the rest.
        """
        return self

    def as_points(self) -> "Places":
        """Places at the same points, which are exact for them."""
        return self

    def forbidding(self, time_for: Callable[[float], float]) -> Self:
        """The same places with a `forbidden_time`, which `time_for` derives from the slowest allowed leg."""
        return self

    def route_lengths(self, routes: RouteSet, depots: Self | None = None) -> Floats:
        """The travel cost of each route, none of them empty. Its depot is here too, or among `depots`."""
        first, last = routes.starts[:-1], routes.starts[1:] - 1
        stops, homes = self.take(routes.customers), (self if depots is None else depots).take(routes.depots)
        legs = stops.take(np.arange(-1, len(stops) - 1)).legs(stops)
        legs[first] = homes.legs(stops.take(first))
        return np.add.reduceat(legs, first) + stops.take(last).legs(homes)

    def _scaled(self, lengths: Floats) -> Floats:
        lengths = lengths.astype(np.float64, copy=False)
        return lengths if self.scale == 1 else lengths * self.scale


def row_by_row(origins: Floats, ends: Floats) -> Floats:
    """The straight line between the two points of each row."""
    offsets = origins - ends
    return np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
