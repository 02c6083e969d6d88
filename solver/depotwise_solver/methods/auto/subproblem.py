"""Turns a small region into the arrays of the compiled search."""

import math

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.search.state import COARSE_BITS, NODE, Subproblem, Timing
from depotwise_solver.methods.auto.contraction import Contraction
from depotwise_solver.region import SEARCH_TOLERANCE
from depotwise_solver.times import Times

_NEAR_CUSTOMERS = 64
_NEAR_SITES = 32
_SPACING_NEIGHBOURS = 5
_WINDOW_SPACING = 2.5
"""Windows make routes pass their nearest neighbours by, so that legs are longer."""


def scaled_subproblem(contraction: Contraction, longest_route: int) -> tuple[Subproblem, float]:
    """Return the subproblem, and the factor by which its distances are scaled."""
    region, travel = contraction.region, contraction.travel()
    distances = travel if contraction.symmetric else travel + contraction.spans() * (1 - np.eye(len(travel)))
    unit = _power_of_two(distances.max(), bits=28)
    leaving = (distances * unit + 0.5).astype(np.int32)
    arriving = leaving if contraction.symmetric else np.ascontiguousarray(leaving.T)
    nearness = leaving if contraction.symmetric else (np.minimum(travel, travel.T) * unit).astype(np.int32)
    near_customers = _nearest(nearness, np.arange(region.size), _NEAR_CUSTOMERS)
    load_unit = _power_of_two(region.demand.sum(), bits=60)
    demand = np.ceil(region.demand * load_unit).astype(np.int64)
    capacity = _scaled_capacity(region.depot_capacity, load_unit)
    subproblem = Subproblem(
        leaving=leaving,
        arriving=arriving,
        near_customers=near_customers,
        near_sites=_nearest(nearness, region.sites, _NEAR_SITES),
        spacing=_spacing(nearness, near_customers, region.size)
        * (_WINDOW_SPACING if region.has_windows else 1),
        demand=demand,
        opening_cost=np.round(region.opening_cost * unit),
        depot_capacity=capacity,
        vehicles=np.minimum(region.vehicles, region.size + 1).astype(np.int64),
        open_anyway=region.open_anyway,
        vehicle_capacity=int(_scaled_capacity(np.array(region.vehicle_capacity), load_unit)),
        route_cost=float(round(region.route_cost * unit)),
        max_depots=region.max_depots,
        needed_capacity=max(int(demand.sum()) - sum(capacity[region.open_anyway].tolist()), 0) >> COARSE_BITS,
        largest_shortcut=region.places.largest_shortcut * unit,
        timing=_timing(region.times, contraction.travel_times(travel), longest_route)
        if region.times
        else None,
    )
    return subproblem, unit


def _timing(times: Times, travel: Floats, longest_route: int) -> Timing:
    slots = len(times.visits) + 1
    heads, tails = np.empty((2, slots, longest_route + 1, 4))
    return Timing(travel, times.visits, times.hours, times.max_duration, heads, tails, np.zeros(slots))


def _power_of_two(largest: float, bits: int) -> float:
    """The factor that makes `largest` fill `bits` bits. Whole numbers stay exact under a power of two."""
    return 2.0 ** (bits - math.frexp(largest)[1])


def _scaled_capacity(capacity: Floats, unit: float) -> Ints:
    return np.minimum(capacity * (1 + SEARCH_TOLERANCE) * unit, 2.0**61).astype(np.int64)


def _nearest(nearness: Ints, candidates: Ints, count: int) -> Ints:
    """For each node, the nearest candidates in order.

    Ties go to the next numbers after the node's own. So a node comes first in its own row, nodes at one
    point get different neighbours, and no machine's sorting routine can change the order.
    """
    nodes = np.arange(len(nearness), dtype=NODE)[:, None]
    keys = nearness[:, candidates].astype(np.int64, order="C") << 16
    keys |= candidates.astype(NODE) - nodes
    if count < len(candidates):
        keys.partition(count, axis=1)
    return np.sort(keys[:, :count], axis=1).astype(NODE) + nodes


def _spacing(nearness: Ints, near_customers: Ints, size: int) -> Floats:
    """The geometric mean of the distance between neighbours around each node, and of that over all."""
    closest = near_customers[:, : _SPACING_NEIGHBOURS + 1]
    own = np.take_along_axis(nearness, closest, axis=1).sum(axis=1) / max(closest.shape[1] - 1, 1)
    local = own[near_customers[:, : _SPACING_NEIGHBOURS + 3]].mean(axis=1)
    overall = local[:size].mean() or nearness.mean() or 1.0
    return np.sqrt((local + 0.01 * overall) * overall)
