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

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.problem import LOAD_TOLERANCE

_ALLOCATIONS_PER_SLICE = 50_000


class Schedule(NamedTuple):
    """How long to search. The defaults are the paper's."""

    iterations: int = 150
    step_decay: float = 0.99
    starts: int = 5


_PAPERS_SCHEDULE = Schedule()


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


class _Customers(NamedTuple):
    points: Floats
    """Rows of (x, y, z)."""
    demand: Floats
    weight: Floats
    """The demand over its mean, so that a penalty is a distance whatever the unit of demand."""
    target: float
    capacity: float


class _Search(NamedTuple):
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


def capacitated_p_median(
    points: Floats,
    demand: Floats,
    count: int,
    target: float,
    capacity: float,
    rng: np.random.Generator,
    schedule: Schedule = _PAPERS_SCHEDULE,
    keep_going: Callable[[], bool] = lambda: True,
) -> Clusters:
    """Group points of the plane or of space into `count` clusters, at most one for each point.

    Loads are steered towards `target`. The best clusters have the fewest loads above `capacity`, which need
    not be none, and then the least distance. Once `keep_going` says no, the best so far are returned.
    """
    customers = _make_customers(points, demand, target, capacity)
    found = [_from_random_centres(customers, count, rng, schedule, keep_going)]
    while len(found) < schedule.starts and keep_going():
        found.append(_from_random_centres(customers, count, rng, schedule, keep_going))
    best = min(found, key=lambda clusters: clusters.rank)
    if not best.overloaded:
        return best
    search = _make_search(best.centres, best.cluster_of)
    _relieve(customers, search)
    return _best_of(search)


def _make_customers(points: Floats, demand: Floats, target: float, capacity: float) -> _Customers:
    in_space = np.zeros((len(points), 3))
    in_space[:, : points.shape[1]] = points
    demand = np.array(demand, np.float64)
    weight = demand / (demand.mean() or 1.0)
    return _Customers(in_space, demand, weight, float(target), capacity * (1 + LOAD_TOLERANCE / 2))


