"""Places depots where every customer is a site, when times or a matrix have a say.

Clustering knows only points and loads. Here a load also counts the time that a customer takes, and each
customer gets a depot that can serve it in time: clusters that are too wide are halved, and the depots of
each neighbourhood are then chosen anew.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.auto.location.clustering import RADIAL_WEIGHT
from depotwise_solver.auto.location.facility.cost_table import make_table
from depotwise_solver.auto.location.facility.interchange import Interchange
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split

_WORKING_SHARE = 0.7
"""Of a route's time; the rest is the way out and back."""
_NEAR_DEPOTS = 6
_DEPOTS_AT_ONCE = 20
_SAMPLE, _CANDIDATES = 400, 250
_PAIRS_AT_ONCE = 400_000
_MOST_PASSES = 4
_MOST_RESAMPLES = 6
_SEARCH_PASSES = 30
_FEW_CUSTOMERS = 15
"""The search soon closes or moves a depot with no more than these, if that pays."""


def for_clustering(region: Region) -> Region:
    """The region with points alone, where a demand is the share of a route that it takes, in load or time."""
    places, times = region.places, region.times
    region = replace(region, places=places.as_points())
    if region.mixed:
        region = region.with_demand(np.maximum(region.demand, region.mixed.typical_demand()))
    if times is None:
        return region
    service, day = times.visits[:, 0], times.working_day(depot=int(region.sites[0]))
    way = (
        KDTree(places.points).query(places.points[: region.size], [min(3, len(places))])[0][:, 0]
        * places.time_scale
    )
    share = np.minimum((service + way) / (_WORKING_SHARE * day or 1), 1)
    return replace(region.with_demand(np.maximum(region.demand, share * region.vehicle_capacity)), times=None)


def within_reach(region: Region, weights: Floats, depot_of: Ints, smallest: int = 0) -> Ints:
    """Return each customer's depot, with more depots where these cannot serve everyone in time.

    `weights` are the demands of `for_clustering`. A cluster that is too wide, and has fewer customers than
    `smallest`, gets -1. Where the limit on depots allows no cover, customers stay out of reach.
    """
    if not region.limits_reach and region.places.points_are_exact:
        return depot_of
    given, rng = _reassigned(region, depot_of), np.random.default_rng(0)
    halved = _halved(region, given, smallest, rng)
    for opening_cost in (float(region.depots.opening_cost[0]), np.inf):
        halved = _chosen_anew(region, weights, halved, np.unique(given), opening_cost, rng)
        if len(_depots(halved)) <= region.depots.cap:
            return halved
    return given


def _depots(depot_of: Ints) -> Ints:
    return np.flatnonzero(np.bincount(depot_of + 1)[1:])


def _reassigned(region: Region, depot_of: Ints) -> Ints:
    """Move each customer to the cheapest of the near depots that can serve it, if there is one."""
    customers, depots, places = np.flatnonzero(depot_of >= 0), _depots(depot_of), region.places
    ranks = np.arange(min(_NEAR_DEPOTS, len(depots))) + 1
    near = depots[KDTree(places.points[depots]).query(places.points[customers], ranks)[1]]
    stops, best, least = places.take(customers), depot_of.copy(), np.full(len(customers), np.inf)
    for homes in (depot_of[customers], *near.T):
        cost = places.take(homes).legs(stops) + stops.legs(places.take(homes))
        better = (cost < least) & region.can_serve(customers, homes)
        best[customers[better]], least[better] = homes[better], cost[better]
    return best


def _groups(labels: Ints) -> Iterator[tuple[int, Ints]]:
    order = np.argsort(labels, kind="stable")
    distinct, firsts = np.unique(labels[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, firsts[1:]), strict=True)


def _halved(region: Region, depot_of: Ints, smallest: int, rng: np.random.Generator) -> Ints:
    points, pending, result = region.places.points, list(_groups(depot_of)), depot_of.copy()
    while pending:
        depot, members = pending.pop()
        if depot < 0 or region.can_serve(members, np.array([depot])).all() or members.tolist() == [depot]:
            result[members] = depot
        elif len(members) < smallest:
            result[members] = -1
        else:
            halves = (members[half] for half in split(points[members], 2, rng))
            pending += [(int(half[_middle(points[half])]), half) for half in halves]
    return result


