"""The text that refers to sites, as numbers: the groups of sites, and the customers' lists of depots."""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Column, Ids, Ints
from depotwise_solver.model import columns
from depotwise_solver.model.ids import rows_of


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
