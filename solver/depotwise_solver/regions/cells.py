"""Groups points into cells, which are small where the weight is dense and large where it is thin.

The points are sorted once along a Z-order curve, on which every box of an octree is one run. Running sums
give any box's weight and spread at once, so the boxes that stand worst for their points are halved in turn.
"""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints

_BITS = 21
_SPREADING = (
    (32, 0x1F00000000FFFF),
    (16, 0x1F0000FF0000FF),
    (8, 0x100F00F00F00F00F),
    (4, 0x10C30C30C30C30C3),
    (2, 0x1249249249249249),
)
"""Shifts and masks that put two empty bits after each bit of a number."""


class Cells(NamedTuple):
    cell_of: Ints
    """By point. The other arrays are by cell."""
    centres: Floats
    middles: Ints
    """The point that is nearest to the centre."""
    offsets: Floats
    """The mean straight line from the centre to the points, by weight."""


class CellMaker:
    def __init__(self, points: Floats, weights: Floats) -> None:
        self._points, self._weights = points, weights + (1e-6 * weights.mean() or 1.0)
        low = points.min(axis=0)
        extent = float((points.max(axis=0) - low).max()) or 1.0
        codes = np.zeros(len(points), np.int64)
        for number, axis in enumerate(points.T):
            bits = ((axis - low[number]) * ((2**_BITS - 1) / extent)).astype(np.int64)
            for shift, mask in _SPREADING:
                bits |= bits << shift
                bits &= mask
            codes |= bits << number
        self._order = np.argsort(codes, kind="stable").astype(np.int32)
        self._codes = codes[self._order]

    def cells(self, count: int, evenly: bool = False) -> Cells:
        """Up to `count` cells, or one for each point. Cells made `evenly` are about equal in weight."""
        size = len(self._points)
        if size <= count:
            return Cells(np.arange(size), self._points, np.arange(size), np.zeros(size))
        points, weights = self._points.take(self._order, axis=0), self._weights[self._order]
        starts = self._starts(points, weights, count, evenly)
        sizes, totals = np.diff(starts, append=size), np.add.reduceat(weights, starts)
        centres = np.column_stack([np.add.reduceat(weights * axis, starts) / totals for axis in points.T])
        points -= np.repeat(centres, sizes, axis=0)
        apart = np.sqrt(np.einsum("ij,ij->i", points, points))
        nearest = np.flatnonzero(apart == np.repeat(np.minimum.reduceat(apart, starts), sizes))
        cell_of = np.empty(size, np.int32)
        cell_of[self._order] = np.repeat(np.arange(len(starts), dtype=np.int32), sizes)
        middles = self._order[nearest[np.searchsorted(nearest, starts)]]
        return Cells(cell_of, centres, middles, np.add.reduceat(weights * apart, starts) / totals)

    def _starts(self, points: Floats, weights: Floats, count: int, evenly: bool) -> Ints:
        """Where each cell begins on the curve."""
        weight, middle = _running(weights), points.mean(axis=0)
        moments = [_running(weights * (axis - centre)) for axis, centre in zip(points.T, middle, strict=True)]
        squares = _running(weights * sum((axis - c) ** 2 for axis, c in zip(points.T, middle, strict=True)))
        bounds = np.array([0, len(points)])
        while len(bounds) <= count:
            # Weight x radius, squared: about how far the cell's load is from its centre.
            error = np.diff(weight[bounds]) * np.diff(squares[bounds])
            error -= sum(np.diff(moment[bounds]) ** 2 for moment in moments)
            if evenly:
                error = np.diff(weight[bounds])
            last = self._codes[bounds[1:] - 1]
            differing = self._codes[bounds[:-1]] ^ last
            ranked = np.argsort(-error, kind="stable")
            worst = ranked[differing[ranked] > 0][: min(1 + len(bounds) // 5, count + 1 - len(bounds))]
            if len(worst) == 0:
                break
            lower_bits = differing[worst] >> 1
            for shift in (1, 2, 4, 8, 16, 32):
                lower_bits |= lower_bits >> shift
            bounds = np.sort(np.append(bounds, np.searchsorted(self._codes, last[worst] & ~lower_bits)))
        return bounds[:-1]


def _running(values: Floats) -> Floats:
    sums = np.zeros(len(values) + 1)
    np.cumsum(values, out=sums[1:])
    return sums
