"""Relieves the clusters that the iterations have left overloaded."""

import numpy as np

from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.published.shared.p_median.clusters import group, keep_if_best, place_centres
from depotwise_solver.published.shared.p_median.state import MedianData, MedianSearch, distance_between


@hot_kernel
def relieve(customers: MedianData, search: MedianSearch) -> None:
    """Move customers of overloaded clusters to their next nearest centre while that has room."""
    group(customers, search)
    moved = True
    while moved:
        moved = False
        for cluster in range(len(search.centres)):
            while search.load[cluster] > customers.capacity and _shed_one(customers, search, cluster):
                moved = True
    group(customers, search)
    place_centres(customers, search)
    keep_if_best(customers, search)


@step
def _shed_one(customers: MedianData, search: MedianSearch, cluster: int) -> bool:
    """Move the customer with the least detour for each unit of overload that it takes away, if any can."""
    centre, overload = search.centres[cluster], search.load[cluster] - customers.capacity
    chosen, destination, least = -1, -1, np.inf
    for customer in search.members[search.starts[cluster] : search.starts[cluster + 1]]:
        demand = customers.demand[customer]
        if customer == centre or search.cluster_of[customer] != cluster or demand == 0:
            continue
        other, distance = _nearest_other(customers, search, customer)
        price = (distance - distance_between(customers, customer, centre)) / min(demand, overload)
        if price < least and search.load[other] + demand <= customers.capacity:
            chosen, destination, least = customer, other, price
    if chosen >= 0:
        search.cluster_of[chosen] = destination
        search.load[cluster] -= customers.demand[chosen]
        search.load[destination] += customers.demand[chosen]
    return chosen >= 0


@step
def _nearest_other(customers: MedianData, search: MedianSearch, customer: int) -> tuple[int, float]:
    nearest, least = 0, np.inf
    for cluster in range(len(search.centres)):
        distance = distance_between(customers, customer, search.centres[cluster])
        if distance < least and cluster != search.cluster_of[customer]:
            nearest, least = cluster, distance
    return nearest, least
