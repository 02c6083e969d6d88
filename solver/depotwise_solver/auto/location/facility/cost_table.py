"""What it costs to serve each point from each of its near sites, in the form that the kernels read."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from depotwise_solver.arrays import Floats, Ints

ENTRIES_PER_ITERATION = 500
"""So many entries can be read in the time of one iteration of the search."""


class CostTable(NamedTuple):
    near: Ints
    """By point, its listed sites, cheapest first."""
    cost: Floats
    beyond: Floats
    """By point, what it costs where none of its listed sites is open."""
    starts: Ints
    """The same by site: site s is listed by `points[starts[s] : starts[s + 1]]`, at the cost of `values`."""
    points: Ints
    values: Floats


def make_table(
    cost: Floats, opening_cost: Floats, listed: Ints | None = None, most: int = 2**30
) -> CostTable:
    """`cost` is by point and site, or by point and `listed` site. Each point keeps its `most` cheapest.

    A point avoids an infinite cost, and being left without a listed site, at the price of any depot.
    """
    cost = cost.astype(np.float32)
    allowed = np.isfinite(cost)
    dearest = cost.max(axis=1, where=allowed, initial=0).astype(float)
    beyond = 3 * dearest + 2 * np.abs(opening_cost).max() + (0 if allowed.all() else dearest.sum()) + 1e-30
    # Ties go by column, so that no machine's sorting routine can change the order.
    keys = np.abs(cost).view(np.int32).astype(np.int64) << 32 | np.arange(cost.shape[1])
    if keys.shape[1] > 2 * most:
        keys.partition(most, axis=1)
        keys = keys[:, :most]
    keys = np.sort(keys, axis=1)[:, :most]
    near = keys.astype(np.int32)
    beyond = beyond.astype(np.float32)
    cost = np.minimum((keys >> 32).astype(np.int32).view(np.float32), beyond[:, None])
    near = near if listed is None else np.take_along_axis(listed, near, axis=1).astype(np.int32)
    rows = np.arange(len(near) + 1) * near.shape[1]
    by_site = sparse.csr_array((cost.ravel(), near.ravel(), rows), (len(near), len(opening_cost))).tocsc()
    points = by_site.indices.astype(np.uint32)
    return CostTable(
        near.view(np.uint32), cost, beyond, by_site.indptr.astype(np.int64), points, by_site.data
    )
