"""Brings a search's members, centres and best clusters up to date, after customers have moved."""

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.published.shared.p_median.state import MedianData, MedianSearch, distance_between


@hot_kernel
def group(customers: MedianData, search: MedianSearch) -> None:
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
def place_centres(customers: MedianData, search: MedianSearch) -> None:
    for cluster in range(len(search.centres)):
        if search.changed[cluster]:
            members = search.members[search.starts[cluster] : search.starts[cluster + 1]]
            centre = _median(customers, members, search.totals)
            search.centres[cluster], search.changed[cluster] = centre, False
            for customer in members:
                search.distance[customer] = distance_between(customers, customer, centre)


@step
def _median(customers: MedianData, members: Ints, totals: Floats) -> int:
    """The member with the least distance to all the others."""
    for one in range(len(members)):
        total = 0.0
        for other in range(one):
            distance = distance_between(customers, members[one], members[other])
            total += distance
            totals[other] += distance
        totals[one] = total
    best = 0
    for one in range(len(members)):
        if totals[one] < totals[best]:
            best = one
    return members[best]


@hot_kernel
def keep_if_best(customers: MedianData, search: MedianSearch) -> float:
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
