"""Moves customers to the depots that have too little load, or no customer although they need one."""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.regions.nearness import priced_ways
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_MOST_PASSES = 200
_STEP = 0.005
"""A bid lowers a price by at least this share of a usual way."""


def with_least_loads(
    region: Region, depots: Ints, chosen: Ints, listed: Ints, way: Floats, prices: Floats
) -> Ints:
    """A reverse auction: a depot that lacks load lowers its price until enough customers prefer it.

    Depots are `chosen` and `listed` by their position. `way` is infinite where one may not serve a customer.
    """
    least, demand = region.least_load(depots) * (1 - SEARCH_TOLERANCE), region.demand
    chosen, prices, loads = chosen.copy(), prices.copy(), np.bincount(chosen, demand, len(depots))
    if (loads >= least).all() or least.sum() > demand.sum():
        return chosen
    own = np.where(listed == chosen[:, None], way, np.inf).min(axis=1)
    step, bidders = _STEP * float(np.median(own[np.isfinite(own)] if np.isfinite(own).any() else 0)), {}
    for _ in range(_MOST_PASSES):
        for depot in np.flatnonzero(loads < least).tolist():
            if depot not in bidders:
                bidders[depot] = np.nonzero((listed == depot) & np.isfinite(way) & (demand > 0)[:, None])
            rows, ranks = (each[chosen[bidders[depot][0]] != depot] for each in bidders[depot])
            regret = way[rows, ranks] - own[rows] - prices[chosen[rows]]
            order = np.argsort(regret, kind="stable")
            won = order[: np.searchsorted(demand[rows[order]].cumsum(), least[depot] - loads[depot]) + 1]
            if len(won):
                prices[depot] = min(prices[depot], -regret[won[-1]]) - step
                np.subtract.at(loads, chosen[rows[won]], demand[rows[won]])
                loads[depot] += demand[rows[won]].sum()
                chosen[rows[won]], own[rows[won]] = depot, way[rows[won], ranks[won]]
    return chosen


def with_enough_depots(region: Region, depots: Ints, depot_of: Ints) -> Ints:
    """Give unused depots one customer each, the cheapest to move, until the least number is in use."""
    if region.minimums is None or (missing := -region.minimums.spare_depots(np.unique(depot_of))) <= 0:
        return depot_of
    depot_of, demand, places = depot_of.copy(), region.demand, region.places
    own = places.take(depot_of).legs(places.take(np.arange(region.size)))
    unused = np.setdiff1d(depots, depot_of)
    for depot in unused[region.minimums.counts[unused], None]:
        spare = (np.bincount(depot_of, demand, len(places)) - region.minimums.load)[depot_of]
        may_move = (np.bincount(depot_of)[depot_of] > 1) & (
            demand <= np.minimum(spare, region.usable_capacity[depot])
        )
        detour = np.where(may_move, priced_ways(region, depot)[:, 0] - own, np.inf)
        if missing > 0 and detour.min() < np.inf:
            depot_of[detour.argmin()], missing = depot[0], missing - 1
    return depot_of
