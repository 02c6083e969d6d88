"""A choice of depots in the location model, and the tables from which the searches make one."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.location.facility.cost_table import CostTable
from depotwise_solver.auto.location.facility.model import Calibration, LocationModel
from depotwise_solver.auto.location.facility.relaxation import SiteLimits
from depotwise_solver.auto.location.facility.shortlist import spread_sites
from depotwise_solver.construction.assignment import cheapest_flow

_ALL_SITES_UP_TO = 1000
_SHORTLIST, _SHORTLIST_PER_DEPOT = 300, 6


@dataclass(frozen=True, eq=False)
class Choice:
    """Depots as positions among the model's sites, and how the model serves its points from them."""

    depots: Ints
    cost: float
    overload: float
    flows: sparse.csr_array
    """By depot and point, the share of the point that the depot serves."""
    serving: Ints
    """By point, the site that serves most of it."""
    travel: Floats
    """By point."""
    prices: Floats
    """By depot, what one more unit of capacity would save."""
    losses: Floats
    """By depot, about what its points would pay more without it."""

    @property
    def rank(self) -> tuple[float, float]:
        return self.overload, self.cost

    @property
    def is_pressed(self) -> bool:
        """Whether capacities keep any point from its cheapest depot."""
        return bool(self.overload or self.prices.any())


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Some of the model's sites, in rising order. The table and the limits name them by position."""

    sites: Ints
    table: CostTable
    limits: SiteLimits


class Costing:
    """The model under one calibration."""

    def __init__(self, model: LocationModel, calibration: Calibration, rng: np.random.Generator) -> None:
        self.model, self._calibration, self.rng = model, calibration, rng
        self._most_sites = _SHORTLIST + _SHORTLIST_PER_DEPOT * model.expected_depots
        self.lists_all = len(model.nodes) <= max(self._most_sites, _ALL_SITES_UP_TO)
        self._demand = np.maximum(model.region.demand, 1e-15 * model.region.vehicle_capacity)
        self._whole: Shortlist | None = None

    def choice(self, depots: Ints) -> Choice:
        """Serve the points from these depots, within their limits on loads."""
        model, region, demand = self.model, self.model.region, self._demand
        listed, way, flow, prices = cheapest_flow(region.with_demand(demand), region.size + depots)
        points, ranks = np.nonzero(flow)
        serving, amounts = listed[points, ranks], flow[points, ranks]
        cost, shares = model.costs(depots, self._calibration, listed)[points, ranks], amounts / demand[points]
        travel = np.bincount(points, np.where(np.isfinite(cost), cost, 0) * shares).astype(float)
        loads, nodes = np.bincount(serving, amounts, len(depots)), region.size + depots
        overload = np.maximum(loads - region.usable_capacity[nodes], 0).sum()
        overload += np.maximum(region.least_load(nodes) - loads, 0).sum()
        others = (way + prices[listed])[points]
        others[np.arange(len(points)), ranks] = np.inf
        rate = 2 * self._calibration.weight * model.loads.sum() / demand.sum()
        return Choice(
            depots=depots.astype(np.int64),
            cost=float(travel.sum() + model.opening_costs(depots, self._calibration).sum()),
            overload=float(overload * (overload > 1e-9 * demand.sum()) + amounts[np.isinf(cost)].sum()),
            flows=sparse.csr_array((shares, (serving, points)), (len(depots), region.size)),
            serving=depots[listed[np.arange(region.size), flow.argmax(axis=1)]],
            travel=travel,
            prices=rate * prices,
            losses=rate
            * np.bincount(serving, amounts * (others.min(axis=1) - way[points, ranks]), len(depots)),
        )

    def limits(self, sites: Ints) -> SiteLimits:
        region = self.model.region
        return SiteLimits(region, region.size + sites, self.model.opening_costs(sites, self._calibration))

    def shortlist(self, depots: Ints) -> Shortlist:
        """All sites if they are few. Else some from everywhere, and as many again near the depots."""
        if self._whole is not None:
            return self._whole
        sites = np.arange(len(self.model.nodes)) if self.lists_all else self._drawn(depots)
        made = Shortlist(sites, self.model.table(sites, depots, self._calibration), self.limits(sites))
        if made.table.near.shape[1] == len(self.model.nodes):
            self._whole = made
        return made

    def _drawn(self, depots: Ints) -> Ints:
        region, count = self.model.region, self._most_sites
        if len(depots) == 0:
            return spread_sites(region, count, depots) - region.size
        points, ranks = region.places.points[region.size :], np.arange(max(count // len(depots), 2)) + 1
        near = self.rng.permutation(np.unique(KDTree(points).query(points[depots], ranks)[1]))[: count // 2]
        spread = spread_sites(region, int(count * self.rng.uniform(0.4, 0.6)), region.size + depots)
        return np.union1d(spread - region.size, near)