def _middle(points: Floats) -> int:
    return int(np.square(points - (points.min(axis=0) + points.max(axis=0)) / 2).sum(axis=1).argmin())


def _chosen_anew(
    region: Region,
    weights: Floats,
    depot_of: Ints,
    clustered: Ints,
    opening_cost: float,
    rng: np.random.Generator,
) -> Ints:
    """Improve each neighbourhood that has other depots than the `clustered`. The cuts move between passes."""
    for _ in range(_MOST_PASSES):
        depots, depot_of = _depots(depot_of), depot_of.copy()
        if opening_cost < np.inf and np.isin(depots, clustered).all():
            break
        group_of = np.full(region.size + 1, -1)
        groups = list(split(region.places.points[depots], -(-len(depots) // _DEPOTS_AT_ONCE), rng))
        for number, group in enumerate(groups):
            group_of[depots[group]] = number
        for number, customers in _groups(group_of[depot_of]):
            own = depots[groups[number]]
            worthwhile = len(customers) > _FEW_CUSTOMERS * len(own) and not np.isin(own, clustered).all()
            if number >= 0 and (worthwhile or opening_cost == np.inf):
                sites = np.union1d(own, rng.permutation(customers)[:_CANDIDATES])
                costs, is_open = np.full(len(sites), opening_cost), np.isin(sites, own)
                chosen = best_depots(region, weights, customers, sites, costs, is_open, rng)
                depot_of[customers] = depot_of[customers] if chosen is None else chosen
        depot_of = _reassigned(region, depot_of)
        if len(_depots(depot_of)) >= len(depots):
            break
    return depot_of


def best_depots(
    region: Region,
    weights: Floats,
    customers: Ints,
    sites: Ints,
    opening_costs: Floats,
    is_open: Flags,
    rng: np.random.Generator,
) -> Ints | None:
    """The depots of these customers, chosen on a sample that grows by those whom a choice leaves out."""
    sample = rng.choice(customers, min(_SAMPLE, len(customers)), replace=False)
    loads = np.maximum(weights[sample] / region.vehicle_capacity, 1e-9) * (len(customers) / len(sample))
    cost = RADIAL_WEIGHT * loads[:, None] * _round_trips(region, sample, sites)
    for _ in range(_MOST_RESAMPLES):
        is_open = _interchanged(cost, opening_costs, is_open)
        chosen = cheapest_depots(region, customers, sites[is_open])
        if len(left_out := customers[chosen < 0]) == 0:
            return chosen
        added = _round_trips(region, rng.permutation(left_out)[: _SAMPLE // 4], sites)
        cost = np.vstack([cost, np.where(np.isinf(added), np.inf, 0)])
    return None


def _interchanged(cost: Floats, opening_costs: Floats, is_open: Flags) -> Flags:
    """An infinite cost is avoided at any price, and infinite `opening_costs` ask for the fewest sites."""
    travel = cost.max(axis=1, where=np.isfinite(cost), initial=0).sum() or 1.0
    opening_costs, rng = np.where(np.isinf(opening_costs), 2 * travel, opening_costs), make_rng(0)
    search = Interchange(
        make_table(cost, opening_costs), opening_costs, np.zeros_like(is_open), len(is_open), is_open
    )
    search.descend(rng)
    search.iterate(_SEARCH_PASSES * cost.size, rng)
    search.descend(rng)
    return search.is_open


def cheapest_depots(region: Region, customers: Ints, depots: Ints) -> Ints:
    """Each customer's cheapest depot; -1 if none can serve it."""
    chosen = []
    for batch in np.array_split(customers, 1 + len(customers) * len(depots) // _PAIRS_AT_ONCE):
        trips = _round_trips(region, batch, depots)
        chosen.append(np.where(np.isinf(trips.min(axis=1)), -1, depots[trips.argmin(axis=1)]))
    return np.concatenate(chosen)


def _round_trips(region: Region, customers: Ints, sites: Ints) -> Floats:
    """By customer and site; infinite where the trip cannot be on time."""
    stops, homes = region.places.take(customers), region.places.take(sites)
    trips = stops.matrix(homes) + homes.matrix(stops).T
    return np.where(region.can_serve(customers[:, None], sites), trips, np.inf)
