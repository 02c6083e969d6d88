"""Finds rows by their ids."""

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Ids, Ints


def rows_of(names: ArrayLike, ids: Ids) -> Ints:
    """The row of each name among `ids`, or -1. Names match as they are written: 7 is "7", but not "007".

    Where consecutive rows share an id, as the parts of a split demand do, its mentions mean them in turn.
    """
    wanted = names if isinstance(names, np.ndarray) else np.asarray(names, object)
    is_repeat = ids[1:] == ids[:-1]
    if not is_repeat.any():
        return _rows_among_distinct(wanted, ids)
    firsts = np.flatnonzero(np.append(True, ~is_repeat))
    run = _rows_among_distinct(wanted, ids[firsts])
    order, earlier = np.argsort(run, kind="stable"), np.empty(len(run), np.int64)
    earlier[order] = np.arange(len(run)) - np.searchsorted(run[order], run[order])
    lasts = np.append(firsts[1:], len(ids)) - 1
    return np.where(run < 0, -1, np.minimum(firsts[run] + earlier, lasts[run]))


def _rows_among_distinct(wanted: np.ndarray, ids: Ids) -> Ints:
    if wanted.dtype.kind == ids.dtype.kind == "i" and len(ids):
        order = np.argsort(ids, kind="stable")
        rows = order[np.minimum(np.searchsorted(ids, wanted, sorter=order), len(ids) - 1)]
        return np.where(ids[rows] == wanted, rows, -1)
    row_of = dict(zip(map(str, ids.tolist()), range(len(ids)), strict=True))
    return np.array([row_of.get(str(name), -1) for name in wanted.tolist()], np.int64)
