"""The Lagrangian relaxation of capacitated facility location: "every point is served once" becomes a price.

Each point offers to pay so much for a unit of its demand. Each site takes the points that pay it most above
their cost, and the sites that earn their opening cost open. A point that is left out raises its offer.
"""

import time
from collections.abc import Iterable, Iterator

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.auto.location.facility.cost_table import CostTable
from depotwise_solver.kernels.compiling import hot_kernel
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_BISECTIONS = 12


class SiteLimits:
    """The opening costs and limits of some sites. An option is a flag for each site."""

    def __init__(self, region: Region, nodes: Ints, opening_cost: Floats) -> None:
        self.demand = np.maximum(region.demand, 1e-9 * region.vehicle_capacity)
        self.needed = region.demand.sum() / (1 + SEARCH_TOLERANCE)
        self.opening_cost, self.cap = opening_cost, region.depots.cap
        self.capacity = np.minimum(region.usable_capacity[nodes], self.demand.sum())
        self.fixed = region.depots.open_anyway[nodes]
        self.least = region.least_load(nodes)
        self._region, self._nodes = region, nodes
        self.cost_of_capacity = opening_cost / np.maximum(self.capacity, self.demand.min())

    def holds(self, option: Flags) -> bool:
        return bool(self.capacity[option].sum() >= self.needed)

    def admits(self, option: Flags) -> bool:
        """Whether it keeps the groups, and the limits on the number of depots."""
        is_counted = (
            option.any() and self.spare_depots(option) >= 0 and (option & ~self.fixed).sum() <= self.cap
        )
        return bool(is_counted and self._region.depots.rivals(self._nodes[option]) == 0)

    def spare_depots(self, option: Flags) -> int:
        """How many more depots it has than the least number."""
        minimums = self._region.minimums
        return minimums.spare_depots(self._nodes[option]) if minimums else int(option.sum())

    def rivals(self, option: Flags) -> Ints:
        """By site, the depot of its group in the option, or -1."""
        if (group := self._region.depots.group) is None:
            return np.full(len(option), -1)
        group, holder = group[self._nodes], np.full(group.max() + 2, -1)
        holder[group[option]] = np.flatnonzero(option)
        return np.where(group < 0, -1, holder[group])

    def made_admissible(self, option: Flags) -> Flags:
        """Keep the largest depot of each group, and add the cheapest sites until there are enough."""
        ranked: Ints = np.lexsort((self.opening_cost, -self.capacity * option, ~option))
        ranked = self._one_of_each_group(ranked[~self.fixed[ranked]])
        count = max(option[ranked].sum(), -self.spare_depots(self.fixed), not self.fixed.any())
        made = self.fixed.copy()
        made[ranked[: min(count, self.cap)]] = True
        return made

    def cheapest_cover(self, loss: Floats) -> Flags:
        """The sites that make a profit, then those that lose least by capacity, until that suffices."""
        ranked = self._one_of_each_group(self._by_loss(loss))
        return self._filled_up(ranked, int((loss[ranked] < 0).sum()))

    def least_loss(self, loss: Floats) -> float:
        """No option that holds the demand and keeps the cap loses less."""
        ranked = self._by_loss(loss)
        before = self.capacity[self.fixed].sum() + np.cumsum(self.capacity[ranked]) - self.capacity[ranked]
        shares = np.clip((self.needed - before) / (self.capacity[ranked] + 1e-100), 0, 1)
        holding = loss[ranked] @ np.where(loss[ranked] < 0, 1, shares)
        capped = np.minimum(loss[ranked[: self.cap]], 0).sum()
        return float(loss[self.fixed].sum() + max(holding, capped))

    def rounded(self, shares: Floats, count: int) -> Flags:
        """Open the `count` sites of the largest shares, then add or exchange some until the demand fits."""
        ranked: Ints = np.lexsort((self.cost_of_capacity, -shares))
        ranked = self._one_of_each_group(ranked[~self.fixed[ranked]])
        option = self._filled_up(ranked, count)
        while not self.holds(option):
            inside, outside = ranked[option[ranked]], ranked[~option[ranked]]
            if min(len(inside), len(outside)) == 0:
                break
            smallest, largest = (
                inside[self.capacity[inside].argmin()],
                outside[self.capacity[outside].argmax()],
            )
            if self.capacity[largest] <= self.capacity[smallest]:
                break
            option[smallest], option[largest] = False, True
        return option

    def _one_of_each_group(self, ranked: Ints) -> Ints:
        limits = self._region.depots
        if limits.group is None:
            return ranked
        return ranked[np.isin(self._nodes[ranked], limits.first_of_groups(self._nodes[ranked]))]

    def _by_loss(self, loss: Floats) -> Ints:
        ranked = np.flatnonzero(~self.fixed)
        return ranked[
            np.argsort((loss / np.where(loss < 0, 1, self.capacity + 1e-100))[ranked], kind="stable")
        ]

    def _filled_up(self, ranked: Ints, count: int) -> Flags:
        """The first `count` of the ranked sites, and as many more as the demand needs and the cap allows."""
        capacity = self.capacity[self.fixed].sum() + np.append(0, np.cumsum(self.capacity[ranked]))
        count = max(
            count,
            int(np.searchsorted(capacity, self.needed)),
            not self.fixed.any(),
            -self.spare_depots(self.fixed),
        )
        option = self.fixed.copy()
        option[ranked[: min(count, self.cap)]] = True
        return option


