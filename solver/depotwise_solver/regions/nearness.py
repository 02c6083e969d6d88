"""Finds the sites near customers, and the travel to them, without a matrix of all pairs."""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.regions.region import Region

_PAIRS_AT_ONCE = 2**19


def nearest_sites(region: Region, sites: Ints, count: int) -> Ints:
    """By customer, the positions in `sites` of up to `count` sites, nearest first."""
    places = region.places
    return places.take(np.arange(region.size)).nearest(places.take(sites), min(count, len(sites)))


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
