"""Travelling salesman tours, for which the thesis calls LKH."""

from collections.abc import Callable

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.kernels.network import GranularNetwork
from depotwise_solver.published.shared.lin_kernighan import lin_kernighan

_KICKS_PER_CUSTOMER = 2
_MOST_WORK = 4e6
"""Kicks x customers squared, which is what the search after a kick costs."""


def giant_tour(env: Environment) -> Ints:
    """All customers, by chained Lin-Kernighan: a double bridge and a search, kept unless it loses."""
    network, count = env.network, env.customers
    best = _optimised(network, _nearest_neighbour_tour(network.cost[:count, :count]))
    least = _length(network, best)
    for _ in range(env.shortened(min(_KICKS_PER_CUSTOMER * count, _MOST_WORK / count**2))):
        if not env.has_time() or count < 4:
            break
        tour = np.roll(best, env.rng.integers(count))
        first, second, third, fourth = np.split(tour, np.sort(env.rng.integers(1, count, 3)))
        tour = _optimised(network, np.concatenate([first, fourth, third, second]))
        if (length := _length(network, tour)) <= least:
            best, least = tour, length
    return best


def cluster_tours(
    network: GranularNetwork, cluster: Ints, has_time: Callable[[], bool]
) -> tuple[Ints, Floats]:
    """By depot, the order in which it visits the cluster, and the cost of that route.

    Depots for which there is no time keep the cluster's own order.
    """
    tours = np.empty((len(network.vehicles), len(cluster) + 1), np.int64)
    tours[:, 0], tours[:, 1:] = len(network.demand) + np.arange(len(tours)), cluster
    for tour in tours:
        if not has_time():
            break
        _optimised(network, tour)
    return tours[:, 1:], network.cost[tours, np.roll(tours, 1, axis=1)].sum(axis=1)


def _optimised(network: GranularNetwork, tour: Ints) -> Ints:
    lin_kernighan(network.cost, tour, np.empty_like(tour), network.least_gain)
    return tour


def _length(network: GranularNetwork, tour: Ints) -> float:
    return float(network.cost[tour, np.roll(tour, 1)].sum())


def _nearest_neighbour_tour(cost: Floats) -> Ints:
    tour, visited = np.zeros(len(cost), np.int64), np.zeros(len(cost))
    for index in range(1, len(cost)):
        visited[tour[index - 1]] = np.inf
        tour[index] = (cost[tour[index - 1]] + visited).argmin()
    return tour
