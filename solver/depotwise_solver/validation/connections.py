"""Finds the customers that forbidden pairs cut off from the depots."""

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.problem import Problem

_ROWS_AT_ONCE = 64
_MOST_CELLS = 10**9
"""Depots are followed one by one only if that cannot read more of the matrix than this."""


def cut_off(problem: Problem, depots: Ints) -> dict[int, str]:
    """By row, the customers that no way from one of these depots and back can pass, and why."""
    matrix, count = problem.distances, len(problem.customers)
    assert matrix is not None
    homes = len(matrix) - len(problem.depots) + depots
    there, back = _reached(matrix, homes, count), _reached(matrix.T, homes, count)
    only_apart = there & back & (len(homes) * count**2 <= _MOST_CELLS)
    for home in homes[:, None]:
        if only_apart.any():
            only_apart &= ~(_reached(matrix, home, count) & _reached(matrix.T, home, count))
    return {
        row: f"cannot be served: the matrix allows no way {what}, even by way of other customers"
        for faulty, what in (
            (only_apart, "back to a depot that can reach it"),
            (~back, "from it to a depot"),
            (~there, "to it from a depot"),
        )
        for row in np.flatnonzero(faulty).tolist()
    }


def _reached(matrix: Floats, origins: Ints, count: int) -> Flags:
    """The customers to which allowed legs lead, with only customers on the way."""
    left, pending = np.arange(count), origins
    while len(pending) and len(left):
        found = np.isfinite(matrix[pending[:_ROWS_AT_ONCE, None], left]).any(axis=0)
        pending, left = np.append(pending[_ROWS_AT_ONCE:], left[found]), left[~found]
    return np.bincount(left, minlength=count) == 0
