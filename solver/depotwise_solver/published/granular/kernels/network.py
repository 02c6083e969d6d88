"""The fixed data of a search, dense. Its nodes are the customers, followed by the depots."""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.problem import TIME_TOLERANCE, Problem
from depotwise_solver.published.shared import network as guided
from depotwise_solver.travel.problems import customer_places, site_places


class Network(NamedTuple):
    cost: Floats
    """By pair of nodes. An edge between a depot and a customer bears half of the route cost."""
    demand: Floats
    service_time: Floats
    depot_capacity: Floats
    vehicles: Floats
    """By depot. A move starts a new route only at a depot that runs fewer."""
    opening_cost: Floats
    vehicle_capacity: float
    max_duration: float
    route_cost: float
    least_gain: float
    """A smaller gain may be a rounding error."""


def make_network(problem: Problem) -> Network:
    customers, depots = problem.customers, problem.depots
    untimed = guided.make_network(
        customer_places(problem),
        customers.demand,
        site_places(problem),
        depots.capacity,
        problem.vehicle_capacity,
        problem.route_cost,
        neighbours=0,
    )
    return Network(
        cost=untimed.cost,
        demand=untimed.demand,
        service_time=np.array(customers.service_time, np.float64),
        depot_capacity=untimed.depot_capacity,
        vehicles=np.array(depots.vehicles, np.float64),
        opening_cost=np.array(depots.cost_to_open, np.float64),
        vehicle_capacity=untimed.vehicle_capacity,
        max_duration=problem.max_duration + TIME_TOLERANCE / 2,
        route_cost=float(problem.route_cost),
        least_gain=untimed.least_gain,
    )


def part_of(network: Network, depots: Ints, customers: Ints) -> Network:
    """The routing of some customers from some depots, each free and with room for them all."""
    nodes = np.append(customers, len(network.demand) + depots)
    return network._replace(
        cost=network.cost[np.ix_(nodes, nodes)],
        demand=network.demand[customers],
        service_time=network.service_time[customers],
        depot_capacity=np.full(len(depots), np.inf),
        vehicles=network.vehicles[depots],
        opening_cost=np.zeros(len(depots)),
    )


def within_reach(network: Network) -> Flags:
    """By customer and depot, whether a trip to that customer alone keeps the longest duration (phi <= D)."""
    count = len(network.demand)
    return 2 * network.cost[:count, count:] + network.service_time[:, None] <= network.max_duration
