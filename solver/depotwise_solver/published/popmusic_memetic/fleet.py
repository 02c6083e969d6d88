"""Divides the vehicles among subproblems, so that two which are solved at the same time never share one."""

from collections.abc import Sequence

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.region import Region


class VehiclePool:
    """A region's vehicles. Arrays of vehicles hold the node of each one's depot."""

    def __init__(self, region: Region) -> None:
        self._depots = region.sites[region.fleet.vehicles[region.sites] > 0]
        self._vehicles = np.minimum(region.fleet.vehicles[self._depots], region.size).astype(np.int64)
        self.size = min(int(self._vehicles.sum()), region.size)
        """No solution needs more vehicles than there are customers."""
        costs = region.places.take(self._depots).matrix(region.places.take(np.arange(region.size))).T
        ranks = costs.argsort(axis=1, kind="stable").argsort(axis=1)
        self._appeal = 1 / (1.0 + ranks) ** 3

    def divide(self, clusters: Sequence[Ints]) -> list[Ints]:
        """Give each cluster of customers a vehicle, and share the rest in proportion to the customers."""
        return self.deal(clusters, 1 + _shares(self.size - len(clusters), clusters), np.empty(0, np.int32))

    def divide_idle(self, clusters: Sequence[RouteSet]) -> tuple[Ints, ...]:
        """Leave each cluster of routes its vehicles, and share the rest likewise."""
        customers = [cluster.customers for cluster in clusters]
        busy = np.concatenate([cluster.depots for cluster in clusters])
        spare = self.deal(customers, _shares(self.size - len(busy), customers), busy)
        return tuple(np.append(cluster.depots, more) for cluster, more in zip(clusters, spare, strict=True))

    def deal(self, clusters: Sequence[Ints], wanted: Ints, busy: Ints) -> list[Ints]:
        """Give each cluster its `wanted` idle vehicles, in turns, mostly from depots near its customers."""
        idle = self._vehicles - np.bincount(self._depots.searchsorted(busy), minlength=len(self._depots))
        appeal = np.array([self._appeal[customers].sum(axis=0) for customers in clusters])
        dealt = np.zeros(appeal.shape, np.int64)
        turns = (cluster for turn in range(wanted.max()) for cluster in np.flatnonzero(wanted > turn))
        for cluster, _ in zip(turns, range(idle.sum()), strict=False):
            depot = (appeal[cluster] / (1 + dealt[cluster]) * (idle > 0)).argmax()
            dealt[cluster, depot] += 1
            idle[depot] -= 1
        return [np.repeat(self._depots, counts) for counts in dealt]


def _shares(vehicles: int, clusters: Sequence[Ints]) -> Ints:
    customers = np.cumsum([0, *map(len, clusters)])
    return np.diff(vehicles * customers // customers[-1])