def progress(steps: int, seconds: float) -> Iterator[float]:
    """From 0 towards 1, by steps or by the clock, whichever is quicker."""
    began, done = time.monotonic(), 0.0
    while done < 1:
        yield done
        done = max(done + 1 / steps, (time.monotonic() - began) / seconds if seconds > 0 else 1)


class Relaxation:
    """Each method takes a step for every share of its `progress`, which rises from 0 towards 1."""

    def __init__(self, table: CostTable, limits: SiteLimits) -> None:
        self._table, self._limits = table, limits
        demand, sites = limits.demand, len(limits.fixed)
        self._unit_cost = (table.values / demand[table.points]).astype(np.float32)
        cost, cover = table.cost / demand[:, None], limits.cheapest_cover(limits.opening_cost)
        rates = np.maximum(limits.cost_of_capacity, limits.cost_of_capacity[cover].max())
        self._pay = (cost + rates[table.near]).min(axis=1)
        self._last = cost.max(axis=1, where=table.cost < table.beyond[:, None], initial=0)
        covered = np.minimum(cost.min(axis=1, where=cover[table.near], initial=np.inf), self._last)
        self._first_step = 0.3 * float(np.average(covered + 0.05 * self._last, weights=demand))
        self._direction, self._earnings = np.zeros(len(demand)), np.empty(sites)
        self._taken = np.empty(len(table.values), np.float32)
        self._scratch = np.empty(len(table.values) and int(np.diff(table.starts).max()), np.int64)

    def shares(self, progress: Iterable[float]) -> Floats:
        """How often each site opens. In the second half one that opens often gets cheaper, so they settle."""
        shares = np.zeros(len(self._earnings))
        for number, done in enumerate(progress, 1):
            discount = 0.1 * max(2 * done - 1, 0) * (2 * shares - 1)
            option = self._limits.cheapest_cover(self._losses() - discount * self._limits.opening_cost)
            shares += min(12 * (done + 1e-3) / number, 0.3) * (option - shares)
            self._step(option, done)
        return shares

    def lower_bound(self, progress: Iterable[float]) -> float:
        """No option costs less, if a site that a point does not list costs it no less than those listed."""
        bound, is_whole = 0.0, self._table.near.shape[1] == len(self._earnings)
        for done in progress:
            np.minimum(self._pay, np.inf if is_whole else self._last, out=self._pay)
            loss = self._losses()
            bound = max(bound, self._pay @ self._limits.demand + self._limits.least_loss(loss))
            self._step(self._limits.cheapest_cover(loss), done)
        return float(bound)

    def losses_at(self, pay: Floats) -> Floats:
        """By site, its opening cost less its earnings, if each point offers this for a unit of its demand."""
        self._pay = pay
        return self._losses()

    def _losses(self) -> Floats:
        limits, results = self._limits, (self._taken, self._earnings, self._scratch)
        _bid(self._table, self._unit_cost, limits.demand, limits.capacity, self._pay, *results)
        return limits.opening_cost - self._earnings

    def _step(self, option: Flags, done: float) -> None:
        unserved = np.ones(len(self._pay))
        _serve(self._table, self._taken, np.flatnonzero(option), unserved)
        self._direction += 0.3 * (unserved / max(np.sqrt(np.mean(unserved**2)), 1) - self._direction)
        self._pay += self._first_step * 0.02**done * self._direction


@hot_kernel
def _bid(
    table: CostTable,
    cost: Floats,
    demand: Floats,
    capacity: Floats,
    pay: Floats,
    taken: Floats,
    earnings: Floats,
    wanted: Ints,
) -> None:
    """Let each site take the points that pay it most above their `cost`, until it is full.

    `cost` and `pay` are for a unit of demand. The results are the share `taken` of each entry of the table,
    and `earnings`, which no choice of points within the site's capacity exceeds.
    """
    points = table.points
    for site in range(len(capacity)):
        count, load, highest = 0, 0.0, 0.0
        for entry in range(np.uint64(table.starts[site]), np.uint64(table.starts[site + 1])):
            taken[entry] = 0.0
            if pay[points[entry]] > cost[entry]:
                wanted[count] = entry
                count, load = count + 1, load + demand[points[entry]]
                highest = max(highest, pay[points[entry]] - cost[entry])
        # The margin at which the site is just full lies between `low` and `high`.
        low, high, load_at_low, load_at_high, is_full = 0.0, highest, load, 0.0, load > capacity[site]
        for _ in range(_BISECTIONS if is_full else 0):
            middle, load = (low + high) / 2, 0.0
            for entry in wanted[:count]:
                load += demand[points[entry]] * (pay[points[entry]] - cost[entry] > middle)
            if load > capacity[site]:
                low, load_at_low = middle, load
            else:
                high, load_at_high = middle, load
        marginal_share = (capacity[site] - load_at_high) / (load_at_low - load_at_high) if is_full else 1.0
        earnings[site] = low * capacity[site]
        for entry in wanted[:count]:
            margin = pay[points[entry]] - cost[entry]
            taken[entry] = 1.0 if margin > high else marginal_share * (margin > low)
            earnings[site] += max(margin - low, 0.0) * demand[points[entry]]


@hot_kernel
def _serve(table: CostTable, taken: Floats, sites: Ints, unserved: Floats) -> None:
    for site in sites:
        for entry in range(table.starts[site], table.starts[site + 1]):
            unserved[table.points[entry]] -= taken[entry]
