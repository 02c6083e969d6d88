"""Stands cells of neighbouring customers in for the customers, where a model needs only the broad picture."""

from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.regions.cells import Cells
from depotwise_solver.regions.region import Region


def coarsen(region: Region, cells: Cells, sites: Ints) -> Region:
    """A region whose customers are the cells, followed by the sites.

    A cell has the times of the customer in its middle, and under a matrix that customer's distances too.
    """
    size = len(cells.middles)
    taken = region.take(np.concatenate([cells.middles, sites]), size)
    taken.places.points[:size] = cells.centres
    taken = taken.with_demand(np.bincount(cells.cell_of, region.demand).astype(float))
    return replace(taken, depots=taken.depots.only_at(np.arange(len(taken.places)) >= size))