def _make_search(centres: Ints, cluster_of: Ints) -> _Search:
    count, size = len(centres), len(cluster_of)
    return _Search(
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


def _best_of(search: _Search) -> Clusters:
    overloaded, distance = search.best_rank.tolist()
    return Clusters(search.best_centres, search.best_cluster_of, int(overloaded), distance)


def _from_random_centres(
    customers: _Customers,
    count: int,
    rng: np.random.Generator,
    schedule: Schedule,
    keep_going: Callable[[], bool],
) -> Clusters:
    size = len(customers.demand)
    order = rng.permutation(size)
    # A tie leaves a customer where it is, so dealing them out shares a crowded point between its centres.
    search = _make_search(order[:count].copy(), np.argsort(order) % count)
    done = 0
    while done < schedule.iterations:
        has_time = keep_going()
        end = min(done + (math.ceil(_ALLOCATIONS_PER_SLICE / size) if has_time else 1), schedule.iterations)
        if _iterate(customers, search, done, end, schedule.step_decay) or not has_time:
            break
        done = end
    return _best_of(search)


@hot_kernel
def _iterate(customers: _Customers, search: _Search, first: int, end: int, step_decay: float) -> bool:
    """Run these iterations, and return whether all later ones would repeat the last."""
    _group(customers, search)
    for iteration in range(first, end):
        moved = _allocate(customers, search)
        _group(customers, search)
        _place_centres(customers, search)
        distance = _keep_if_best(customers, search)
        step_length = step_decay ** (iteration + 1) * distance / len(customers.demand) / customers.target
        if not _adjust_penalties(customers, search, step_length) and not moved:
            return True
    return False


@hot_kernel
def _allocate(customers: _Customers, search: _Search) -> bool:
    """Give each customer to its closest centre, penalty included, and return whether any moved."""
    moved = False
    for cluster in range(len(search.centres)):
        rivals = _list_rivals(customers, search, cluster)
        for customer in search.members[search.starts[cluster] : search.starts[cluster + 1]]:
            if customer == search.centres[cluster]:
                continue
            weight, best = customers.weight[customer], cluster
            least = _distance(customers, customer, search.centres[cluster]) + search.penalty[cluster] * weight
            for rival in search.rivals[:rivals]:
                cost = _distance(customers, customer, search.centres[rival]) + search.penalty[rival] * weight
                if cost < least:
                    best, least = rival, cost
            if best != cluster:
                search.cluster_of[customer] = best
                search.changed[cluster] = search.changed[best] = moved = True
    return moved


@step
def _list_rivals(customers: _Customers, search: _Search, cluster: int) -> int:
    """List the centres that the triangle inequality allows to win a customer of this cluster."""
    radius = heaviest = 0.0
    for customer in search.members[search.starts[cluster] : search.starts[cluster + 1]]:
        radius, heaviest = max(radius, search.distance[customer]), max(heaviest, customers.weight[customer])
    count = 0
    for rival in range(len(search.centres)):
        reach = 2 * radius + max(search.penalty[cluster] - search.penalty[rival], 0.0) * heaviest
        search.rivals[count] = rival
        gap = _squared_distance(customers, search.centres[cluster], search.centres[rival])
        count += (gap < reach * reach) & (rival != cluster)
    return count


@hot_kernel
def _group(customers: _Customers, search: _Search) -> None:
    """Sort the customers by cluster, and add up the loads."""
    count = len(search.centres)
    for cluster in range(count):
        search.starts[cluster], search.load[cluster] = 0, 0.0
    search.starts[count] = 0
    for customer in range(len(search.cluster_of)):
        search.starts[search.cluster_of[customer]] += 1
        search.load[search.cluster_of[customer]] += customers.demand[customer]
    for cluster in range(count):
        search.starts[cluster + 1] += search.starts[cluster]
    for customer in range(len(search.cluster_of)):
        search.starts[search.cluster_of[customer]] -= 1
        search.members[search.starts[search.cluster_of[customer]]] = customer


@hot_kernel
def _place_centres(customers: _Customers, search: _Search) -> None:
    for cluster in range(len(search.centres)):
        if search.changed[cluster]:
            members = search.members[search.starts[cluster] : search.starts[cluster + 1]]
            centre = _median(customers, members, search.totals)
            search.centres[cluster], search.changed[cluster] = centre, False
            for customer in members:
                search.distance[customer] = _distance(customers, customer, centre)


@step
def _median(customers: _Customers, members: Ints, totals: Floats) -> int:
    """The member with the least distance to all the others."""
    for one in range(len(members)):
        total = 0.0
        for other in range(one):
            distance = _distance(customers, members[one], members[other])
            total += distance
            totals[other] += distance
        totals[one] = total
    best = 0
    for one in range(len(members)):
        if totals[one] < totals[best]:
            best = one
    return members[best]


@hot_kernel
def _keep_if_best(customers: _Customers, search: _Search) -> float:
    """Return the distance from all customers to their centres."""
    overloaded = distance = 0.0
    for load in search.load:
        overloaded += load > customers.capacity
    for own in search.distance:
        distance += own
    fewest, least = search.best_rank[0], search.best_rank[1]
    if overloaded < fewest or (overloaded == fewest and distance < least):
        search.best_rank[0], search.best_rank[1] = overloaded, distance
        for cluster in range(len(search.centres)):
            search.best_centres[cluster] = search.centres[cluster]
        for customer in range(len(search.cluster_of)):
            search.best_cluster_of[customer] = search.cluster_of[customer]
    return distance


@step
def _adjust_penalties(customers: _Customers, search: _Search, step_length: float) -> bool:
    adjusted = False
    for cluster in range(len(search.centres)):
        penalty = search.penalty[cluster] + step_length * (search.load[cluster] - customers.target)
        # A target of 0 or infinity gives no number here, and so no penalty.
        penalty = penalty if penalty > 0 else 0.0
        adjusted |= penalty != search.penalty[cluster]
        search.penalty[cluster] = penalty
    return adjusted


@hot_kernel
def _relieve(customers: _Customers, search: _Search) -> None:
    """Move customers of overloaded clusters to their next nearest centre while that has room."""
    _group(customers, search)
    moved = True
    while moved:
        moved = False
        for cluster in range(len(search.centres)):
            while search.load[cluster] > customers.capacity and _shed_one(customers, search, cluster):
                moved = True
    _group(customers, search)
    _place_centres(customers, search)
    _keep_if_best(customers, search)


@step
def _shed_one(customers: _Customers, search: _Search, cluster: int) -> bool:
    """Move the customer with the least detour for each unit of overload that it takes away, if any can."""
    centre, overload = search.centres[cluster], search.load[cluster] - customers.capacity
    chosen, destination, least = -1, -1, np.inf
    for customer in search.members[search.starts[cluster] : search.starts[cluster + 1]]:
        demand = customers.demand[customer]
        if customer == centre or search.cluster_of[customer] != cluster or demand == 0:
            continue
        other, distance = _nearest_other(customers, search, customer)
        price = (distance - _distance(customers, customer, centre)) / min(demand, overload)
        if price < least and search.load[other] + demand <= customers.capacity:
            chosen, destination, least = customer, other, price
    if chosen >= 0:
        search.cluster_of[chosen] = destination
        search.load[cluster] -= customers.demand[chosen]
        search.load[destination] += customers.demand[chosen]
    return chosen >= 0


@step
def _nearest_other(customers: _Customers, search: _Search, customer: int) -> tuple[int, float]:
    nearest, least = 0, np.inf
    for cluster in range(len(search.centres)):
        distance = _distance(customers, customer, search.centres[cluster])
        if distance < least and cluster != search.cluster_of[customer]:
            nearest, least = cluster, distance
    return nearest, least


@step
def _squared_distance(customers: _Customers, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        gap = customers.points[np.uint64(one), axis] - customers.points[np.uint64(other), axis]
        total += gap * gap
    return total


@step
def _distance(customers: _Customers, one: int, other: int) -> float:
    return math.sqrt(_squared_distance(customers, one, other))
