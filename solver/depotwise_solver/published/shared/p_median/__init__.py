"""The Lagrangian heuristic for the capacitated p-median problem: Algorithm 3 of Alvim and Taillard (2013),
"POPMUSIC for the world location-routing problem".

A customer joins the centre with the least distance + penalty x demand / mean demand. Each centre then moves
to the best customer of its cluster, and its penalty follows the cluster's load:

    penalty <- max(0, penalty + f x mean distance to a centre x (load - target) / target)

Distance is the straight line between points, and no matrix of them is built.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.published.shared.p_median.lagrangian import iterate
from depotwise_solver.published.shared.p_median.relief import relieve
from depotwise_solver.published.shared.p_median.state import (
    MedianData,
    MedianSearch,
    make_customers,
    make_search,
)

_ALLOCATIONS_PER_SLICE = 50_000


class MedianSchedule(NamedTuple):
    """How long to search. The defaults are the paper's."""

    iterations: int = 150
    step_decay: float = 0.99
    starts: int = 5


_PAPERS_SCHEDULE = MedianSchedule()


class Clusters(NamedTuple):
    """No cluster is empty: each holds its centre."""

    centres: Ints
    cluster_of: Ints
    overloaded: int
    """How many clusters exceed the capacity."""
    distance: float
    """From all customers to their centres."""

    @property
    def rank(self) -> tuple[int, float]:
        return self.overloaded, self.distance

    def members(self) -> list[Ints]:
        """Each cluster's customers."""
        order = np.argsort(self.cluster_of, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.cluster_of))[:-1])


def capacitated_p_median(
    points: Floats,
    demand: Floats,
    count: int,
    target: float,
    capacity: float,
    rng: np.random.Generator,
    schedule: MedianSchedule = _PAPERS_SCHEDULE,
    keep_going: Callable[[], bool] = lambda: True,
) -> Clusters:
    """Group points of the plane or of space into `count` clusters, at most one for each point.

    Loads are steered towards `target`. The best clusters have the fewest loads above `capacity`, which need
    not be none, and then the least distance. Once `keep_going` says no, the best so far are returned.
    """
    customers = make_customers(points, demand, target, capacity)
    found = [_from_random_centres(customers, count, rng, schedule, keep_going)]
    while len(found) < schedule.starts and keep_going():
        found.append(_from_random_centres(customers, count, rng, schedule, keep_going))
    best = min(found, key=lambda clusters: clusters.rank)
    if not best.overloaded:
        return best
    search = make_search(best.centres, best.cluster_of)
    relieve(customers, search)
    return _best_of(search)


def _best_of(search: MedianSearch) -> Clusters:
    overloaded, distance = search.best_rank.tolist()
    return Clusters(search.best_centres, search.best_cluster_of, int(overloaded), distance)


def _from_random_centres(
    customers: MedianData,
    count: int,
    rng: np.random.Generator,
    schedule: MedianSchedule,
    keep_going: Callable[[], bool],
) -> Clusters:
    size = len(customers.demand)
    order = rng.permutation(size)
    # Ties keep a customer in its cluster, so this round-robin start spreads coincident customers evenly.
    search = make_search(order[:count].copy(), np.argsort(order) % count)
    done = 0
    while done < schedule.iterations:
        has_time = keep_going()
        end = min(done + (math.ceil(_ALLOCATIONS_PER_SLICE / size) if has_time else 1), schedule.iterations)
        if iterate(customers, search, done, end, schedule.step_decay) or not has_time:
            break
        done = end
    return _best_of(search)
