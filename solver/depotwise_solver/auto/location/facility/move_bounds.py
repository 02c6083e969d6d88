"""Lower bounds on what opening or exchanging a site adds to the cost of the location model.

The open depots' limits on loads are replaced by their prices. The site that opens keeps its own: it takes
the points that pay it most above their cost, at least up to its least load and at most up to its capacity.
"""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.location.facility.cost_table import CostTable
from depotwise_solver.kernels.compiling import hot_kernel, step

NONE = -1
EXCHANGES = 2
"""A site is tried in place of so many depots."""
_DOUBLINGS, _BISECTIONS = 30, 5


class Points(NamedTuple):
    demand: Floats
    first: Ints
    """The site that is cheapest at today's prices, or `NONE`."""
    best: Floats
    second: Floats
    """What the point costs there, and at the next depot."""


class Sites(NamedTuple):
    opening_cost: Floats
    least: Floats
    capacity: Floats
    closing: Floats
    """The bound for closing a depot; infinite for a site that cannot close. The last entry is for `NONE`."""
    rival: Ints
    """The open depot of the site's group, or `NONE`."""


def open_entries(table: CostTable, position: Ints, unserved: Floats, width: int) -> tuple[Ints, Floats]:
    """By point, the positions of its cheapest open sites, and their costs. Closed sites have none.

    The rest of each row, and always its last entry, is one more depot at the cost of staying `unserved`.
    """
    listed = np.full((len(unserved), width + 1), position.max() + 1)
    cost = np.repeat(unserved[:, None], width + 1, axis=1)
    _fill_open_entries(table, position, listed, cost)
    return listed, cost


def opening_bounds(
    table: CostTable, points: Points, sites: Sites, closed: Ints, rate: float
) -> tuple[Floats, Ints]:
    """By closed site, the bounds for opening it and for its best exchanges, and the depots that those close.

    In the first column of the depots stands the one from which the site would gain most. `rate` is about
    what a unit of demand costs.
    """
    bounds, depots = (
        np.full((len(closed), 1 + EXCHANGES), np.inf),
        np.full((len(closed), 1 + EXCHANGES), NONE),
    )
    scratch = np.zeros(len(sites.closing)), np.empty(len(points.demand)), np.empty(len(points.demand))
    _fill_bounds(table, points, sites, closed, rate, bounds, depots, scratch)
    return bounds, depots


@hot_kernel
def _fill_open_entries(table: CostTable, position: Ints, listed: Ints, cost: Floats) -> None:
    for point in range(len(listed)):
        count = 0
        for rank in range(table.near.shape[1]):
            if count + 1 == listed.shape[1] or table.cost[point, rank] >= table.beyond[point]:
                break
            if position[table.near[point, rank]] >= 0:
                listed[point, count] = position[table.near[point, rank]]
                cost[point, count], count = table.cost[point, rank], count + 1


@hot_kernel
def _fill_bounds(
    table: CostTable,
    points: Points,
    sites: Sites,
    closed: Ints,
    rate: float,
    bounds: Floats,
    depots: Ints,
    scratch: tuple[Floats, Floats, Floats],
) -> None:
    regained = scratch[0]
    for row in range(len(closed)):
        site, most = closed[row], -np.inf
        entries = range(table.starts[site], table.starts[site + 1])
        for entry in entries:
            point, cost = table.points[entry], table.values[entry]
            if cost < table.beyond[point]:
                regained[points.first[point]] += max(
                    points.second[point] - max(cost, points.best[point]), 0.0
                )
                if points.best[point] - cost > most:
                    most, depots[row, 0] = points.best[point] - cost, points.first[point]
        depots[row, 1] = sites.rival[site]
        for column in range(1, 1 + EXCHANGES if sites.rival[site] == NONE else 1):
            least = np.inf
            for entry in entries:
                depot = points.first[table.points[entry]]
                if regained[depot] > 0 and sites.closing[depot] - regained[depot] < least:
                    least, depots[row, column] = sites.closing[depot] - regained[depot], depot
            regained[depots[row, column]] = 0.0
        for entry in entries:
            regained[points.first[table.points[entry]]] = 0.0
        for column in range(1 + EXCHANGES):
            depot = depots[row, column] if column else NONE
            if depot != NONE or (column == 0 and sites.rival[site] == NONE):
                earned = _earnings(table, points, sites, site, depot, rate, scratch)
                bounds[row, column] = (
                    sites.opening_cost[site] - earned + (sites.closing[depot] if column else 0.0)
                )


@step
def _earnings(
    table: CostTable,
    points: Points,
    sites: Sites,
    site: int,
    closed: int,
    rate: float,
    scratch: tuple[Floats, Floats, Floats],
) -> float:
    """No set of points within the site's limits saves more. Any price on a broken limit gives a bound."""
    _, margins, demands = scratch
    count, load = 0, 0.0
    for entry in range(table.starts[site], table.starts[site + 1]):
        point = table.points[entry]
        pay = points.second[point] if closed != NONE and points.first[point] == closed else points.best[point]
        if table.values[entry] < table.beyond[point] and (pay > table.values[entry] or sites.least[site] > 0):
            margins[count], demands[count] = pay - table.values[entry], points.demand[point]
            load, count = load + demands[count] * (margins[count] > 0), count + 1
    limit = min(max(load, sites.least[site]), sites.capacity[site])
    sign, low, high = np.sign(load - limit), 0.0, 0.25 * rate
    if sign != 0:
        for _ in range(_DOUBLINGS):
            if sign * (_taken(margins, demands, count, sign * high)[0] - limit) <= 0:
                break
            low, high = high, 2 * high
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if sign * (_taken(margins, demands, count, sign * middle)[0] - limit) <= 0:
                high = middle
            else:
                low = middle
    return sign * high * limit + _taken(margins, demands, count, sign * high)[1]


@step
def _taken(margins: Floats, demands: Floats, count: int, price: float) -> tuple[float, float]:
    """The load of the points that pay more than a price for each unit, and what they pay above it."""
    load = gain = 0.0
    for index in range(count):
        above = margins[index] - price * demands[index]
        load, gain = load + demands[index] * (above > 0), gain + max(above, 0.0)
    return load, gain
