"""The arrays of a p-median search, and the distance between its customers."""

import math
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.compiling import step
from depotwise_solver.tolerances import LOAD_TOLERANCE


class MedianData(NamedTuple):
    points: Floats
    """Rows of (x, y, z)."""
    demand: Floats
    weight: Floats
    """The demand over its mean, so that a penalty is a distance whatever the unit of demand."""
    target: float
    capacity: float


class MedianSearch(NamedTuple):
    centres: Ints
    cluster_of: Ints
    distance: Floats
    """By customer, to its centre."""
    load: Floats
    penalty: Floats
    changed: Flags
    """By cluster, whether it has gained or lost a customer since its centre was placed."""
    members: Ints
    starts: Ints
    """Cluster c holds `members[starts[c] : starts[c + 1]]`."""
    rivals: Ints
    totals: Floats
    """These two are working space."""
    best_centres: Ints
    best_cluster_of: Ints
    best_rank: Floats


def make_customers(points: Floats, demand: Floats, target: float, capacity: float) -> MedianData:
    in_space = np.zeros((len(points), 3))
    in_space[:, : points.shape[1]] = points
    demand = np.array(demand, np.float64)
    weight = demand / (demand.mean() or 1.0)
    return MedianData(in_space, demand, weight, float(target), capacity * (1 + LOAD_TOLERANCE / 2))


def make_search(centres: Ints, cluster_of: Ints) -> MedianSearch:
    count, size = len(centres), len(cluster_of)
    return MedianSearch(
        centres=centres.copy(),
        cluster_of=cluster_of.copy(),
        distance=np.full(size, math.inf),
        load=np.zeros(count),
        penalty=np.zeros(count),
        changed=np.ones(count, np.bool_),
        members=np.zeros(size, np.int64),
        starts=np.zeros(count + 1, np.int64),
        rivals=np.zeros(count, np.int64),
        totals=np.zeros(size),
        best_centres=centres,
        best_cluster_of=cluster_of,
        best_rank=np.full(2, math.inf),
    )


@step
def squared_distance(customers: MedianData, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        gap = customers.points[np.uint64(one), axis] - customers.points[np.uint64(other), axis]
        total += gap * gap
    return total


@step
def distance_between(customers: MedianData, one: int, other: int) -> float:
    return math.sqrt(squared_distance(customers, one, other))
