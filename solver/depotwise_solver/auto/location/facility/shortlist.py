"""Thins out sites that are too many for one table."""

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.regions.cells import CellMaker
from depotwise_solver.regions.region import Region


def spread_sites(region: Region, count: int, kept: Ints) -> Ints:
    """About `count` of the region's sites, the best of each neighbourhood, and those to be `kept`; as nodes.

    They can hold the demand, if all sites can. Those with a closing cost or on a customer's list are kept.
    """
    sites, limits = region.sites, region.depots
    if len(sites) <= count:
        return sites
    weights = region.demand[sites] if sites[-1] < region.size else np.ones(len(sites))
    cells = CellMaker(region.places.points[sites], weights).cells(count)
    capacity = np.minimum(region.usable_capacity[sites], region.demand.sum())
    dearness = (limits.opening_cost[sites] + 1e-100) / (capacity + 1e-100)
    best = cells.middles
    if np.ptp(dearness) > 0:
        order = np.lexsort((dearness, cells.cell_of))
        best = order[np.searchsorted(cells.cell_of[order], np.arange(len(best)))]
    needed = region.demand.sum() - capacity[limits.open_anyway[sites]].sum()
    if np.sort(capacity[best])[::-1][: limits.cap].sum() < needed:
        largest = np.argsort(-capacity, kind="stable")
        best = np.append(best, largest[: np.searchsorted(capacity[largest].cumsum(), needed) + 1])
    is_special = limits.open_anyway[sites] | (limits.net_cost[sites] < limits.opening_cost[sites])
    if region.access is not None:
        is_special |= region.access.is_named(sites)
    return np.union1d(sites[best], np.union1d(kept, sites[is_special])).astype(np.int64)
