"""A problem as arrays for kernels, with a full cost matrix. Its nodes are the customers, then the depots."""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.tolerances import LOAD_TOLERANCE
from depotwise_solver.travel.places import Places

_NEAR_DEPOTS = 3
# Half, because a final check adds the same loads in another order.
_ALLOWANCE = 1 + LOAD_TOLERANCE / 2


class Network(NamedTuple):
    cost: Floats
    """By pair of nodes. An edge between a depot and a customer bears half of the route cost."""
    points: Floats
    demand: Floats
    near_customers: Ints
    near_depots: Ints
    """By customer, the depots (counted from 0) where a move may start a new route."""
    vehicle_capacity: float
    depot_capacity: Floats
    least_gain: float
    """A smaller gain may be a rounding error."""


def make_network(
    customers: Places,
    demand: Floats,
    depots: Places,
    depot_capacity: Floats,
    vehicle_capacity: float,
    route_cost: float,
    neighbours: int,
) -> Network:
    count = len(customers)
    nodes = customers.followed_by(depots)
    cost = nodes.matrix(nodes)
    cost[:count, count:] += route_cost / 2
    cost[count:, :count] += route_cost / 2
    return Network(
        cost=cost,
        points=np.array(nodes.points, np.float64, order="C"),
        demand=np.array(demand, np.float64),
        near_customers=_nearest_others(cost[:count, :count], min(neighbours, count - 1)),
        near_depots=_cheapest_columns(cost[:count, count:], _NEAR_DEPOTS),
        vehicle_capacity=float(vehicle_capacity) * _ALLOWANCE,
        depot_capacity=np.array(depot_capacity, np.float64) * _ALLOWANCE,
        least_gain=1e-10 * float(cost.max()),
    )


def _nearest_others(cost: Floats, count: int) -> Ints:
    if count == 0:
        return np.empty((len(cost), 0), np.int64)
    cost = cost.copy()
    np.fill_diagonal(cost, np.inf)
    return _cheapest_columns(cost, count)


def _cheapest_columns(cost: Floats, count: int) -> Ints:
    return np.argsort(cost, axis=1, kind="stable")[:, :count].copy()
