"""A lower bound for a problem that chooses among listed sites.

A route is at least twice as long as the way to any of its customers. So it is at least as long as their
round trips, each weighted by the customer's share of a full vehicle. That makes the cheapest facility
location plan a bound, and the Lagrangian relaxation bounds that in turn.
"""

import math
from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.auto.location.facility.cost_table import make_table
from depotwise_solver.auto.location.facility.relaxation import Relaxation, SiteLimits, progress
from depotwise_solver.auto.location.survey import expected_depots
from depotwise_solver.regions.cells import CellMaker
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.fleet import Fleet
from depotwise_solver.tolerances import LOAD_TOLERANCE

_CELLS = 300, 10_000
_ENTRIES = 300_000
_LISTED_DEPOTS, _FEWEST_LISTED = 4, 20
"""A cell lists the sites of about so many depots' areas."""
_STEPS = 150
_SAFETY = 1 - 1e-5
"""The table has single precision."""


def site_bound(region: Region, seconds: float) -> float:
    """Fewer `seconds` give a weaker bound."""
    region, unavoidable = _without_unavoidable_costs(_with_ideal_vehicles(region))
    sites, demand = region.sites, region.demand
    limits = SiteLimits(region, sites, region.depots.opening_cost[sites])
    routes = max(math.ceil(demand.sum() / region.vehicle_capacity / (1 + LOAD_TOLERANCE) - 1e-9), 1)
    opening = limits.least_loss(limits.opening_cost)
    if not limits.fixed.any():
        opening = max(opening, float(limits.opening_cost.min()))
    # A customer that may host a depot need not be travelled to.
    by_legs = opening + (region.places.shortest_arrivals(region.size) if sites[0] >= region.size else 0)
    return _SAFETY * (
        unavoidable + routes * region.fleet.route_cost + max(by_legs, _by_round_trips(region, seconds))
    )


def _with_ideal_vehicles(region: Region) -> Region:
    """In place of a mixed fleet, any number of one type that is as large and as cheap as the best."""
    if (mixed := region.mixed) is None:
        return region
    types, vehicles = mixed.types, np.where(region.fleet.vehicles > 0, np.inf, 0)
    return replace(
        region,
        places=region.places.priced(float(types.rate.min())),
        loads=replace(region.loads, vehicle_capacity=float(types.capacities[:, 0].max())),
        fleet=Fleet(vehicles, mixed.trip_cost + float((types.fixed_cost / types.max_trips).min())),
        times=None,
        mixed=None,
    )


def _without_unavoidable_costs(region: Region) -> tuple[Region, float]:
    """What every solution pays for its sites, and the region without that and the rules for sites."""
    limits, cost = region.depots, region.depots.fixed_cost
    if limits.closing_cost is not None:
        cost += float(np.minimum(limits.opening_cost, limits.closing_cost).sum())
    if region.unit_costs is not None:
        cost += float(region.unit_costs.rates(region.sites).min() * region.demand.sum())
    limits = replace(limits, opening_cost=np.maximum(limits.net_cost, 0), closing_cost=None, group=None)
    return replace(region, depots=limits, unit_costs=None, minimums=None, access=None), cost


def _by_round_trips(region: Region, seconds: float) -> float:
    sites, places = region.sites, region.places
    width = min(max(_LISTED_DEPOTS * len(sites) // expected_depots(region), _FEWEST_LISTED), len(sites))
    count = int(np.clip(_ENTRIES // width, *_CELLS)) if places.points_are_exact else region.size
    cells = CellMaker(places.points[: region.size], region.demand).cells(count)
    demand: Floats = np.bincount(cells.cell_of, region.demand).astype(float)
    counts = demand > 1e-9 * region.vehicle_capacity
    trips = places.shortest_round_trips(
        cells.centres, sites, max(_ENTRIES // len(demand), min(width, _ENTRIES // _CELLS[0]))
    )
    if trips is None or not counts.any():
        return 0.0
    listed, lengths, demand = trips[0][counts], trips[1][counts], demand[counts]
    loads, opening_cost = demand / region.vehicle_capacity, region.depots.opening_cost[sites]
    table = make_table(lengths * loads[:, None], opening_cost, listed)
    relaxation = Relaxation(table, SiteLimits(region.with_demand(demand), sites, opening_cost))
    steps = progress(_STEPS, seconds)
    # A customer may be nearer than its cell's centre, and each of a route's legs may be rounded down.
    rounding = places.largest_shortcut * 2 * region.size if places.points_are_exact else 0.0
    return relaxation.lower_bound(steps) - 2 * places.scale * float(loads @ cells.offsets[counts]) - rounding
