"""The iterations: allocate the customers, place the centres, and adjust the penalties."""

from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.published.shared.p_median.clusters import group, keep_if_best, place_centres
from depotwise_solver.published.shared.p_median.state import (
    MedianData,
    MedianSearch,
    distance_between,
    squared_distance,
)


@hot_kernel
def iterate(customers: MedianData, search: MedianSearch, first: int, end: int, step_decay: float) -> bool:
    """Run these iterations, and return whether all later ones would repeat the last."""
    group(customers, search)
    for iteration in range(first, end):
        moved = _allocate(customers, search)
        group(customers, search)
        place_centres(customers, search)
        distance = keep_if_best(customers, search)
        step_length = step_decay ** (iteration + 1) * distance / len(customers.demand) / customers.target
        if not _adjust_penalties(customers, search, step_length) and not moved:
            return True
    return False


@hot_kernel
def _allocate(customers: MedianData, search: MedianSearch) -> bool:
    """Give each customer to its closest centre, penalty included, and return whether any moved."""
    moved = False
    for cluster in range(len(search.centres)):
        rivals = _list_rivals(customers, search, cluster)
        for customer in search.members[search.starts[cluster] : search.starts[cluster + 1]]:
            if customer == search.centres[cluster]:
                continue
            weight, best = customers.weight[customer], cluster
            least = (
                distance_between(customers, customer, search.centres[cluster])
                + search.penalty[cluster] * weight
            )
            for rival in search.rivals[:rivals]:
                cost = (
                    distance_between(customers, customer, search.centres[rival])
                    + search.penalty[rival] * weight
                )
                if cost < least:
                    best, least = rival, cost
            if best != cluster:
                search.cluster_of[customer] = best
                search.changed[cluster] = search.changed[best] = moved = True
    return moved


@step
def _list_rivals(customers: MedianData, search: MedianSearch, cluster: int) -> int:
    """List the centres that the triangle inequality allows to win a customer of this cluster."""
    radius = heaviest = 0.0
    for customer in search.members[search.starts[cluster] : search.starts[cluster + 1]]:
        radius, heaviest = max(radius, search.distance[customer]), max(heaviest, customers.weight[customer])
    count = 0
    for rival in range(len(search.centres)):
        reach = 2 * radius + max(search.penalty[cluster] - search.penalty[rival], 0.0) * heaviest
        search.rivals[count] = rival
        gap = squared_distance(customers, search.centres[cluster], search.centres[rival])
        count += (gap < reach * reach) & (rival != cluster)
    return count


@step
def _adjust_penalties(customers: MedianData, search: MedianSearch, step_length: float) -> bool:
    adjusted = False
    for cluster in range(len(search.centres)):
        penalty = search.penalty[cluster] + step_length * (search.load[cluster] - customers.target)
        # A target of 0 or infinity gives no number here, and so no penalty.
        penalty = penalty if penalty > 0 else 0.0
        adjusted |= penalty != search.penalty[cluster]
        search.penalty[cluster] = penalty
    return adjusted
