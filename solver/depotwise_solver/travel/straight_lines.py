"""The matrix of straight lines between points, in one pass of vector instructions."""

import math

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.kernels.compiling import hot_kernel


def straight_lines(origins: Floats, ends: Floats) -> Floats:
    """What SciPy's `cdist` returns, several times as fast."""
    lengths = np.zeros((len(origins), len(ends)))
    _fill_lengths(np.array(origins, float, order="C"), np.array(ends.T, float, order="C"), lengths)
    return lengths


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
