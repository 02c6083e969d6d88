"""The location model: a few thousand weighted points stand for the customers, and a formula for the routes.

Far from its depot, a vehicle load costs the round trip. Near it, routes pass by anyway, and moving the depot
saves little. So a point that holds L vehicle loads, at the distance d from its depot, is taken to cost

    2 x weight x L x sqrt(d^2 + r^2 + (petal x e)^2)

Here r is the point's own radius, and e half the length that a route spends among the customers there. A
depot's costs for each unit of demand come on top.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.location.facility.cost_table import CostTable, make_table
from depotwise_solver.packing import stored
from depotwise_solver.regions.cells import Cells
from depotwise_solver.regions.coarsening import coarsen
from depotwise_solver.regions.nearness import cheapest_sites, ways
from depotwise_solver.regions.region import Region

_NEIGHBOURS = 6
_LISTED_DEPOTS = 10
"""A point lists the sites of about this many depots' areas."""
_FEWEST_LISTED, _NEAR_DEPOTS = 25, 3


@stored("auto.calibration")
@dataclass(frozen=True)
class Calibration:
    """One guess at how routes depend on their depot. Real routes decide between the guesses' options."""

    weight: float = 1.0
    petal: float = 0.25
    waste: float = 0.4
    """The share of a route that each depot leaves empty, and so pays the route cost for."""


CALIBRATIONS = (
    Calibration(),
    Calibration(weight=0.85, petal=0.5),
    Calibration(weight=1.15),
    Calibration(petal=0.1),
    Calibration(weight=0.7),
    Calibration(weight=1.1, petal=0.7),
)
"""The likeliest first."""


@stored("auto.location-model")
@dataclass(frozen=True, eq=False)
class LocationModel:
    """The customers of `region` are the points. Sites are named by their position in `nodes`."""

    region: Region
    nodes: Ints
    """The sites' nodes in the whole problem, in rising order."""
    loads: Floats
    radii: Floats
    extents: Floats
    expected_depots: int

    @staticmethod
    def of(whole: Region, cells: Cells, loads: Floats, nodes: Ints, expected_depots: int) -> "LocationModel":
        """`loads` is each customer's share of a route."""
        counts, loads = np.bincount(cells.cell_of), np.bincount(cells.cell_of, loads).astype(float)
        loads = np.maximum(loads, counts / (4 * whole.size))
        stops = np.maximum(np.minimum(counts / loads, whole.size) - 1, 0)
        scale = whole.places.scale
        extents = scale * stops * spacing(cells.centres, counts) / 2
        region = coarsen(whole, cells, nodes)
        region = replace(region, places=region.places.detached(customers=region.size))
        return LocationModel(region, nodes, loads, scale * cells.offsets, extents, expected_depots)

    def renumbered(self, nodes: Ints) -> "LocationModel":
        """The same model, with each site's node n called `nodes[n]`."""
        size, order = self.region.size, np.argsort(nodes[self.nodes])
        region = self.region.take(np.append(np.arange(size), size + order), size)
        return replace(self, region=region, nodes=nodes[self.nodes][order])

    def opening_costs(self, sites: Ints, calibration: Calibration) -> Floats:
        region, nodes = self.region, self.region.size + sites
        waste = calibration.waste * region.fleet.route_cost * (self.extents > 0).mean()
        return region.depots.net_cost[nodes] + waste * ~region.depots.open_anyway[nodes]

    def costs(self, sites: Ints, calibration: Calibration, listed: Ints | None = None) -> Floats:
        """By point and site, or by point and `listed` site; infinite where a rule forbids the pair."""
        cost = np.square(ways(self.region, self.region.size + sites, listed).astype(np.float32))
        cost += (self.radii**2 + (calibration.petal * self.extents) ** 2).astype(np.float32)[:, None]
        cost = np.sqrt(cost) * (2 * calibration.weight * self.loads).astype(np.float32)[:, None]
        if self.region.unit_costs is not None:
            rates = self.region.extra_rates[self.region.size + sites]
            cost += self.region.demand[:, None] * (rates if listed is None else rates[listed])
        return cost

    def table(self, sites: Ints, depots: Ints, calibration: Calibration) -> CostTable:
        """Each point lists its near sites, and its nearest `depots`. Those are among the sorted `sites`."""
        opening_costs, first = self.opening_costs(sites, calibration), self.region.size
        width = max(_LISTED_DEPOTS * len(sites) // (len(depots) or self.expected_depots), _FEWEST_LISTED)
        if 3 * width >= len(sites):
            return make_table(self.costs(sites, calibration), opening_costs)
        listed = cheapest_sites(self.region, first + sites, width)
        if len(depots) == 0:
            return make_table(self.costs(sites, calibration, listed), opening_costs, listed)
        far = np.searchsorted(sites, depots)[cheapest_sites(self.region, first + depots, _NEAR_DEPOTS)]
        is_repeated = np.column_stack([(listed == column[:, None]).any(axis=1) for column in far.T])
        listed = np.hstack([listed, far.astype(np.int32)])
        cost = self.costs(sites, calibration, listed)
        cost[:, width:][is_repeated] = np.inf
        return make_table(cost, opening_costs, listed)


def spacing(centres: Floats, counts: Ints) -> Floats:
    """The distance between neighbouring customers around each cell."""
    ranks = np.arange(min(_NEIGHBOURS + 1, len(centres))) + 1
    apart, near = KDTree(centres).query(centres, ranks)
    return apart[:, -1] * np.sqrt(np.pi / counts[near].sum(axis=1))
