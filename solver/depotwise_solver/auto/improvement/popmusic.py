"""The lower level of POPMUSIC: a worker improves its region, one subproblem after another."""

from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.auto.budget import Meter
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.route_set import UNSERVED, RouteSet
from depotwise_solver.regions.cutting import Cutter, Part
from depotwise_solver.regions.region import Region
from depotwise_solver.search.annealer import Annealer
from depotwise_solver.search.cooling import Cooling

SMALLEST_SUBPROBLEM, _LARGEST_SUBPROBLEM = 200, 500
_SUBPROBLEM_FOR_DEPOTS = 350
"""Depots move well only in a subproblem that holds several of them."""
_ROUTES_PER_SUBPROBLEM = 7
_FEWEST_ROUTES = 6
_SURROUNDINGS = 10
"""The emptiest route is sought among this many times a subproblem's routes."""
_MOST_SITES = 40
_VISITS = 5
"""How often each customer should be in a subproblem, as far as the iterations per visit allow."""
_ITERATIONS_PER_VISIT = 6, 30
"""By customer. With fewer, setting subproblems up takes over; with more, their borders last too long."""
_FEWEST_VISITS, _BRIEFEST_VISIT = 1.7, 3
"""Subproblems overlap, so it takes that many visits to reach most customers, however brief they must be."""
_FILL_COST = 0.2
"""In round trips from the depot. Spare room saves one only once a whole vehicle of it has gathered."""
_FILL_SHARE = 0.75
"""Of the cooling. In the rest, and where a new depot could save the trip, only the true cost counts."""
_STRICT_RATE = 0.7
"""The share of subproblems that are searched strictly (see `Annealer`)."""


def subproblem_size(routes: RouteSet) -> int:
    """How many customers may move in one subproblem: more where routes are long."""
    days = routes.served.days
    size = _ROUTES_PER_SUBPROBLEM * len(days.customers) // max(len(days), 1)
    return min(max(size, SMALLEST_SUBPROBLEM), _LARGEST_SUBPROBLEM)


def popmusic(
    region: Region,
    routes: RouteSet,
    meter: Meter,
    cooling: Cooling,
    seed: tuple[int, ...],
    movable: Flags | None = None,
) -> RouteSet:
    """Anneal the subproblem around the customer who has waited longest, again and again.

    Each subproblem runs at the temperature that the whole region has reached, and hands on where it
    stands rather than its best, so the region as a whole cools just once. Customers that are not
    `movable` stay beside those of their neighbours on the route that are not either.
    """
    rng, chance = make_rng(*seed), np.random.default_rng(seed)
    movable = np.ones(region.size, np.bool_) if movable is None else movable
    last_visit, size = np.where(movable, chance.random(region.size), np.inf), subproblem_size(routes)
    chooses_depots = region.chooses_depots
    size = max(size, _SUBPROBLEM_FOR_DEPOTS) if chooses_depots else size
    region = region if meter.is_late else replace(region, places=region.places.loaded())
    per_visit = _iterations_per_visit(meter.expected / region.size)
    for visit, (iterations, before, after) in enumerate(meter.slices(int(per_visit * size)), 1):
        chosen, subproblem, free = subproblem_around(int(last_visit.argmin()), size, region, routes)
        free &= movable[subproblem.nodes[: subproblem.region.size]]
        stretch = cooling.between(before, after)
        if len(subproblem.region.sites) == 0:
            last_visit[subproblem.nodes[: subproblem.region.size]] = visit
            continue
        gathers_room = stretch.end < _FILL_SHARE and not chooses_depots
        fill_cost = _FILL_COST * _round_trip(subproblem) if gathers_room else 0.0
        guided = subproblem.region.guided(max(1 - stretch.end / _FILL_SHARE, 0))
        is_strict = region.mixed is not None and chance.random() < _STRICT_RATE
        search = Annealer(guided, _either_way(subproblem, chance), free, fill_cost, is_strict)
        search.run(iterations, stretch, rng)
        others = np.delete(np.arange(len(routes)), chosen)
        routes = RouteSet.join([routes.take(others), subproblem.lift(search.current())])
        visited = subproblem.nodes[: subproblem.region.size][free]
        last_visit[visited] = visit + chance.random(len(visited))
    return routes


def _iterations_per_visit(per_customer: float) -> float:
    usual = float(np.clip(per_customer / _VISITS, *_ITERATIONS_PER_VISIT))
    return min(usual, max(per_customer / _FEWEST_VISITS, _BRIEFEST_VISIT))


def subproblem_around(customer: int, size: int, region: Region, routes: RouteSet) -> tuple[Ints, Part, Flags]:
    """Return the routes chosen for a customer, their part, and which of its customers may move."""
    places = region.places.rough
    distance = places.take(np.array([customer])).matrix(places)[0]
    # The customer's own route, and the customer in it, come first whatever the ties.
    distance[customer] = -np.inf
    chosen = (_days_around if region.mixed else _routes_around)(distance, size, region, routes)
    sites = region.size + np.flatnonzero(np.isfinite(region.depots.opening_cost[region.size :]))
    part = Cutter(region, routes).single(chosen, sites[_nearest(distance[sites], _MOST_SITES)])
    free = np.full(part.region.size, part.region.size <= 1.5 * size)
    free[_nearest(distance[part.nodes[: part.region.size]], size)] = True
    return chosen, part, free


def _routes_around(distance: Floats, size: int, region: Region, routes: RouteSet) -> Ints:
    """The nearest routes, and the emptiest one further out, so that spare room can gather from afar."""
    order = np.argsort(routes.totals(distance) / routes.sizes, kind="stable")
    count = max(int(np.searchsorted(np.cumsum(routes.sizes[order]), size)) + 1, _FEWEST_ROUTES)
    further = order[count : _SURROUNDINGS * count]
    return np.append(order[:count], further[_nearest(routes.totals(region.demand)[further], 1)])


def _days_around(distance: Floats, size: int, region: Region, routes: RouteSet) -> Ints:
    """The same by whole days, with the unserved among the nearest customers."""
    days = routes.days
    is_unserved = days.types == UNSERVED
    is_near = np.zeros(region.size, np.bool_)
    is_near[_nearest(distance[: region.size], size)] = True
    chosen, driven = (
        np.flatnonzero(is_unserved & is_near[days.customers[days.starts[:-1]]]),
        np.flatnonzero(~is_unserved),
    )
    if len(driven):
        chosen = np.append(
            driven[_routes_around(distance, size - len(chosen), region, days.take(driven))], chosen
        )
    return routes.trips_of(chosen)


def _nearest(distance: Floats, count: int) -> Ints:
    return np.argsort(distance, kind="stable")[:count]


def _round_trip(part: Part) -> float:
    """About what a route costs before it has served anyone."""
    places, routes = part.region.places, part.routes
    middles = routes.customers[routes.starts[:-1] + routes.sizes // 2]
    return 2 * float(places.take(routes.depots).legs(places.take(middles)).mean())


def _either_way(part: Part, chance: np.random.Generator) -> RouteSet:
    """Reverse half the routes, where that changes nothing: the search itself never reverses a stretch."""
    routes, mixed = part.routes, part.region.mixed
    if (
        part.region.times is not None
        or (mixed and mixed.orders.pickup.any())
        or not part.region.places.is_symmetric
    ):
        return routes
    positions = np.arange(len(routes.customers))
    mirrored = np.repeat(routes.starts[:-1] + routes.starts[1:] - 1, routes.sizes) - positions
    turned = np.repeat(chance.random(len(routes)) < 0.5, routes.sizes)
    return replace(routes, customers=routes.customers[np.where(turned, mirrored, positions)])
