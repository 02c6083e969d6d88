"""The part of the globe that `--window` keeps."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from numbers import Real

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.errors import InputError


@dataclass(frozen=True)
class Window:
    """A range of longitude and latitude, edges included. It crosses the date line if west > east."""

    west: float
    east: float
    south: float
    north: float

    @staticmethod
    def of(edges: Sequence[float]) -> "Window":
        if (
            not isinstance(edges, Sized)
            or getattr(edges, "ndim", 1) != 1
            or len(edges) != 4
            or not all(isinstance(edge, Real) for edge in edges)
        ):
            raise InputError(f"a window is four numbers, LON_MIN,LON_MAX,LAT_MIN,LAT_MAX, not {edges!r}")
        window = Window(*edges)
        if not (abs(window.west) <= 180 and abs(window.east) <= 180):
            raise InputError(f"the window's longitudes must be between -180 and 180: {window}")
        if not -90 <= window.south <= window.north <= 90:
            raise InputError(f"the window's latitudes must be between -90 and 90, the lower first: {window}")
        return window

    def __str__(self) -> str:
        return f"longitude {self.west:g} to {self.east:g}, latitude {self.south:g} to {self.north:g}"

    def rows_inside(self, coordinates: Floats) -> Ints:
        if len(rows := np.flatnonzero(self._holds(coordinates))):
            return rows
        (west, south), (east, north) = coordinates.min(axis=0), coordinates.max(axis=0)
        raise InputError(
            f"no place lies in the window of {self}; "
            f"the file's places span {Window(west, east, south, north)}"
        )

    def _holds(self, coordinates: Floats) -> Flags:
        longitude, latitude = coordinates.T
        after, before = longitude >= self.west, longitude <= self.east
        inside = after & before if self.west <= self.east else after | before
        if 180 in (abs(self.west), abs(self.east)):
            inside |= np.abs(longitude) == 180
        return inside & (latitude >= self.south) & (latitude <= self.north)
