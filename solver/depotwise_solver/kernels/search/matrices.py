"""Builds a subproblem's matrices, each in one pass of vector instructions."""

import math

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel


def straight_lines(origins: Floats, ends: Floats) -> Floats:
    """What SciPy's `cdist` returns, several times as fast."""
    lengths = np.zeros((len(origins), len(ends)))
    _fill_lengths(np.array(origins, float, order="C"), np.array(ends.T, float, order="C"), lengths)
    return lengths


def scaled_to_whole(distances: Floats, unit: float) -> Ints:
    scaled = np.empty(distances.shape, np.int32)
    _fill_scaled(distances.ravel(), unit, scaled.ravel())
    return scaled


def ranking_keys(nearness: Floats, candidates: Ints, last_bits: int) -> Ints:
    """Whole numbers that sort as the first columns of `nearness` do, which is of 32 bits and not negative.

    Such numbers sort as their bits do. The last bits make way for the column's candidate, counted from the
    row's own number.
    """
    keys = np.empty((len(nearness), len(candidates)), np.int32)
    _fill_keys(np.ascontiguousarray(nearness).view(np.int32), candidates.astype(np.int32), last_bits, keys)
    return keys


@hot_kernel
def _fill_lengths(origins: Floats, axes: Floats, lengths: Floats) -> None:
    for origin in range(len(origins)):
        row = lengths[origin]
        for axis in range(len(axes)):
            own, others = origins[origin, axis], axes[axis]
            for end in range(len(row)):
                row[end] += (own - others[end]) ** 2
        for end in range(len(row)):
            row[end] = math.sqrt(row[end])


@hot_kernel
def _fill_scaled(distances: Floats, unit: float, scaled: Ints) -> None:
    for index in range(len(distances)):
        scaled[index] = np.int32(distances[index] * unit + 0.5)


@hot_kernel
def _fill_keys(bits: Ints, candidates: Ints, last_bits: int, keys: Ints) -> None:
    for row in range(len(keys)):
        for column in range(len(candidates)):
            keys[row, column] = bits[row, column] & ~last_bits | (candidates[column] - row) & last_bits
