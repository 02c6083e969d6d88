"""The randomised extended Clarke and Wright algorithm of Prins, Prodhon and Wolfler Calvo (2006).

A merger joins two routes, either way round, and gives the result to any depot t with room. It saves

    the four edges to the old depots + the route cost + the opening cost of each depot left without routes
    - the joining edge - the two edges to t - the opening cost of t, if that was closed.

Unlike Clarke and Wright's, these savings change with every merger, so they cannot be sorted beforehand.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.randomness import Rng, below
from depotwise_solver.published.shared.network import Network
from depotwise_solver.published.shared.tours import NONE, Tours, rewrite, update_depots

_SAVINGS_PER_SLICE = 2_000_000


class _Sites(NamedTuple):
    opening_cost: Floats
    route_count: Ints
    usable: Ints
    """The depots that a merger may choose."""
    stale: Flags
    """Whether the last merger may have changed what choosing this depot saves, or whether it has room."""


class _Pairs(NamedTuple):
    """The best merger of each pair of routes, with the lower route first."""

    saving: Floats
    depot: Ints
    routes: Ints
    """Working space, for the routes that are left."""
    stale: Flags
    """By route: whether the last merger may have changed all its savings."""
    updated: Ints
    """One number: the first this many of `routes` have had their savings updated since the last merger."""


class _Candidates(NamedTuple):
    """The restricted candidate list, best first."""

    saving: Floats
    one: Ints
    other: Ints


def merge_routes(
    network: Network,
    tours: Tours,
    opening_cost: Floats,
    usable: Ints,
    most_candidates: int,
    rng: Rng,
    has_time: Callable[[], bool],
) -> None:
    """Merge routes for as long as that saves anything. Travel must be symmetric.

    Each merger draws a size up to `most_candidates`, and then one of that many best pairs of routes.
    """
    slots, depots = len(tours.size), len(opening_cost)
    route_count = np.bincount(tours.depot[tours.size > 0], minlength=depots)
    sites = _Sites(opening_cost, route_count, usable, np.zeros(depots, np.bool_))
    pairs = _Pairs(
        saving=np.zeros((slots, slots)),
        depot=np.full((slots, slots), NONE),
        routes=np.arange(slots),
        stale=np.ones(slots, np.bool_),
        updated=np.zeros(1, np.int64),
    )
    candidates = _Candidates(np.zeros(most_candidates), *np.zeros((2, most_candidates), np.int64))
    while has_time() and _merge_some(network, tours, sites, pairs, candidates, rng):
        pass


@hot_kernel
def _merge_some(
    network: Network, tours: Tours, sites: _Sites, pairs: _Pairs, candidates: _Candidates, rng: Rng
) -> bool:
    """Make one slice of mergers, and return whether there may be more."""
    work = 0
    while work < _SAVINGS_PER_SLICE:
        routes = pairs.routes[: _list_routes(tours, pairs)]
        work += _update_savings(network, tours, sites, pairs, routes)
        if pairs.updated[0] > 0:
            return True
        count = _list_best(pairs, routes, candidates, 1 + below(rng, len(candidates.one)), network.least_gain)
        if count == 0:
            return False
        chosen = below(rng, count)
        one, other = candidates.one[chosen], candidates.other[chosen]
        _merge(network, tours, sites, pairs, one, other)
        work += len(routes) ** 2
    return True


@step
def _list_routes(tours: Tours, pairs: _Pairs) -> int:
    count = 0
    for route in range(len(tours.size)):
        pairs.routes[count] = route
        count += tours.size[route] > 0
    return count


@hot_kernel
def _update_savings(network: Network, tours: Tours, sites: _Sites, pairs: _Pairs, routes: Ints) -> int:
    """Go on from `pairs.updated` for one slice, and return the work. Once all are done, that is 0 again."""
    any_stale_site, work = False, 0
    for depot in sites.usable:
        any_stale_site |= sites.stale[depot]
    for index in range(pairs.updated[0], len(routes)):
        if work >= _SAVINGS_PER_SLICE:
            pairs.updated[0] = index
            return work
        one = routes[index]
        for other in routes[index + 1 :]:
            afresh = pairs.stale[one] or pairs.stale[other]
            if afresh or any_stale_site:
                _update_pair(network, tours, sites, pairs, one, other, afresh)
                work += len(sites.usable)
    pairs.updated[0] = 0
    for route in routes:
        pairs.stale[route] = False
    for depot in range(len(sites.stale)):
        sites.stale[depot] = False
    return work


@step
def _update_pair(
    network: Network, tours: Tours, sites: _Sites, pairs: _Pairs, one: int, other: int, afresh: bool
) -> None:
    chosen = pairs.depot[one, other]
    afresh = afresh or (chosen != NONE and sites.stale[chosen])
    if afresh:
        pairs.saving[one, other], pairs.depot[one, other] = 0.0, NONE
    if tours.load[one] + tours.load[other] > network.vehicle_capacity:
        return
    for depot in sites.usable:
        if (afresh or sites.stale[depot]) and _has_room(network, tours, one, other, depot):
            saving = _depot_saving(sites, tours.depot[one], tours.depot[other], depot)
            saving += _home_edges(network, tours, one) + _home_edges(network, tours, other)
            saving -= _best_joining(network, tours, one, other, depot)[0]
            if saving > pairs.saving[one, other]:
                pairs.saving[one, other], pairs.depot[one, other] = saving, depot


@step
def _has_room(network: Network, tours: Tours, one: int, other: int, depot: int) -> bool:
    arriving = tours.load[one] * (tours.depot[one] != depot) + tours.load[other] * (
        tours.depot[other] != depot
    )
    return arriving == 0 or tours.depot_load[depot] + arriving <= network.depot_capacity[depot]


@step
def _depot_saving(sites: _Sites, home: int, other_home: int, depot: int) -> float:
    saving = -sites.opening_cost[depot] if sites.route_count[depot] == 0 else 0.0
    if home != depot and sites.route_count[home] == 1 + (home == other_home):
        saving += sites.opening_cost[home]
    if other_home != depot and other_home != home and sites.route_count[other_home] == 1:
        saving += sites.opening_cost[other_home]
    return saving


@step
def _home_edges(network: Network, tours: Tours, route: int) -> float:
    home = tours.stops[route, 0]
    return (
        network.cost[home, tours.stops[route, 1]] + network.cost[home, tours.stops[route, tours.size[route]]]
    )


@step
def _best_joining(network: Network, tours: Tours, one: int, other: int, depot: int) -> tuple[float, int, int]:
    """The least cost of the three new edges, and the positions of the two customers who are joined."""
    cost, home = network.cost, len(network.demand) + depot
    best = np.inf, 0, 0
    for end in (tours.size[one], 1):
        inner, outer = tours.stops[one, end], tours.stops[one, tours.size[one] + 1 - end]
        for other_end in (1, tours.size[other]):
            edges = cost[home, outer] + cost[inner, tours.stops[other, other_end]]
            edges += cost[home, tours.stops[other, tours.size[other] + 1 - other_end]]
            if edges < best[0]:
                best = edges, end, other_end
    return best


@step
def _list_best(pairs: _Pairs, routes: Ints, candidates: _Candidates, size: int, least_saving: float) -> int:
    count = 0
    for index, one in enumerate(routes):
        for other in routes[index + 1 :]:
            saving = pairs.saving[one, other]
            if saving <= least_saving:
                continue
            count = min(count + 1, size)
            rank = count - 1
            while rank > 0 and candidates.saving[rank - 1] < saving:
                candidates.saving[rank] = candidates.saving[rank - 1]
                candidates.one[rank], candidates.other[rank] = (
                    candidates.one[rank - 1],
                    candidates.other[rank - 1],
                )
                rank -= 1
            candidates.saving[rank], candidates.one[rank], candidates.other[rank] = saving, one, other
            if count == size:
                least_saving = candidates.saving[size - 1]
    return count


@hot_kernel
def _merge(network: Network, tours: Tours, sites: _Sites, pairs: _Pairs, one: int, other: int) -> None:
    depot = pairs.depot[one, other]
    _, end, other_end = _best_joining(network, tours, one, other, depot)
    draft, size, other_size = tours.drafts[0], tours.size[one], tours.size[other]
    for index in range(size):
        draft[index] = tours.stops[one, 1 + index if end == size else size - index]
    for index in range(other_size):
        draft[size + index] = tours.stops[other, 1 + index if other_end == 1 else other_size - index]
    _note_changes(network, tours, sites, pairs, one, other)
    tours.depot[one] = depot
    rewrite(network, tours, one, draft[: size + other_size])
    rewrite(network, tours, other, draft[:0])
    update_depots(network, tours)


@step
def _note_changes(network: Network, tours: Tours, sites: _Sites, pairs: _Pairs, one: int, other: int) -> None:
    """Count the depots' routes as after the merger, and mark the savings that it may change."""
    depot = pairs.depot[one, other]
    sites.stale[depot] = sites.route_count[depot] == 0
    sites.route_count[depot] += 1
    for route in (one, other):
        home = tours.depot[route]
        sites.route_count[home] -= 1
        if home != depot:
            sites.stale[home] |= sites.route_count[home] == 0 or _is_nearly_full(network, tours, home, 1)
            sites.stale[depot] |= _is_nearly_full(network, tours, depot, 2)
    pairs.stale[one] = True
    for route in range(len(tours.size)):
        home = tours.depot[route]
        # A merger closes only a depot of one or two routes, and the new depot may have had that few.
        if sites.route_count[home] <= 3 and home in (depot, tours.depot[one], tours.depot[other]):
            pairs.stale[route] = True


@step
def _is_nearly_full(network: Network, tours: Tours, depot: int, vehicles: int) -> bool:
    return tours.depot_load[depot] + vehicles * network.vehicle_capacity > network.depot_capacity[depot]
