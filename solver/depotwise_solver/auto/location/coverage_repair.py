"""Mends a choice among listed sites that leaves customers out of reach.

The location model only charges for such customers, and a dear depot costs more than that.
"""

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.location.clustering import nearest_depots
from depotwise_solver.auto.location.covering import best_depots, cheapest_depots
from depotwise_solver.regions.region import Region

_SAMPLE = 300
_NEAR_SITES = 30
_MOST_CHOSEN_ANEW = 30
_MOST_CANDIDATES = 400


def with_full_coverage(region: Region, option: Ints) -> Ints:
    """The option itself if it can serve each customer in time; else one that can, if any is found."""
    if not region.limits_reach or len(option) == len(region.sites):
        return option
    customers = np.arange(region.size)
    suspects = customers[~region.can_serve(customers, nearest_depots(region, option))]
    stranded, mended = suspects[cheapest_depots(region, suspects, option) < 0], option
    while len(stranded) and len(added := _greedy_cover(region, stranded, mended)):
        stranded, mended = stranded[cheapest_depots(region, stranded, added) < 0], np.union1d(mended, added)
    if mended is option:
        return option
    if len(stranded) == 0 and len(mended) <= _MOST_CHOSEN_ANEW and not region.has_site_rules:
        mended = _chosen_anew(region, mended)
    return mended if (~region.depots.open_anyway[mended]).sum() <= region.depots.cap else option


def _usable_sites(region: Region) -> Ints:
    return region.sites[region.fleet.vehicles[region.sites] > 0]


def _greedy_cover(region: Region, stranded: Ints, option: Ints) -> Ints:
    """Sites for a sample of these customers: again and again the one that reaches most for its cost."""
    sample, sites, points = (
        stranded[:: 1 + len(stranded) // _SAMPLE],
        _usable_sites(region),
        region.places.points,
    )
    ranks = np.arange(min(_NEAR_SITES, len(sites))) + 1
    near = sites[np.unique(KDTree(points[sites]).query(points[sample], ranks)[1])]
    if region.depots.group is not None:
        near = np.setdiff1d(region.depots.first_of_groups(np.append(option, near)), option)
    if len(near) == 0:
        return near
    serves, chosen = region.can_serve(sample[:, None], near), []
    cost = region.depots.opening_cost[near] + 1e-6 * (region.depots.opening_cost[near].max() or 1)
    while serves.any():
        chosen.append(int((serves.sum(axis=0) / cost).argmax()))
        serves = serves[~serves[:, chosen[-1]]]
    return near[chosen]


def _chosen_anew(region: Region, option: Ints) -> Ints:
    """A cheaper option with the same reach, unless that cannot hold the demand."""
    sites, rng = _usable_sites(region), np.random.default_rng(0)
    sites = np.union1d(option, rng.permutation(sites)[:_MOST_CANDIDATES])
    customers, costs = np.arange(region.size), region.depots.opening_cost[sites]
    depot_of = best_depots(region, region.demand, customers, sites, costs, np.isin(sites, option), rng)
    if (
        depot_of is None
        or (np.bincount(depot_of, region.demand, len(region.places)) > region.usable_capacity).any()
    ):
        return option
    return np.union1d(depot_of, option[region.depots.open_anyway[option]])
