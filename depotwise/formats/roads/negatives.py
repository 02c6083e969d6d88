"""The cells of a matrix that are below zero, or too large."""

from collections.abc import Sequence

import numpy as np

from depotwise.formats.report import warn
from depotwise.formats.roads.matrix import Matrix
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.figures import counted, figure
from depotwise_solver.model.matrices import bands
from depotwise_solver.ranges import LARGEST_NUMBER

_SLIGHT = {"distances": (0.1, "km"), "durations": (1.0, "min")}


def settle_negatives(values: Floats, matrix: Matrix, kind: str, scale: float, ids: Sequence[str]) -> None:
    """A router may put two places on one stretch of road a few metres less than nothing apart: that is 0.

    Outside a router's reply, -1 is more likely to stand for a forbidden pair.
    """
    (slight, unit), count, first = _SLIGHT[kind], 0, ""

    def cell(row: int, column: int) -> str:
        return f"the {kind[:-1]} from {ids[row]!r} to {ids[column]!r} is {values[row, column]:.6g} {unit}"

    for rows in bands(values):
        band = values[rows]
        if len(large := np.argwhere((band > LARGEST_NUMBER) & np.isfinite(band))):
            where = cell(rows.start + large[0, 0], large[0, 1])
            raise InputError(f"{where}, above {figure(LARGEST_NUMBER)}; leave a forbidden pair empty")
        if not (negative := band < 0).any():
            continue
        wrong = (band < -slight) | ((band == -scale) & (not matrix.is_routed))
        row, column = np.argwhere(wrong if wrong.any() else negative)[0]
        if wrong.any():
            raise InputError(
                f"{cell(rows.start + row, column)}, which is negative; "
                "write the true value, or for a forbidden pair null, NaN or nothing"
            )
        count, first = count + int(negative.sum()), first or cell(rows.start + row, column)
        band[negative] = 0
    if count:
        warn(f"{matrix.origin}: {counted(count, 'slightly negative cell')} read as 0: {first}")
