"""Turns a small region's rules for sites into the arrays that `hooks.sites` reads."""

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE
from depotwise_solver.search.state import NODE, SiteRules


def least_loads(region: Region) -> Floats:
    """By node. One that the whole demand cannot meet is lowered, so that it takes no precision from loads."""
    if region.minimums is None:
        return np.zeros(len(region.places))
    loads = np.minimum(region.minimums.load * (1 - SEARCH_TOLERANCE), 2 * region.demand.sum() or 1.0)
    return loads * np.isfinite(region.depots.opening_cost)


def scaled_site_rules(region: Region, unit: float, load_unit: float) -> SiteRules:
    """The units are the factors for costs and for loads."""
    nodes, minimums = len(region.places), region.minimums
    is_site = np.isfinite(region.depots.opening_cost)
    return SiteRules(
        charge=np.round(region.demand[:, None] * (region.extra_rates * unit)),
        is_barred=_barred(region),
        least_load=np.ceil(least_loads(region) * load_unit).astype(np.int64),
        is_due=is_site & (minimums is not None and minimums.is_due),
        counts=is_site & (minimums is not None and minimums.counts),
        least_depots=0 if minimums is None else minimums.depots,
        next_rival=_rings(np.full(nodes, -1) if region.depots.group is None else region.depots.group),
    )


def nearest_sites(nearness: Floats, rules: SiteRules, sites: Ints, count: int) -> Ints:
    """By customer, the sites that cost least for a trip to it, and those that may not serve it last."""
    cost = 2 * nearness[: len(rules.charge), sites] + rules.charge[:, sites]
    cost += (cost.max() + 1) * rules.is_barred[:, sites]
    return sites[np.argsort(cost, axis=1, kind="stable")[:, :count]]


def able_first(region: Region, near_sites: Ints) -> Ints:
    """Each customer's sites, with those that cannot serve it last."""
    is_able = region.can_serve(np.arange(region.size)[:, None], near_sites.astype(np.int32))
    return np.take_along_axis(near_sites, np.argsort(~is_able, axis=1, kind="stable"), axis=1)


def _barred(region: Region) -> Flags:
    is_barred, sites = np.zeros((region.size, len(region.places)), np.bool_), region.sites
    if region.access is not None:
        is_barred[:, sites] = ~region.access.can_serve(region.places, np.arange(region.size)[:, None], sites)
    return is_barred


def _rings(group: Ints) -> Ints:
    """By node, the next of its group, round in a ring. A node in no group is its own next."""
    following, members = np.arange(len(group), dtype=NODE), np.flatnonzero(group >= 0)
    members = members[np.argsort(group[members], kind="stable")]
    ranked = group[members]
    is_last = ranked != np.append(ranked[1:], -1)
    following[members] = np.where(is_last, members[np.searchsorted(ranked, ranked)], np.roll(members, -1))
    return following
