"""Lists the many location options that a race needs, where depots' capacities may bind.

A unit of demand is taken to cost `weight` x its round trip from its depot / the vehicle capacity.
"""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.auto.location.facility.cost_table import make_table
from depotwise_solver.auto.location.facility.relaxation import Relaxation, SiteLimits, progress
from depotwise_solver.construction.transport import transport
from depotwise_solver.plans.protocol import Context
from depotwise_solver.regions.nearness import ways, with_surcharge
from depotwise_solver.regions.region import Region

_RELAXATION_STEPS = 400
_NEIGHBOURS_KEPT = 100


class BestFirstSearch:
    """An option is a flag for each of the region's sites. Those that are open anyway are in every option."""

    def __init__(self, region: Region, weight: float) -> None:
        self.sites = sites = region.sites
        self._limits = limits = SiteLimits(region, sites, region.depots.opening_cost[sites])
        self._cost = 2 * weight * with_surcharge(ways(region, sites)) / region.vehicle_capacity
        # Unserved demand has a price, so that the search can cross options that are too small.
        self._shortage_cost = self._cost.max() + 2 * float(np.median(limits.cost_of_capacity))

    def best_options(self, count: int, evaluations: int, context: Context) -> list[Ints]:
        """Up to `count` options that hold the demand, as nodes, cheapest first. There is at least one."""
        limits = self._limits
        if limits.fixed.all():
            return [self.sites]
        table = make_table(self._cost * limits.demand[:, None], limits.opening_cost)
        shares = Relaxation(table, limits).shares(progress(_RELAXATION_STEPS, context.seconds_left()))
        first, leanest = (limits.rounded(shares, count) for count in (round(shares[~limits.fixed].sum()), 0))
        found = [
            (cost, option)
            for cost, option in self._explore([first, leanest], evaluations, context)
            if limits.holds(option)
        ]
        found.sort(key=lambda pair: pair[0])
        return [self.sites[option] for _, option in found[:count]] or [self.sites[first]]

    def _explore(
        self, starts: list[Flags], evaluations: int, context: Context
    ) -> Iterator[tuple[float, Flags]]:
        """Best-first search. An option waits under a lower bound, and is costed only when its turn comes."""
        seen = {start.tobytes() for start in starts}
        waiting: list[tuple[float, bytes, Floats | None]] = [(-math.inf, key, None) for key in sorted(seen)]
        while waiting and evaluations > 0 and context.seconds_left() > 0:
            _, key, prices = heapq.heappop(waiting)
            option = np.frombuffer(key, np.bool_)
            if prices is None:
                evaluations -= 1
                cost, prices = self._evaluate(option)
                heapq.heappush(waiting, (cost, key, prices))
                yield cost, option
                continue
            for bound, neighbour in self._neighbours(option, prices):
                if neighbour not in seen:
                    seen.add(neighbour)
                    heapq.heappush(waiting, (bound, neighbour, None))

    def _evaluate(self, option: Flags) -> tuple[float, Floats]:
        limits = self._limits
        cost = np.column_stack([self._cost[:, option], np.full(len(self._cost), self._shortage_cost)])
        flow, prices = transport(cost, limits.demand, np.append(limits.capacity[option], np.inf))
        return float(limits.opening_cost[option].sum() + (flow * cost).sum()), prices[:-1]

    def _neighbours(self, option: Flags, prices: Floats) -> Iterator[tuple[float, bytes]]:
        """The options with one site closed, opened or both, and bounds on their cost from the prices."""
        limits, inside, outside = self._limits, np.flatnonzero(option), np.flatnonzero(~option)
        priced = np.column_stack(
            [self._cost[:, inside] + prices, np.full((len(self._cost), 2), self._shortage_cost)]
        )
        nearest = priced.argmin(axis=1)
        first, second = np.partition(priced, 1, axis=1)[:, :2].T
        # The last column opens nothing, and the last row closes nothing.
        offers = np.column_stack([self._cost[:, outside], np.full(len(first), np.inf)])
        kept = np.minimum(offers, first[:, None])
        losses = np.zeros((len(inside) + 2, len(outside) + 1))
        np.add.at(losses, nearest, limits.demand[:, None] * (np.minimum(offers, second[:, None]) - kept))
        losses[len(inside)] = 0
        net_cost = limits.opening_cost[inside] - prices * limits.capacity[inside]
        bounds = net_cost.sum() + limits.demand @ kept + np.append(limits.opening_cost[outside], 0)
        bounds = bounds + losses[:-1] - np.append(net_cost, 0)[:, None]

        capacity = limits.capacity[inside].sum() + np.append(limits.capacity[outside], 0)
        capacity = capacity - np.append(limits.capacity[inside], 0)[:, None]
        opening = limits.opening_cost[inside].sum() + np.append(limits.opening_cost[outside], 0)
        opening = opening - np.append(limits.opening_cost[inside], 0)[:, None]
        shortage = np.maximum(limits.needed - capacity, 0)
        bounds = np.maximum(
            bounds,
            opening
            + shortage * (self._shortage_cost - self._cost.min(axis=1).max())
            + limits.demand @ self._cost.min(axis=1),
        )

        bounds[:-1][limits.fixed[inside]] = np.inf
        if (option & ~limits.fixed).sum() >= limits.cap:
            bounds[-1] = np.inf
        if len(inside) == 1:
            bounds[0, -1] = np.inf
        for cell in np.argsort(bounds, axis=None, kind="stable")[:_NEIGHBOURS_KEPT]:
            closed, opened = divmod(int(cell), bounds.shape[1])
            if bounds[closed, opened] < np.inf:
                neighbour = option.copy()
                neighbour[inside[closed : closed + 1]], neighbour[outside[opened : opened + 1]] = False, True
                yield float(bounds[closed, opened]), neighbour.tobytes()
