"""A matrix as its file has it, before it is matched to a problem's places."""

from dataclasses import dataclass

from depotwise.formats.files import limits
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError


@dataclass(frozen=True, eq=False)
class Matrix:
    origin: str
    values: Floats
    """From row to column. NaN or infinite where a pair is missing. The reader's own copy."""
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    locations: Floats | None = None
    """The longitude and latitude of each row, where the file says."""
    unit: str = ""
    """Where the file says."""
    snaps: Floats | None = None
    """How many kilometres a router moved each row's place, to put it on a road."""
    is_routed: bool = False
    """Whether this is a router's own reply."""


def require_size(places: int) -> None:
    if places > limits.MATRIX_PLACES:
        raise InputError(f"the matrix has more than the limit of {limits.MATRIX_PLACES:,} places")


def require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"a matrix without labels must be square, but this has the shape {shape}")
    require_size(shape[0])


def mirror_if_half(matrix: Matrix) -> bool:
    """Fill in a triangle that is all empty or zero, as in a road atlas, from a full one."""
    values = matrix.values
    if matrix.row_labels != matrix.column_labels or len(values) < 3:
        return False
    for half in (values, values.T):
        is_empty = not any((half[row, :row] > 0).any() for row in range(len(half)))
        if (
            is_empty
            and half[0, -1] > 0
            and all((half[row, row + 1 :] >= 0).all() for row in range(len(half)))
        ):
            for row in range(len(half)):
                half[row, :row] = half[:row, row]
            return True
    return False
