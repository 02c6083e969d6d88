"""Cuts the giant tour into clusters that one vehicle can serve (sections 2.3.1 and 4.2)."""

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.published.granular.kernels.network import GranularNetwork

Cluster = tuple[int, ...]


def cut_tour(network: GranularNetwork, tour: Ints, duration_margin: float) -> list[Cluster]:
    """Fill one cluster after another along the tour. Join the lightest while they outnumber the vehicles."""
    count = len(tour)
    longest = network.time_left(duration_margin * network.cost[:count, count:].min())
    demand, service = network.demand[tour].tolist(), network.service_time[tour].tolist()
    legs = network.cost[np.roll(tour, 1), tour].tolist()
    starts, load, duration = [0], demand[0], service[0]
    for index in range(1, count):
        load, duration = load + demand[index], duration + legs[index] + service[index]
        if load > network.vehicle_capacity or duration > longest:
            starts.append(index)
            load, duration = demand[index], service[index]
    while len(starts) > max(network.vehicles.sum(), 1):
        loads = np.add.reduceat(demand, starts)
        del starts[(loads[:-1] + loads[1:]).argmin() + 1]
    visits = tour.tolist()
    return [tuple(visits[start:end]) for start, end in zip(starts, [*starts[1:], count], strict=True)]
