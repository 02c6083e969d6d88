"""Finds the sites near customers, and the travel to them, without a matrix of all pairs."""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.regions.region import Region

_PAIRS_AT_ONCE = 2**19
_FEWEST_RANKED, _MOST_RANKED_PAIRS = 8, 4_000_000


def nearest_sites(region: Region, sites: Ints, count: int) -> Ints:
    """By customer, the positions in `sites` of up to `count` sites, nearest first."""
    places = region.places
    return places.take(np.arange(region.size)).nearest(places.take(sites), min(count, len(sites)))


def cheapest_sites(region: Region, sites: Ints, count: int, prices: Floats | float = 0.0) -> Ints:
    """Like `nearest_sites`, but by `priced_ways` and the sites' further `prices`.

    Where the pairs are too many, only each customer's nearer sites are looked at.
    """
    if not region.has_site_rules:
        return nearest_sites(region, sites, count)
    width = min(max(2 * count, _FEWEST_RANKED, _MOST_RANKED_PAIRS // region.size), len(sites))
    found, prices = [], np.broadcast_to(prices, len(sites))
    for rows in np.array_split(np.arange(region.size), 1 + region.size * width // _PAIRS_AT_ONCE):
        some, nodes = region.take(np.append(rows, sites), len(rows)), len(rows) + np.arange(len(sites))
        listed = nearest_sites(some, nodes, width)
        ranks = np.argsort(priced_ways(some, nodes, listed) + prices[listed], axis=1, kind="stable")
        found.append(np.take_along_axis(listed, ranks[:, :count], axis=1))
    return np.concatenate(found)


def priced_ways(region: Region, sites: Ints, listed: Ints | None = None) -> Floats:
    """`ways`, with the sites' `tolls`."""
    way = ways(region, sites, listed)
    if region.unit_costs is not None:
        way += tolls(region, sites) if listed is None else tolls(region, sites)[listed]
    return way


def tolls(region: Region, sites: Ints) -> Floats:
    """Each site's costs per unit above the cheapest's, as a way that would cost a full vehicle as much."""
    rates = np.zeros(len(sites)) if region.unit_costs is None else region.unit_costs.rates(sites)
    return (rates - rates.min()) * (region.vehicle_capacity / 2)


def ways(region: Region, sites: Ints, listed: Ints | None = None) -> Floats:
    """Half the round trip, by customer and site or `listed` site; infinite where a rule forbids the pair."""
    places, width = region.places, len(sites) if listed is None else listed.shape[1]
    result = np.empty((region.size, width))
    for rows in np.array_split(np.arange(region.size), 1 + result.size // _PAIRS_AT_ONCE):
        nodes = sites if listed is None else sites[listed[rows]]
        stops = places.take(rows if listed is None else rows.repeat(width))
        homes = places.take(nodes.ravel())
        way = stops.matrix(homes) if listed is None else stops.legs(homes)
        if not places.is_symmetric:
            way = (way + (homes.matrix(stops).T if listed is None else homes.legs(stops))) / 2
        result[rows] = np.where(region.can_serve(rows[:, None], nodes), way.reshape(-1, width), np.inf)
    return result


def with_surcharge(way: Floats) -> Floats:
    """A forbidden pair becomes longer than all others, for a model that needs finite costs."""
    allowed = np.isfinite(way)
    return way if allowed.all() else np.where(allowed, way, 10 * way.max(where=allowed, initial=0) + 1)
