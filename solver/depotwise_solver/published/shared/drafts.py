"""Writes the next version of a route whose stops stand in a row."""

from depotwise_solver.arrays import Ints
from depotwise_solver.kernels.compiling import step


@step
def redraft(stops: Ints, draft: Ints, leaving: int, coming: int, after: int) -> int:
    """Draft the customers without `leaving`, and with `coming` after that position. Return their number.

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
