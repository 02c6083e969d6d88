"""A problem as arrays for kernels, and the limit on durations. Nodes are the customers, then the depots."""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.compiling import step
from depotwise_solver.model.problem import Problem
from depotwise_solver.published.shared import network as shared
from depotwise_solver.tolerances import TIME_TOLERANCE
from depotwise_solver.travel.problems import customer_places, site_places


class GranularNetwork(NamedTuple):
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

    def time_left(self, spent: float) -> float:
        return self.max_duration - spent

    def overtimes(self, durations: Floats) -> Floats:
        return np.maximum(durations - self.max_duration, 0)


@step
def overtime(network: GranularNetwork, duration: float) -> float:
    return duration - network.max_duration if duration > network.max_duration else 0.0


@step
def limits_durations(network: GranularNetwork) -> bool:
    return network.max_duration < np.inf


def make_network(problem: Problem) -> GranularNetwork:
    customers, depots = problem.customers, problem.depots
    untimed = shared.make_network(
        customer_places(problem),
        customers.demand,
        site_places(problem),
        depots.capacity,
        problem.vehicle_capacity,
        problem.route_cost,
        neighbours=0,
    )
    return GranularNetwork(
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


def part_of(network: GranularNetwork, depots: Ints, customers: Ints) -> GranularNetwork:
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


def within_reach(network: GranularNetwork) -> Flags:
    """By customer and depot, whether a trip to that customer alone keeps the longest duration (phi <= D)."""
    count = len(network.demand)
    return network.overtimes(2 * network.cost[:count, count:] + network.service_time[:, None]) == 0
