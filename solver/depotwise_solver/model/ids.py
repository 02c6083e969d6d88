"""Finds rows by their ids, and turns the text that refers to sites into numbers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Column, Ids, Ints
from depotwise_solver.model import columns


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


class SiteLists(NamedTuple):
    """Customers who write the same text share one list."""

    list_of: Ints
    """By customer; -1 for one who allows any depot."""
    lists: Ints
    """By entry, like the next two, and rising."""
    names: list[str]
    sites: Ints
    """The row of the depot of that name, or -1."""

    @staticmethod
    def of(allowed_depots: Column, depot_ids: Ids) -> "SiteLists":
        list_of, texts = numbered(allowed_depots)
        entries = [list(filter(None, map(str.strip, text.split(";")))) for text in texts]
        names = [name for each in entries for name in each]
        lists = np.repeat(np.arange(len(texts)), [len(each) for each in entries])
        return SiteLists(list_of, lists, names, rows_of(names, depot_ids) if names else lists)


def numbered(column: Column) -> tuple[Ints, list[str]]:
    """A number for each row, or -1 for an empty one; and the text of each number, in order of appearance."""
    number_of = {"": -1}
    numbers = [number_of.setdefault(text, len(number_of) - 1) for text in columns.distinct(column)]
    return np.broadcast_to(np.array(numbers, np.int32), len(column)), list(number_of)[1:]
