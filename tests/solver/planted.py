"""Problems that are hard to solve at all, each built around routes that are known to keep every rule."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from depotwise_solver.model.problem import Customers, Depots, Metric, Problem


def exact_fit(routes, stops, depots=1, seed=0, limit="vehicles", capacity=100):
    """The demand fills the vehicles to the last unit, or the depots if their `capacity` is the limit."""
    rng = np.random.default_rng(seed)
    cuts = np.sort([rng.choice(capacity - 1, stops - 1, replace=False) + 1 for _ in range(routes)])
    demand = rng.permutation(np.diff(cuts, prepend=0, append=capacity).ravel())
    sent = np.bincount(np.arange(routes) % depots)
    limits = {"vehicles": sent} if limit == "vehicles" else {"capacity": sent * capacity}
    return Problem(
        customers=Customers(coordinates=rng.random((len(demand), 2)) * 100, demand=demand),
        depots=Depots(coordinates=rng.random((depots, 2)) * 100, opening_cost=50, **limits),
        vehicle_capacity=capacity,
    )


def sparse_roads(customers, forbidden, depots=2, stops=6, seed=0, spare_vehicles=math.inf):
    """A share of the pairs is forbidden, at random. Vehicles have a tenth more room than the routes need."""
    rng = np.random.default_rng(seed)
    points, demand = rng.random((customers + depots, 2)) * 100, rng.integers(1, 10, customers)
    distances = cdist(points, points)
    allowed = rng.random(distances.shape) >= forbidden
    routes = np.array_split(rng.permutation(customers), max(customers // stops, 1))
    homes = np.arange(len(routes)) % depots
    for home, route in zip(customers + homes, routes, strict=True):
        allowed[np.append(home, route), np.append(route, home)] = True
    vehicles = np.bincount(homes, minlength=depots) + spare_vehicles
    return Problem(
        customers=Customers(coordinates=None, demand=demand),
        depots=Depots(coordinates=None, opening_cost=np.full(depots, 100), vehicles=vehicles),
        vehicle_capacity=math.ceil(1.1 * max(demand[route].sum() for route in routes)),
        metric=Metric.MATRIX,
        distances=np.where(allowed | np.eye(len(points), dtype=bool), distances, math.inf),
    )
