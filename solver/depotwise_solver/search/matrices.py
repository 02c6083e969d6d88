"""Scales a subproblem's numbers to whole ones. A matrix takes one pass of vector instructions."""

import math

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel
from depotwise_solver.rules.rule import SEARCH_TOLERANCE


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
def _fill_scaled(distances: Floats, unit: float, scaled: Ints) -> None:
    for index in range(len(distances)):
        scaled[index] = np.int32(distances[index] * unit + 0.5)


@hot_kernel
def _fill_keys(bits: Ints, candidates: Ints, last_bits: int, keys: Ints) -> None:
    for row in range(len(keys)):
        for column in range(len(candidates)):
            keys[row, column] = bits[row, column] & ~last_bits | (candidates[column] - row) & last_bits


def power_of_two(largest: float, bits: int) -> float:
    """The factor that makes `largest` fill `bits` bits. Whole numbers stay exact under a power of two."""
    return 2.0 ** (bits - math.frexp(largest)[1])


def scaled_capacity(capacity: Floats, unit: Floats | float) -> Ints:
    return np.minimum(capacity * (1 + SEARCH_TOLERANCE) * unit, 2.0**61).astype(np.int64)
