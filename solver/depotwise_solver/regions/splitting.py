"""Splits points into compact groups, in O(n log n)."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Floats, Ints

_AXIS_SAMPLE = 512


def split(
    points: Floats,
    groups: int,
    rng: np.random.Generator,
    weights: Floats | None = None,
    shares: Floats | None = None,
) -> Iterator[Ints]:
    """Yield the rows of each group, none of them empty. Another `rng` puts the cuts elsewhere.

    The groups are equal in number or weight, or else in proportion to their `shares`.
    """
    shares = np.ones(groups) if shares is None else shares
    pending = [(np.arange(len(points), dtype=np.int32), shares[: len(points)])]
    while pending:
        rows, shares = pending.pop()
        count = len(shares)
        if count == 1:
            yield rows
            continue
        near_count = int(rng.integers((count + 2) // 3, count - (count + 2) // 3 + 1))
        near_share, all_shares = shares[:near_count].sum(), shares.sum()
        fewest, most = near_count, len(rows) - count + near_count
        members = points.take(rows, axis=0)
        position = members @ long_axis(members, rng)
        if weights is None:
            cut = min(max(int(len(rows) * near_share // all_shares), fewest), most)
            is_near = _smallest(position, cut)
            near, far = rows[is_near], rows[~is_near]
        else:
            rows = rows[np.argsort(position, kind="stable")]
            running = np.cumsum(weights[rows])
            cut = int(np.searchsorted(running - weights[rows] / 2, running[-1] * near_share / all_shares))
            near, far = np.split(rows, [min(max(cut, fewest), most)])
        pending += [(far, shares[near_count:]), (near, shares[:near_count])]


def long_axis(points: Floats, rng: np.random.Generator) -> Floats:
    """A random direction, drawn towards the one in which the points spread most."""
    sample = points[:: max(len(points) // _AXIS_SAMPLE, 1)]
    offsets = sample - sample.mean(axis=0)
    return offsets.T @ (offsets @ rng.normal(size=points.shape[1]))


def _smallest(values: Floats, count: int) -> np.ndarray:
    """Mark the `count` smallest values. Ties go by row, so that every machine marks the same."""
    threshold = np.partition(values, count)[count]
    marked = values < threshold
    marked[np.flatnonzero(values == threshold)[: count - marked.sum()]] = True
    return marked
