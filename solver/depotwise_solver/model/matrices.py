"""Turns what a user passes for a problem's matrices into arrays. One that is already right is not copied."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Floats, Ids, Ints
from depotwise_solver.errors import InputError

_CELLS_AT_ONCE = 2**20


def laid_out(
    distances: ArrayLike, durations: ArrayLike | None, customers: Ids, depots: Ids
) -> tuple[Floats, Floats | None]:
    """Return both matrices, with the same pairs forbidden in each."""
    by_distance = _square(distances, customers, depots, "the distances")
    if durations is None or durations is distances:
        return by_distance, None if durations is None else by_distance
    by_time = _square(durations, customers, depots, "the durations")
    if by_time.shape != by_distance.shape:
        raise InputError(f"the distances have {len(by_distance):,} rows, but the durations {len(by_time):,}")
    return _forbidding(by_distance, like=by_time), _forbidding(by_time, like=by_distance)


def forbids_a_leg(matrix: Floats, customers: int) -> bool:
    """No route goes from a place to itself, or from one depot to another, so those cells do not count."""
    for rows in bands(matrix):
        forbidden, places = matrix[rows] == np.inf, np.arange(len(matrix))[rows]
        forbidden[places - rows.start, places] = False
        forbidden[places >= customers, customers:] = False
        if forbidden.any():
            return True
    return False


def at_places(matrix: Floats, rows: Ints) -> Floats:
    """The matrix for these rows, where a row may repeat. Its repeats are 0 apart."""
    result = matrix[np.ix_(rows, rows)]
    result[rows[:, None] == rows] = 0
    return result


def bands(matrix: Floats) -> Iterator[slice]:
    """A few rows at a time, so that no temporary array is as large as the matrix."""
    step = max(_CELLS_AT_ONCE // max(len(matrix), 1), 1)
    return (slice(first, first + step) for first in range(0, len(matrix), step))


def _square(values: ArrayLike, customers: Ids, depots: Ids, what: str) -> Floats:
    is_narrow = isinstance(values, np.ndarray) and values.dtype == np.float32
    try:
        matrix: Floats = np.ascontiguousarray(values, np.float32 if is_narrow else np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None
    size = len(customers) + len(depots)
    if matrix.shape == (size, size):
        return matrix
    if matrix.shape != (len(customers),) * 2 or not np.array_equal(customers, depots):
        raise InputError(
            f"{what} must be {size:,} rows of {size:,} numbers, but have the shape {matrix.shape}"
        )
    # Here the diagonal is the way from a depot to the customer on whom it stands.
    if matrix.diagonal().any():
        matrix = matrix.copy()
        np.fill_diagonal(matrix, 0)
    return matrix


def _forbidding(matrix: Floats, like: Floats) -> Floats:
    result = matrix
    for rows in bands(matrix):
        if (lacking := (like[rows] == np.inf) & np.isfinite(matrix[rows])).any():
            result = matrix.copy() if result is matrix else result
            result[rows][lacking] = np.inf
    return result
