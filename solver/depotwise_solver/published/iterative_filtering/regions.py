"""Cuts routes into subproblems that are small enough for a dense matrix."""

import math

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.iterative_filtering.placed_problem import PlacedProblem
from depotwise_solver.published.iterative_filtering.routing import RoutingSubproblem
from depotwise_solver.published.iterative_filtering.shortlist import RoutedOption

_REGION_CUSTOMERS = 500
_MOST_DEPOTS_WITH_IDLE_ONES = 200
LONGEST_SEARCHED_ROUTE = 1000


def whole(placed: PlacedProblem, option: RoutedOption) -> RoutingSubproblem:
    depots = (
        option.depots
        if len(option.depots) <= _MOST_DEPOTS_WITH_IDLE_ONES
        else np.unique(option.routes.depots)
    )
    return RoutingSubproblem.cut(placed, option.routes, depots, placed.problem.depots.capacity[depots])


def split_by_length(routes: RouteSet) -> tuple[RouteSet, RouteSet]:
    """Return the routes that a search can take, and those that are too long for it."""
    too_long = routes.sizes > LONGEST_SEARCHED_ROUTE
    return routes.take(np.flatnonzero(~too_long)), routes.take(np.flatnonzero(too_long))


def regions(placed: PlacedProblem, all_routes: RouteSet, rng: np.random.Generator) -> list[RoutingSubproblem]:
    """Cut the searchable routes into compact regions. Those that share a depot share its room equally."""
    routes, _ = split_by_length(all_routes)
    if not len(routes):
        return []
    centres = (
        np.add.reduceat(placed.customers.points[routes.customers], routes.starts[:-1]) / routes.sizes[:, None]
    )
    parts = [routes.take(group) for group in _bisect(np.arange(len(routes)), centres, routes.sizes, rng)]
    depots = [np.unique(part.depots) for part in parts]
    sharers = np.bincount(np.concatenate(depots))
    room = placed.problem.depots.capacity - _depot_loads(placed, all_routes)
    return [
        RoutingSubproblem.cut(
            placed, part, rows, _depot_loads(placed, part)[rows] + room[rows] / sharers[rows]
        )
        for part, rows in zip(parts, depots, strict=True)
    ]


def _depot_loads(placed: PlacedProblem, routes: RouteSet) -> Floats:
    return np.bincount(routes.depots, routes.totals(placed.demand), len(placed.sites)).astype(np.float64)


def _bisect(group: Ints, centres: Floats, sizes: Ints, rng: np.random.Generator) -> list[Ints]:
    """Cut across the line from a random route to the one farthest from it, until the groups are small."""
    customers = sizes[group].sum()
    count = math.ceil(customers / _REGION_CUSTOMERS)
    if count == 1 or len(group) == 1:
        return [group]
    offsets = centres[group] - centres[rng.choice(group)]
    direction = offsets[np.linalg.norm(offsets, axis=1).argmax()]
    group = group[np.argsort((offsets * direction).sum(axis=1), kind="stable")]
    cut = np.searchsorted(sizes[group].cumsum(), customers * (count // 2) / count, side="right")
    return [part for half in np.split(group, [max(cut, 1)]) for part in _bisect(half, centres, sizes, rng)]
