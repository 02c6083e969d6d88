"""Gives the places of a distance matrix coordinates, so that they can be cut into compact regions.

It reads the rows and columns of a few landmarks far apart, and no more unless those have forbidden pairs.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from depotwise_solver.arrays import Floats
from depotwise_solver.model.matrices import bands
from depotwise_solver.scaling import triangulate

_LANDMARKS = 40
_NEIGHBOURS = 12


def embed(table: Floats) -> Floats:
    """Return points whose straight lines are about the mean of the two directions in `table`."""
    landmarks, rows, nearest = [], [], np.full(len(table), np.inf)
    near_legs = None
    for _ in range(min(_LANDMARKS, len(table))):
        landmarks.append(int(nearest.argmax()))
        rows.append(_both_ways(table, landmarks[-1]))
        if np.isinf(rows[-1]).any():
            near_legs = _near_legs(table) if near_legs is None else near_legs
            rows[-1] = _filled_in(rows[-1], near_legs)
        nearest = np.minimum(nearest, rows[-1])
    lengths = np.array(rows)
    # Places that nothing connects lie further apart than any others.
    lengths[np.isinf(lengths)] = 2 * lengths[np.isfinite(lengths)].max() or 1
    return triangulate(lengths[:, landmarks], lengths)


def _both_ways(table: Floats, place: int) -> Floats:
    """The mean of the way to each place and the way back, or the one of them that is allowed."""
    out, back = table[place].astype(np.float64), table[:, place].astype(np.float64)
    mean = np.where(np.isinf(out + back), np.minimum(out, back), (out + back) / 2)
    mean[place] = 0
    return mean


def _near_legs(table: Floats) -> sparse.csr_array:
    """The graph of the shortest allowed legs from each place."""
    count = min(_NEIGHBOURS, len(table) - 1)
    ends = np.concatenate([table[rows].argpartition(count)[:, : count + 1].copy() for rows in bands(table)])
    lengths = np.take_along_axis(table, ends, axis=1).astype(np.float64)
    allowed = np.isfinite(lengths)
    return sparse.csr_array((lengths[allowed], (np.nonzero(allowed)[0], ends[allowed])), table.shape)


def _filled_in(lengths: Floats, near_legs: sparse.csr_array) -> Floats:
    """Give each place without a length that of the shortest way on from the places that have one."""
    size, known = len(lengths), np.flatnonzero(np.isfinite(lengths))
    graph = sparse.csr_array(
        (
            np.append(near_legs.data, lengths[known]),
            np.append(near_legs.indices, known),
            np.append(near_legs.indptr, near_legs.nnz + len(known)),
        ),
        (size + 1, size + 1),
    )
    return np.where(np.isfinite(lengths), lengths, dijkstra(graph, directed=False, indices=size)[:size])
