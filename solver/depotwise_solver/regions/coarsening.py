"""Stands cells of neighbouring customers in for the customers, where a model needs only the broad picture."""

from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.regions.cells import Cells
from depotwise_solver.regions.region import Region

_MOST_LISTS = 3
"""In a cell, on average."""


def apart_by_lists(region: Region, cells: Cells) -> Cells:
    """Divide each cell by its customers' allowed depots. If that makes too many, none is divided."""
    if region.access is None or len(region.access.entries) == 0:
        return cells
    lists = region.access.list_of.astype(np.int64) + 1
    keys = lists * len(cells.middles) + cells.cell_of
    _, firsts, cell_of = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) > _MOST_LISTS * len(cells.middles):
        return cells
    parents = cells.cell_of[firsts]
    middles = np.where(keys[cells.middles[parents]] == keys[firsts], cells.middles[parents], firsts)
    return Cells(cell_of, cells.centres[parents], middles, cells.offsets[parents])


def with_own_cells(region: Region, cells: Cells, customers: Ints) -> Cells:
    """Give each of these customers a cell to itself."""
    cell_of = cells.cell_of.copy()
    cell_of[customers] = len(cells.middles) + np.arange(len(customers))
    kept, cell_of = np.unique(cell_of, return_inverse=True)
    centres = np.concatenate([cells.centres, region.places.points[customers]])
    offsets = np.append(cells.offsets, np.zeros(len(customers)))
    return Cells(cell_of, centres[kept], np.append(cells.middles, customers)[kept], offsets[kept])


def coarsen(region: Region, cells: Cells, sites: Ints) -> Region:
    """A region whose customers are the cells, followed by the sites.

    A cell has the times of the customer in its middle, and under a matrix that customer's distances too.
    """
    size = len(cells.middles)
    taken = region.take(np.concatenate([cells.middles, sites]), size)
    taken.places.points[:size] = cells.centres
    taken = taken.with_demand(np.bincount(cells.cell_of, region.demand).astype(float))
    return replace(taken, depots=taken.depots.only_at(np.arange(len(taken.places)) >= size))
