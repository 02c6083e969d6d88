"""Stands cells of neighbouring customers in for the customers, where a model needs only the broad picture."""

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split


def coarsen(
    region: Region, customers: Ints, sites: Ints, cells: int, rng: np.random.Generator
) -> tuple[Region, Ints]:
    """Return a region of up to `cells` cells followed by `sites`, and the cell of each of `customers`."""
    points, cell_of = region.places.points[customers], np.arange(len(customers))
    if cells < len(customers):
        for cell, members in enumerate(split(points, cells, rng)):
            cell_of[members] = cell
    counts = np.bincount(cell_of)
    centres = np.column_stack([np.bincount(cell_of, axis) / counts for axis in points.T])
    # A cell has the times of its first customer, and under a matrix that customer's distances too.
    firsts = customers[np.unique(cell_of, return_index=True)[1]]
    taken, is_cell = region.take(np.concatenate([firsts, sites]), len(counts)), slice(len(counts))
    taken.places.points[is_cell] = centres
    taken.depots.opening_cost[is_cell], taken.depots.open_anyway[is_cell] = np.inf, False
    coarse = taken.with_demand(np.bincount(cell_of, region.demand[customers]).astype(float))
    return coarse, cell_of
