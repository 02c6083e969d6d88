"""Sizes the location model for a region and a budget, and builds it."""

import math
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.location.covering import for_clustering
from depotwise_solver.auto.location.facility.model import LocationModel, spacing
from depotwise_solver.auto.location.facility.shortlist import spread_sites
from depotwise_solver.construction.assignment import nearest_allowed
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.cells import CellMaker
from depotwise_solver.regions.coarsening import apart_by_lists, with_own_cells
from depotwise_solver.regions.region import Region

MOST_LIMITED_DEPOTS = 250
"""With capacities that may bind. One flow over more takes seconds."""
_MOST_FREE_DEPOTS = 1000
_FEWEST_CELLS, _USUAL_CELLS, _CELLS_WITH_MATRIX = 1000, 4000, 1500
_ITERATIONS_PER_CELL = 50
_CELLS_PER_DEPOT = 10
_SITES = 20_000
_SITES_PER_DEPOT = 10
_SAMPLE = 20_000


class Survey(NamedTuple):
    model: LocationModel
    cell_of: Ints
    """By customer, its point in the model."""


def survey(
    region: Region,
    iterations: float,
    routes: RouteSet | None = None,
    kept: Ints | None = None,
    apart: Ints | None = None,
) -> Survey:
    """A model for a task of so many iterations. `routes` calibrate it. It has their depots and `kept`.

    The customers `apart` are points of their own.
    """
    loads = _route_shares(region, routes)
    used = np.empty(0, np.int64) if routes is None else np.unique(routes.homes)
    depots = len(used) or expected_depots(region)
    # Where capacities may bind, each option costs a flow over all cells.
    iterations /= 4 if has_limits(region) else 1
    fewest = _FEWEST_CELLS // 3 if has_limits(region) else _FEWEST_CELLS
    cells = int(np.clip(iterations / _ITERATIONS_PER_CELL, fewest, _USUAL_CELLS))
    cells = max(cells, (_CELLS_PER_DEPOT // 2 if has_limits(region) else _CELLS_PER_DEPOT) * depots)
    sites = max(_SITES, _SITES_PER_DEPOT * depots)
    if not region.places.points_are_exact:
        # The task carries the matrix of all cells and sites.
        cells = sites = max(_CELLS_WITH_MATRIX, 3 * depots)
    made = CellMaker(region.places.points[: region.size], region.demand).cells(cells)
    made = apart_by_lists(region, made)
    if apart is not None and len(apart):
        made = with_own_cells(region, made, apart)
    nodes = spread_sites(region, sites, used if kept is None else np.union1d(used, kept))
    return Survey(LocationModel.of(region, made, loads, nodes, depots), made.cell_of)


def has_limits(region: Region) -> bool:
    """Whether some site cannot serve all the demand."""
    return bool(region.usable_capacity[region.sites].min() < region.demand.sum())


def most_modelled_depots(region: Region) -> int:
    """Up to so many, the model is quick enough to be solved again and again for the whole network."""
    return MOST_LIMITED_DEPOTS if has_limits(region) else _MOST_FREE_DEPOTS


def expected_depots(region: Region) -> int:
    """About how many depots pay, if demand were spread evenly in each cell; within capacities and the cap."""
    sites, limits, demand = region.sites, region.depots, region.demand.sum()
    stride = 1 + region.size // _SAMPLE
    rows = (
        np.random.default_rng(0).integers(region.size, size=_SAMPLE) if stride > 1 else np.arange(region.size)
    )
    factor, loads = region.size / len(rows), region.demand[rows] / region.vehicle_capacity
    cells = CellMaker(region.places.points[rows], loads).cells(_USUAL_CELLS)
    counts, loads = np.bincount(cells.cell_of), factor * np.bincount(cells.cell_of, loads)
    width = region.places.scale * np.sqrt(counts) * spacing(cells.centres, counts)
    opening_cost = float(np.quantile(limits.opening_cost[sites[:: 1 + len(sites) // _SAMPLE]], 0.25))
    # Daganzo's continuous approximation: a depot's area is best where its travel costs twice its opening.
    paying = np.minimum((0.38 * loads * width / (opening_cost + 1e-100)) ** (2 / 3), factor * counts).sum()
    needed = demand / (np.minimum(region.usable_capacity[sites], demand).mean() or 1)
    needed = max(needed, region.minimums.depots if region.minimums else 0, _depots_for_radii(region, rows))
    is_open = int(limits.open_anyway.sum())
    return max(math.ceil(min(max(paying, needed, is_open), limits.cap + is_open, len(sites))), 1)


def _depots_for_radii(region: Region, sample: Ints) -> int:
    """How many squares hold customers, of a size that a usual radius covers."""
    reach = np.inf if region.access is None else np.median(region.access.reach[region.sites])
    if not 0 < reach < np.inf:
        return 0
    return len(np.unique(region.places.points[sample] // (2 * reach / region.places.scale), axis=0))


def is_within_reach(region: Region, depots: int) -> bool:
    """Whether so many depots, spread evenly, reach nearly everyone. If not, reach decides their number."""
    if not region.limits_reach:
        return True
    sample = np.random.default_rng(0).permutation(region.size)[:_SAMPLE]
    region = region.take(sample, len(sample))
    sites = spread_sites(region, 2 * depots, sample[:0])
    served = region.can_serve(np.arange(region.size), sites[nearest_allowed(region, sites)])
    return bool(served.mean() >= 0.995)


def _route_shares(region: Region, routes: RouteSet | None) -> Floats:
    """By customer, the share of a route that it takes: by its demand and time, or as real routes show."""
    if routes is None:
        return for_clustering(region).demand / region.vehicle_capacity
    weights = region.demand + 1e-9 * region.vehicle_capacity
    routes = routes.served
    totals = routes.totals(weights)
    if region.times is None and region.mixed is None:
        # Most routes may carry next to nothing. The loads must still not outnumber the routes.
        return weights / max(np.quantile(totals, 0.6), totals.mean())
    shares = np.full(region.size, 1e-9)
    shares[routes.customers] = weights[routes.customers] / np.repeat(totals, routes.sizes)
    return shares
