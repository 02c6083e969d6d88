"""Finds rows by their ids."""

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Ids, Ints


def rows_of(names: ArrayLike, ids: Ids) -> Ints:
    """The row of each name among `ids`, or -1. Names match as they are written: 7 is "7", but not "007"."""
    wanted = names if isinstance(names, np.ndarray) else np.asarray(names, object)
    if wanted.dtype.kind == ids.dtype.kind == "i" and len(ids):
        order = np.argsort(ids, kind="stable")
        rows = order[np.minimum(np.searchsorted(ids, wanted, sorter=order), len(ids) - 1)]
        return np.where(ids[rows] == wanted, rows, -1)
    row_of = dict(zip(map(str, ids.tolist()), range(len(ids)), strict=True))
    return np.array([row_of.get(str(name), -1) for name in wanted.tolist()], np.int64)
