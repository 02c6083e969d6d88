"""A matrix as its file has it, before it is matched to a problem's places."""

from dataclasses import dataclass

from depotwise.formats import limits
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


def require_size(places: int) -> None:
    if places > limits.MATRIX_PLACES:
        raise InputError(f"the matrix has more than the limit of {limits.MATRIX_PLACES:,} places")


def require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"a matrix without labels must be square, but this has the shape {shape}")
    require_size(shape[0])
