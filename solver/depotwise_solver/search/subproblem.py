"""Turns a small region into the arrays of the compiled search."""

import math

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.regions.contraction import Contraction
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.mixed_fleet import MixedFleet
from depotwise_solver.rules.times import Times
from depotwise_solver.search.matrices import power_of_two, scaled_capacity, scaled_to_whole
from depotwise_solver.search.mixed_fleet import LOAD_BITS, dearest_day, scaled_fleet, strangeness
from depotwise_solver.search.neighbours import nearest_customers, nearest_customers_and_sites
from depotwise_solver.search.site_rules import able_first, least_loads, nearest_sites, scaled_site_rules
from depotwise_solver.search.state import COARSE_BITS, SITE, Subproblem, Timing

_SPACING_NEIGHBOURS = 5
_WAITING_WEIGHT = 0.2
"""As in Vidal et al. (2013)."""
_WINDOW_SPACING = 2.5
"""Windows make routes pass their nearest neighbours by, so that legs are longer."""


def scaled_subproblem(contraction: Contraction) -> tuple[Subproblem, float]:
    """Return the subproblem, and the factor by which its distances are scaled."""
    region, travel = contraction.region, contraction.travel()
    distances = travel if contraction.symmetric else travel + contraction.spans()
    np.fill_diagonal(distances, 0)
    unit = power_of_two(distances.max(), bits=28)
    times, mixed = contraction.travel_times(travel) if region.times else travel, region.mixed
    if mixed:
        # Leaving a customer out has an eighth of the room below a breach.
        unit = _unit_below_breaches(
            region, unit, 8 * dearest_day(mixed, distances.max(), _usual_time(region, times))
        )
    elif region.has_site_rules:
        unit = _unit_below_breaches(region, unit)
    leaving = scaled_to_whole(distances, unit)
    arriving = leaving if contraction.symmetric else np.ascontiguousarray(leaving.T)
    nearness = (leaving if contraction.symmetric else np.minimum(travel, travel.T) * unit).astype(np.float32)
    near_customers, near_sites = nearest_customers_and_sites(nearness, region)
    load_unit = power_of_two(max(region.demand.sum(), least_loads(region).sum()), bits=60)
    if mixed:
        load_unit = power_of_two(max(mixed.orders.peak.sum(), least_loads(region).sum()), LOAD_BITS)
    site_rules = scaled_site_rules(region, unit, load_unit) if region.has_site_rules else None
    if site_rules and (region.access or region.unit_costs):
        near_sites[: region.size] = nearest_sites(nearness, site_rules, region.sites, near_sites.shape[1])
    if mixed and region.chooses_depots and len(contraction.routes.served) < len(contraction.routes):
        near_sites[: region.size] = able_first(region, near_sites[: region.size])
    demand = np.ceil(region.demand * load_unit).astype(np.int64)
    capacity = scaled_capacity(region.depots.capacity, load_unit)
    sites = np.empty(len(capacity), SITE)
    sites["opening_cost"], sites["open_anyway"] = (
        np.round(region.depots.net_cost * unit),
        region.depots.open_anyway,
    )
    sites["capacity"], sites["vehicles"] = (
        capacity,
        np.minimum(np.inf if mixed else region.fleet.vehicles, region.size + 1),
    )
    spacing = _spacing(nearness, near_customers, region.size)
    by_cost = None if region.has_windows or region.places.forbidden_time is not None else near_customers
    own = np.arange(region.size), near_sites[: region.size, 0]
    opening_trips = leaving[own] + arriving[own] + np.maximum(sites["opening_cost"][own[1]], 0)
    due = demand if mixed is None else demand[(mixed.orders.due > 0) & (not mixed.allows_unserved)]
    subproblem = Subproblem(
        leaving=leaving,
        arriving=arriving,
        near_customers=near_customers,
        near_sites=near_sites,
        opening_trips=np.minimum(opening_trips, 2**30).astype(np.int32),
        spacing=spacing * (_WINDOW_SPACING if region.has_windows else 1),
        demand=demand,
        sites=sites,
        limits_depots=bool(capacity.min() < demand.sum()) or site_rules is not None,
        vehicle_capacity=int(scaled_capacity(np.array(region.vehicle_capacity), load_unit)),
        route_cost=float(round((mixed.trip_cost if mixed else region.fleet.route_cost) * unit)),
        max_depots=region.depots.cap,
        needed_capacity=max(int(due.sum()) - sum(capacity[region.depots.open_anyway].tolist()), 0)
        >> COARSE_BITS,
        largest_shortcut=region.places.largest_shortcut * unit,
        timing=_timing(region.times, times, by_cost, mixed) if region.times else None,
        site_rules=site_rules,
        fleet=scaled_fleet(mixed, contraction, travel, unit, load_unit) if mixed else None,
    )
    return subproblem, unit


def _unit_below_breaches(region: Region, unit: float, by_vehicle: float = 0.0) -> float:
    """No cost may come near the penalty for a breach, as long as distances keep half of their bits."""
    fixed = np.abs(region.depots.net_cost[region.sites]).max() + region.fleet.route_cost
    dearest = fixed + by_vehicle + region.demand.sum() * region.extra_rates.max()
    return min(unit, max(power_of_two(dearest, bits=39), unit / 2**14)) if dearest else unit


def _usual_time(region: Region, times: Floats) -> float:
    """The longest leg that is not forbidden, and the longest service."""
    if region.times is None:
        return 0.0
    is_allowed = times < (region.places.forbidden_time or math.inf)
    return float(times.max(where=is_allowed, initial=0) + region.times.visits[:, 0].max())


def _timing(times: Times, travel: Floats, near_customers: Ints | None, mixed: MixedFleet | None) -> Timing:
    """Without `near_customers`, neighbours are ranked by travel time, certain waiting and lateness."""
    if near_customers is not None:
        return Timing(travel, times.visits, times.shifts, near_customers, near_customers)
    size, (duration, _, earliest, latest) = len(times.visits), times.visits.T
    ways = travel[:size, :size]
    arrival = ways + duration[:, None]
    waiting = np.maximum(earliest - latest[:, None] - arrival, 0)
    lateness = np.maximum(arrival + (earliest[:, None] - latest), 0)
    remoteness = (ways + _WAITING_WEIGHT * waiting + lateness).astype(np.float32)
    np.fill_diagonal(remoteness, 0)
    before, after = (nearest_customers(rows * strangeness(mixed)) for rows in (remoteness.T, remoteness))
    return Timing(travel, times.visits, times.shifts, before, after)


def _spacing(nearness: Floats, near_customers: Ints, size: int) -> Floats:
    """The geometric mean of the distance between neighbours around each node, and of that over all."""
    closest = near_customers[:, : _SPACING_NEIGHBOURS + 1]
    rows = np.arange(len(nearness))[:, None]
    own = nearness[rows, closest].sum(axis=1, dtype=float) / max(closest.shape[1] - 1, 1)
    local = own[near_customers[:, : _SPACING_NEIGHBOURS + 3]].mean(axis=1)
    overall = local[:size].mean() or nearness.mean(dtype=float) or 1.0
    return np.sqrt((local + 0.01 * overall) * overall)
