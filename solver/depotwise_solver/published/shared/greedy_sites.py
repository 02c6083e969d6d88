"""Chooses depots in milliseconds, for when a time limit has cut short a method's own way of choosing them."""

import heapq

import numpy as np

from depotwise_solver.arrays import Floats, Ints


def greedy_sites(cost: Floats, opening_cost: Floats) -> Ints:
    """The add heuristic: open the site that saves most, until none saves its cost.

    `cost` is by client and site. Sites that are free are open from the start.
    """
    return sites_with_room(cost, opening_cost, np.zeros(len(cost)), np.full(len(opening_cost), np.inf))


def sites_with_room(cost: Floats, opening_cost: Floats, load: Floats, capacity: Floats) -> Ints:
    """Like `greedy_sites`, but go on until the loads fit in any order, or all sites are open."""
    is_open, room = opening_cost == 0, np.maximum(capacity - load.max(), 0)
    if not is_open.any():
        is_open[(cost.sum(axis=0) + opening_cost).argmin()] = True
    least = cost[:, is_open].min(axis=1)
    # A site saves less with each other that opens, so only the head of the heap needs a fresh value.
    heap = [(-np.inf, site) for site in np.flatnonzero(~is_open).tolist()]
    while heap:
        _, site = heapq.heappop(heap)
        change = opening_cost[site] - np.maximum(least - cost[:, site], 0).sum()
        if heap and change > heap[0][0]:
            heapq.heappush(heap, (change, site))
        elif change >= 0 and 0 < room[is_open].sum() >= load.sum():
            break
        else:
            is_open[site], least = True, np.minimum(least, cost[:, site])
    return np.flatnonzero(is_open)
