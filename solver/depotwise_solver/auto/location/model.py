"""A facility-location model that stands in for routing, to find the location options worth racing.

A unit of demand is taken to cost `weight` x its round trip from its depot / the vehicle capacity.
"""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.auto.location.site_bids import bid
from depotwise_solver.construction.transport import transport
from depotwise_solver.plans.protocol import Context
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_RELAXATION_STEPS = 400
_NEIGHBOURS_KEPT = 100


class LocationModel:
    """An option is a flag for each of the region's sites. Those that are open anyway are in every option."""

    def __init__(self, region: Region, weight: float) -> None:
        self.sites = sites = region.sites
        distance = region.distances_to(sites)
        self._demand = np.maximum(region.demand, 1e-9 * region.vehicle_capacity)
        self._needed = region.demand.sum() / (1 + SEARCH_TOLERANCE)
        self._cost = 2 * weight * distance / region.vehicle_capacity
        self._opening_cost = region.depots.opening_cost[sites]
        self._capacity = np.minimum(region.usable_capacity[sites], self._demand.sum())
        self._fixed = region.depots.open_anyway[sites]
        self._max_depots = region.depots.cap
        self._cost_of_capacity = self._opening_cost / np.maximum(self._capacity, self._demand.min())
        # Unserved demand has a price, so that the search can cross options that are too small.
        self._shortage_cost = self._cost.max() + 2 * float(np.median(self._cost_of_capacity))

    def best_options(self, count: int, evaluations: int, context: Context) -> list[Ints]:
        """Up to `count` options that hold the demand, as nodes, cheapest first. There is at least one."""
        if self._fixed.all():
            return [self.sites]
        shares = self._relaxed_shares(context)
        first, leanest = self._rounded(shares, round(shares[~self._fixed].sum())), self._rounded(shares, 0)
        found = [
            (cost, option)
            for cost, option in self._explore([first, leanest], evaluations, context)
            if self._holds(option)
        ]
        found.sort(key=lambda pair: pair[0])
        return [self.sites[option] for _, option in found[:count]] or [self.sites[first]]

    def _holds(self, option: Flags) -> bool:
        return bool(self._capacity[option].sum() >= self._needed)

    def _relaxed_shares(self, context: Context) -> Floats:
        """How often each site opens in the Lagrangian relaxation of "every customer is served once".

        In the second half, a site that opens often gets cheaper, which drives the shares to 0 or 1.
        """
        cost = np.ascontiguousarray(self._cost.T)
        cover = self._cheapest_cover(self._opening_cost)
        going_rate = self._cost_of_capacity[cover].max()
        pay = (self._cost + np.maximum(self._cost_of_capacity, going_rate)).min(axis=1)
        first_step = 0.3 * (self._cost[:, cover].min(axis=1).mean() + 0.1 * self._cost.mean())
        served, earnings, wanted = np.empty_like(cost), np.empty(len(cost)), np.empty(len(pay), np.int64)
        shares, direction = np.zeros(len(cost)), np.zeros(len(pay))
        seconds, progress = context.seconds_left(), 0.0
        while progress < 1:
            bid(cost, self._demand, self._capacity, pay, served, earnings, wanted)
            discount = 0.1 * max(2 * progress - 1, 0) * (2 * shares - 1)
            option = self._cheapest_cover(self._opening_cost * (1 - discount) - earnings)
            shares += 0.03 * (option - shares)
            unserved = 1 - option @ served
            direction += 0.3 * (unserved / max(np.sqrt(np.mean(unserved**2)), 1) - direction)
            pay += first_step * 0.02**progress * direction
            progress += 1 / _RELAXATION_STEPS
            if seconds < math.inf:
                progress = max(progress, 1 - context.seconds_left() / seconds) if seconds > 0 else 1
        return shares

    def _cheapest_cover(self, loss: Floats) -> Flags:
        """The sites that make a profit, then those that lose least by capacity, until that suffices."""
        ranked = np.flatnonzero(~self._fixed)
        ranked = ranked[
            np.argsort(loss[ranked] / np.where(loss < 0, 1, self._capacity + 1e-300)[ranked], kind="stable")
        ]
        return self._filled_up(ranked, int((loss[ranked] < 0).sum()))

    def _filled_up(self, ranked: Ints, count: int) -> Flags:
        """The first `count` of the ranked sites, and as many more as the demand needs and the cap allows."""
        capacity = self._capacity[self._fixed].sum() + np.append(0, np.cumsum(self._capacity[ranked]))
        count = max(count, int(np.searchsorted(capacity, self._needed)), not self._fixed.any())
        option = self._fixed.copy()
        option[ranked[: min(count, self._max_depots)]] = True
        return option

    def _rounded(self, shares: Floats, count: int) -> Flags:
        """Open the `count` sites of the largest shares, then add or exchange some until the demand fits."""
        ranked = np.lexsort((self._cost_of_capacity, -shares))
        ranked = ranked[~self._fixed[ranked]]
        option = self._filled_up(ranked, count)
        while not self._holds(option):
            inside, outside = ranked[option[ranked]], ranked[~option[ranked]]
            if min(len(inside), len(outside)) == 0:
                break
            smallest, largest = (
                inside[self._capacity[inside].argmin()],
                outside[self._capacity[outside].argmax()],
            )
            if self._capacity[largest] <= self._capacity[smallest]:
                break
            option[smallest], option[largest] = False, True
        return option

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
        cost = np.column_stack([self._cost[:, option], np.full(len(self._cost), self._shortage_cost)])
        flow, prices = transport(cost, self._demand, np.append(self._capacity[option], np.inf))
        return float(self._opening_cost[option].sum() + (flow.T * cost).sum()), prices[:-1]

    def _neighbours(self, option: Flags, prices: Floats) -> Iterator[tuple[float, bytes]]:
        """The options with one site closed, opened or both, and bounds on their cost from the prices."""
        inside, outside = np.flatnonzero(option), np.flatnonzero(~option)
        priced = np.column_stack(
            [self._cost[:, inside] + prices, np.full((len(self._cost), 2), self._shortage_cost)]
        )
        nearest = priced.argmin(axis=1)
        first, second = np.partition(priced, 1, axis=1)[:, :2].T
        # The last column opens nothing, and the last row closes nothing.
        offers = np.column_stack([self._cost[:, outside], np.full(len(first), np.inf)])
        kept = np.minimum(offers, first[:, None])
        losses = np.zeros((len(inside) + 2, len(outside) + 1))
        np.add.at(losses, nearest, self._demand[:, None] * (np.minimum(offers, second[:, None]) - kept))
        losses[len(inside)] = 0
        net_cost = self._opening_cost[inside] - prices * self._capacity[inside]
        bounds = net_cost.sum() + self._demand @ kept + np.append(self._opening_cost[outside], 0)
        bounds = bounds + losses[:-1] - np.append(net_cost, 0)[:, None]

        capacity = self._capacity[inside].sum() + np.append(self._capacity[outside], 0)
        capacity = capacity - np.append(self._capacity[inside], 0)[:, None]
        opening = self._opening_cost[inside].sum() + np.append(self._opening_cost[outside], 0)
        opening = opening - np.append(self._opening_cost[inside], 0)[:, None]
        shortage = np.maximum(self._needed - capacity, 0)
        bounds = np.maximum(
            bounds,
            opening
            + shortage * (self._shortage_cost - self._cost.min(axis=1).max())
            + self._demand @ self._cost.min(axis=1),
        )

        bounds[:-1][self._fixed[inside]] = np.inf
        if (option & ~self._fixed).sum() >= self._max_depots:
            bounds[-1] = np.inf
        if len(inside) == 1:
            bounds[0, -1] = np.inf
        for cell in np.argsort(bounds, axis=None, kind="stable")[:_NEIGHBOURS_KEPT]:
            closed, opened = divmod(int(cell), bounds.shape[1])
            if bounds[closed, opened] < np.inf:
                neighbour = option.copy()
                neighbour[inside[closed : closed + 1]], neighbour[outside[opened : opened + 1]] = False, True
                yield float(bounds[closed, opened]), neighbour.tobytes()
