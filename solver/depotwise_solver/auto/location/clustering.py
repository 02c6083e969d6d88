"""Chooses depots where every customer is a site, by merging clusters for as long as that pays.

A cluster's routes are estimated to run twice its radius for each vehicle load. Two clusters merge when a
depot costs more than the travel that this adds. Each pass merges a fixed share of all clusters, so the
whole takes O(n log n).
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.regions.region import Region

RADIAL_WEIGHT = 0.7
"""Under 1, because the way out to a cluster's edge passes customers too."""
_GROUP = 5
_CLOSE = 3
"""A depot costs at least this many times the way from a group's seed to any of its customers."""
_NEIGHBOURS = 4
_CENTRING_PASSES = 3


class _Clusters(NamedTuple):
    centre: Floats
    loads: Floats
    """Demand, in vehicle loads."""
    spread: Floats
    """The sum of load x squared distance to the centre."""


def nearest_depots(region: Region, depots: Ints) -> Ints:
    """Each customer's nearest depot."""
    return depots[KDTree(region.places.points[depots]).query(region.places.points[: region.size])[1]]


def clustered_depots(region: Region, cost_factor: float = 1.0) -> Ints:
    """The customers that should host a depot, if one cost `cost_factor` times what it does."""
    points = region.places.points
    opening_cost = cost_factor * region.depots.opening_cost[0] / region.places.scale
    loads = np.maximum(region.demand / region.vehicle_capacity, 1e-9)
    tree = KDTree(points)
    groups = _first_clusters(points, points[tree.indices[::_GROUP]], loads, opening_cost)
    centres = _merged_while_it_pays(groups, opening_cost, region.depots.cap).centre
    for pulling, weights in ((groups.centre, groups.loads), (points, loads)):
        centres = _centred(pulling, weights, centres)
    return np.unique(tree.query(centres)[1])


def _first_clusters(points: Floats, seeds: Floats, loads: Floats, opening_cost: float) -> _Clusters:
    """Small groups of customers around seeds. Merging single ones is slower, and ends in worse shapes."""
    apart, nearest = KDTree(seeds).query(points)
    is_close = apart * np.maximum(loads, 1) * _CLOSE <= opening_cost
    lone, place = np.unique(points[~is_close], axis=0, return_inverse=True)
    nearest[~is_close] = len(seeds) + place
    return _gathered(_Clusters(points, loads, np.zeros(len(loads))), np.concatenate([seeds, lone]), nearest)


def _gathered(parts: _Clusters, anchors: Floats, anchor_of: Ints) -> _Clusters:
    """One cluster for each anchor that has parts. Measuring from the anchors keeps the digits."""
    used, group = np.unique(anchor_of, return_inverse=True)
    loads, offsets = np.bincount(group, parts.loads).astype(float), parts.centre - anchors[anchor_of]
    shift = np.column_stack([np.bincount(group, parts.loads * axis) for axis in offsets.T]) / loads[:, None]
    spread = parts.spread + parts.loads * ((offsets - shift[group]) ** 2).sum(axis=1)
    return _Clusters(anchors[used] + shift, loads, np.bincount(group, spread).astype(float))


def _merged_while_it_pays(clusters: _Clusters, opening_cost: float, most: int) -> _Clusters:
    while len(clusters.loads) > 1:
        first, second, added = _cheapest_merges(clusters)
        count = max(int(np.searchsorted(added, opening_cost)), min(len(clusters.loads) - most, len(added)))
        if count == 0:
            break
        count = min(count, max(len(clusters.loads) // 4, 1))
        clusters = _merged(clusters, first[:count], second[:count])
    return clusters


def _cheapest_merges(clusters: _Clusters) -> tuple[Ints, Ints, Floats]:
    """The pairs that are each other's cheapest partner, and the travel that each merge adds, least first."""
    centre, loads, spread = clusters
    rows = np.arange(len(loads))
    apart, others = KDTree(centre).query(centre, min(_NEIGHBOURS + 1, len(loads)))
    joint_loads = loads[:, None] + loads[others]
    joint_spread = (
        spread[:, None] + spread[others] + apart**2 * (loads[:, None] * loads[others]) / joint_loads
    )
    radial, radius = np.sqrt(loads * spread), np.sqrt(spread / loads)
    added = 2 * RADIAL_WEIGHT * (np.sqrt(joint_loads * joint_spread) - (radial[:, None] + radial[others]))
    # However light the clusters are, a vehicle has to cross the gap between them.
    added = np.maximum(added, apart - np.sqrt(2) * (radius[:, None] + radius[others]))
    added[others == rows[:, None]] = np.inf
    choice = added.argmin(axis=1)
    partner, added = others[rows, choice], added[rows, choice]
    first = np.flatnonzero((partner[partner] == rows) & (rows < partner))
    if len(first) == 0:
        first = added.argmin(keepdims=True)
    first = first[np.argsort(added[first], kind="stable")]
    return first, partner[first], added[first]


def _merged(clusters: _Clusters, first: Ints, second: Ints) -> _Clusters:
    centre, loads, spread = (array.copy() for array in clusters)
    offset, share = centre[second] - centre[first], loads[second] / (loads[first] + loads[second])
    spread[first] += spread[second] + (offset**2).sum(axis=1) * loads[first] * share
    centre[first] += offset * share[:, None]
    loads[first] += loads[second]
    return _Clusters(*(np.delete(array, second, axis=0) for array in (centre, loads, spread)))


def _centred(points: Floats, loads: Floats, centres: Floats) -> Floats:
    """Move each centre towards the median of the points nearest to it, by Weiszfeld's steps."""
    for _ in range(_CENTRING_PASSES):
        distance, nearest = KDTree(centres).query(points)
        pull = loads / (distance + 0.2 * distance.mean() + 1e-12)
        total = np.bincount(nearest, pull)
        centres = np.column_stack([np.bincount(nearest, pull * axis)[total > 0] for axis in points.T])
        centres /= total[total > 0, None]
    return centres
