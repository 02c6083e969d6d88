"""TSPLIB's EDGE_WEIGHT_SECTION: a matrix, whole or as one triangle, with line ends anywhere."""

from array import array
from bisect import bisect_right
from itertools import repeat

import numpy as np

from depotwise.formats.benchmarks.tsplib import Entry
from depotwise.formats.fields import parse_numbers, quoted
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.validation import LARGEST_NUMBER

# In a symmetric matrix, one triangle by columns is the other by rows.
_TRIANGLES = {
    "LOWER_ROW": ("lower", False),
    "UPPER_COL": ("lower", False),
    "LOWER_DIAG_ROW": ("lower", True),
    "UPPER_DIAG_COL": ("lower", True),
    "UPPER_ROW": ("upper", False),
    "LOWER_COL": ("upper", False),
    "UPPER_DIAG_ROW": ("upper", True),
    "LOWER_DIAG_COL": ("upper", True),
}


def read_matrix(section: Entry, layout: Entry, size: int) -> Floats:
    """Return the weights from row to column. The diagonal, where files put a huge number, becomes 0."""
    name = layout.value.upper()
    if name == "FULL_MATRIX":
        matrix = _weights(section, name, size, size * size).reshape(size, size)
    elif name in _TRIANGLES:
        side, with_diagonal = _TRIANGLES[name]
        weights = _weights(section, name, size, size * (size - 1) // 2 + size * with_diagonal)
        lower = np.tri(size, k=with_diagonal - 1, dtype=bool)
        given = lower if side == "lower" else lower.T
        matrix = np.empty((size, size))
        matrix[given] = matrix.T[given] = weights
    else:
        raise InputError(
            f"line {layout.line}: a matrix cannot have the EDGE_WEIGHT_FORMAT {quoted(layout.value)}; "
            f"choose from FULL_MATRIX, {', '.join(sorted(_TRIANGLES))}"
        )
    np.fill_diagonal(matrix, 0)
    return matrix


def _weights(section: Entry, layout: str, size: int, count: int) -> Floats:
    values, lines, ends = array("d"), [section.line], [0]
    for line in section.lines():
        values.extend(parse_numbers(line, repeat("a weight")))
        lines.append(line.number)
        ends.append(len(values))
    weights = np.frombuffer(values)

    def line_of(index: int) -> int:
        return lines[min(bisect_right(ends, index), len(lines) - 1)]

    if len(weights) != count:
        raise InputError(
            f"line {line_of(count)}: {section.name} {'is truncated: it ' * (len(weights) < count)}has "
            f"{len(weights):,} weights, but {layout} for {size:,} nodes takes {count:,}"
        )
    unsound = np.flatnonzero(~((weights >= 0) & (weights <= LARGEST_NUMBER)))
    if layout == "FULL_MATRIX":
        unsound = unsound[unsound % (size + 1) != 0]
    if len(unsound):
        raise InputError(
            f"line {line_of(int(unsound[0]))}: a weight must be from 0 to {LARGEST_NUMBER:g}, "
            f"not {weights[unsound[0]]:g}"
        )
    return weights
