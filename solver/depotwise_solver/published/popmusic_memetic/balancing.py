"""Clusters of routes, related by centres of gravity, and levelled out as in the paper's Figure 6."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from depotwise_solver.arrays import Floats
from depotwise_solver.model.route_set import RouteSet


def centre(points: Floats, cluster: RouteSet) -> Floats:
    return points[cluster.customers].mean(axis=0)


def related_routes(points: Floats, seed: RouteSet, others: Sequence[RouteSet], count: int) -> RouteSet:
    """The routes of the other clusters that are nearest to the seed cluster."""
    routes = RouteSet.join([RouteSet.from_lists([]), *others])
    if not others:
        return routes
    distances = np.linalg.norm(_route_centres(points, routes) - centre(points, seed), axis=1)
    return routes.take(np.argsort(distances, kind="stable")[:count])


def balance(
    points: Floats, clusters: Sequence[RouteSet], most: int, rng: np.random.Generator
) -> list[RouteSet]:
    """Return clusters of at most `most` customers, or of one route, of which no two could be merged.

    A cluster that is neither split nor merged comes back as the same object.
    """
    return _merged(
        points, [part for cluster in clusters for part in _swept(points, cluster, most, rng)], most
    )


def _route_centres(points: Floats, routes: RouteSet) -> Floats:
    return routes.totals(points) / routes.sizes[:, None]


def _swept(points: Floats, cluster: RouteSet, most: int, rng: np.random.Generator) -> Iterator[RouteSet]:
    if len(cluster.customers) <= most or len(cluster) == 1:
        yield cluster
        return
    x, y = _flattened(_route_centres(points, cluster) - centre(points, cluster)).T
    order = np.argsort((np.arctan2(y, x) + rng.uniform(0, 2 * np.pi)) % (2 * np.pi), kind="stable")
    while len(order):
        fitting = max(int(cluster.sizes[order].cumsum().searchsorted(most, side="right")), 1)
        yield cluster.take(order[:fitting])
        order = order[fitting:]


def _flattened(offsets: Floats) -> Floats:
    """Points in space, as on the globe, are seen along the axis on which they spread least."""
    return offsets if offsets.shape[1] == 2 else np.delete(offsets, offsets.var(axis=0).argmin(), axis=1)


def _merged(points: Floats, clusters: list[RouteSet], most: int) -> list[RouteSet]:
    """Merge the closest two that fit together, again and again."""
    sizes = np.array([len(cluster.customers) for cluster in clusters])
    centres = np.array([centre(points, cluster) for cluster in clusters])
    while (fit := np.triu(sizes[:, None] + sizes <= most, 1)).any():
        one, other = divmod(int(np.where(fit, cdist(centres, centres), np.inf).argmin()), len(clusters))
        clusters[one] = RouteSet.join([clusters[one], clusters.pop(other)])
        sizes[one], centres[one] = len(clusters[one].customers), centre(points, clusters[one])
        sizes, centres = np.delete(sizes, other), np.delete(centres, other, axis=0)
    return clusters
