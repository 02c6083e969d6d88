"""The distance between solutions, and the elite that it selects (sections 4.1.1 and 4.1.2)."""

from collections.abc import Sequence

import numpy as np

from depotwise_solver.model.route_set import RouteSet

_SAME_ROUTE, _SAME_DEPOT, _OTHER_DEPOT = 1, 3, 10


def distance(one: RouteSet, other: RouteSet) -> int:
    """D(T, U): points for each edge of `one` that `other` lacks, and each route start at another depot."""
    position = np.argsort(other.customers)
    route = np.repeat(np.arange(len(other)), other.sizes)[position]
    depot = other.depots[route]
    tails = np.delete(one.customers, one.starts[1:] - 1)
    heads = np.delete(one.customers, one.starts[:-1])
    same_route = route[tails] == route[heads]
    adjacent = same_route & (np.abs(position[tails] - position[heads]) == 1)
    parted = np.select(
        [adjacent, same_route, depot[tails] == depot[heads]], [0, _SAME_ROUTE, _SAME_DEPOT], _OTHER_DEPOT
    )
    moved = depot[one.customers[one.starts[:-1]]] != one.depots
    return int(parted.sum() + _OTHER_DEPOT * moved.sum())


def choose_elite(best: RouteSet, pool: Sequence[RouteSet], size: int) -> list[RouteSet]:
    """DistSet: the best solution, then each time the one of the pool that is farthest from those chosen."""
    elite, nearest = [best], np.full(len(pool), np.inf)
    while pool and len(elite) < size:
        nearest = np.minimum(nearest, [distance(routes, elite[-1]) for routes in pool])
        if nearest.max() == 0:
            break
        elite.append(pool[nearest.argmax()])
    return elite
