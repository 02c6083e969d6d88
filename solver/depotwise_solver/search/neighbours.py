"""Ranks the customers and the sites around each node of a subproblem.

Ties go to the next numbers after the node's own. So a node comes first in its own row, nodes at one point get
different neighbours, and no machine's sorting routine can change the order.
"""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.regions.region import Region
from depotwise_solver.search.matrices import ranking_keys
from depotwise_solver.search.state import NODE

_NEAR_CUSTOMERS = 64
_NEAR_SITES = 32


def nearest_customers(nearness: Floats) -> Ints:
    """For a matrix between customers alone."""
    return _nodes(_nearest_customer_keys(nearness, len(nearness)))


def nearest_customers_and_sites(nearness: Floats, region: Region) -> tuple[Ints, Ints]:
    """Where most customers are sites, those beyond a node's nearest customers need no ranking."""
    keys, sites = _nearest_customer_keys(nearness, region.size), region.sites
    customers = _nodes(keys)
    is_site = np.isfinite(region.depots.opening_cost).take(customers)
    if np.count_nonzero(is_site, axis=1).min() >= _NEAR_SITES:
        others = _keys(nearness, sites[sites >= region.size])
        site_keys = np.hstack([np.where(is_site, keys, np.iinfo(keys.dtype).max), others])
    else:
        site_keys = _keys(nearness, sites)
    return customers, _nodes(_least(site_keys, _NEAR_SITES))


def _nearest_customer_keys(nearness: Floats, customers: int) -> Ints:
    return _least(ranking_keys(nearness, np.arange(customers), _last_bits(len(nearness))), _NEAR_CUSTOMERS)


def _keys(nearness: Floats, candidates: Ints) -> Ints:
    return ranking_keys(nearness.take(candidates, axis=1), candidates, _last_bits(len(nearness)))


def _least(keys: Ints, count: int) -> Ints:
    if keys.shape[1] > 3 * count:
        keys.partition(count, axis=1)
        keys = keys[:, :count]
    return np.sort(keys, axis=1)[:, :count]


def _nodes(keys: Ints) -> Ints:
    return ((keys + np.arange(len(keys), dtype=np.int32)[:, None]) & _last_bits(len(keys))).astype(NODE)


def _last_bits(nodes: int) -> int:
    return (1 << nodes.bit_length()) - 1
