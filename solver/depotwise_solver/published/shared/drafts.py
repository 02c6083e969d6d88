"""Copies a route's customers into a buffer, with one customer removed and one inserted."""

from depotwise_solver.arrays import Ints
from depotwise_solver.kernels.compiling import step


@step
def redraft(stops: Ints, draft: Ints, leaving: int, coming: int, after: int) -> int:
    """Fill `draft` with the customers but `leaving`, and `coming` after position `after`. Return the count.

    `stops` are the depot and then the customers. `leaving` and `after` may match nothing.
    """
    size = 0
    for position in range(len(stops)):
        if position > 0 and stops[position] != leaving:
            draft[size] = stops[position]
            size += 1
        if position == after:
            draft[size] = coming
            size += 1
    return size
