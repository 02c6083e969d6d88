"""Edge penalties: which edge looks worst, and the costs that steer a search away from it."""

import math
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.published.shared.network import Network
from depotwise_solver.published.shared.tours import Tours


class Badness(NamedTuple):
    """An edge's badness is (these weights x its width and length) / (1 + its penalties)."""

    width: float
    length: float


BADNESS_ROTATION = (Badness(1.0, 0.0), Badness(0.0, 1.0), Badness(1.0, 1.0))


class EdgePenalties(NamedTuple):
    counts: Ints
    unit: float
    """What one penalty adds to an edge's cost."""
    worst_badness: Floats
    worst_position: Ints
    """By route: its worst edge follows this position."""
    rated_at: Ints
    """By route, the tours' clock when its worst edge was found; 0 if that must be done again."""
    axis: Floats


def make_penalties(network: Network, tours: Tours, weight: float) -> EdgePenalties:
    """One penalty costs `weight` x the mean distance from a customer to its near customers."""
    distances = np.take_along_axis(network.cost[: len(network.demand)], network.near_customers, axis=1)
    slots = len(tours.size)
    return EdgePenalties(
        counts=np.zeros(network.cost.shape, np.int32),
        unit=weight * float(distances.mean() if distances.any() else network.cost.mean()),
        worst_badness=np.zeros(slots),
        worst_position=np.zeros(slots, np.int64),
        rated_at=np.zeros(slots, np.int64),
        axis=np.zeros(network.points.shape[1]),
    )


@hot_kernel
def penalise_worst_edge(
    guided: Network, tours: Tours, penalties: EdgePenalties, badness: Badness
) -> tuple[int, int]:
    """Raise the worst edge's cost in `guided`, and return its two nodes in the order of their route."""
    worst, worst_badness = 0, -1.0
    for route in range(len(tours.size)):
        if tours.size[route] > 0:
            if penalties.rated_at[route] < tours.changed_at[route]:
                _rate_route(guided.points, tours, penalties, badness, route)
            if penalties.worst_badness[route] > worst_badness:
                worst, worst_badness = route, penalties.worst_badness[route]
    position = penalties.worst_position[worst]
    tail, head = tours.stops[worst, position], tours.stops[worst, position + 1]
    penalties.counts[tail, head] = penalties.counts[head, tail] = penalties.counts[tail, head] + 1
    guided.cost[tail, head] = guided.cost[head, tail] = guided.cost[tail, head] + penalties.unit
    penalties.rated_at[worst] = 0
    return tail, head


@step
def _rate_route(points: Floats, tours: Tours, penalties: EdgePenalties, badness: Badness, route: int) -> None:
    _find_axis(points, tours, route, penalties.axis)
    penalties.worst_badness[route], penalties.rated_at[route] = -1.0, tours.clock[0]
    for position in range(tours.size[route] + 1):
        tail, head = tours.stops[route, position], tours.stops[route, position + 1]
        width, length = _width_and_length(points, tail, head, penalties.axis)
        value = (badness.width * width + badness.length * length) / (1 + penalties.counts[tail, head])
        if value > penalties.worst_badness[route]:
            penalties.worst_badness[route], penalties.worst_position[route] = value, position


@step
def _find_axis(points: Floats, tours: Tours, route: int, axis: Floats) -> None:
    """Write the unit vector from a route's depot to its customers' centre; zero if they coincide."""
    squared = 0.0
    for dimension in range(len(axis)):
        axis[dimension] = 0.0
        for position in range(1, tours.size[route] + 1):
            axis[dimension] += points[tours.stops[route, position], dimension]
        axis[dimension] -= tours.size[route] * points[tours.stops[route, 0], dimension]
        squared += axis[dimension] * axis[dimension]
    if squared > 0:
        for dimension in range(len(axis)):
            axis[dimension] /= math.sqrt(squared)


@step
def _width_and_length(points: Floats, tail: int, head: int, axis: Floats) -> tuple[float, float]:
    squared = along = 0.0
    for dimension in range(len(axis)):
        offset = points[head, dimension] - points[tail, dimension]
        squared += offset * offset
        along += offset * axis[dimension]
    return math.sqrt(max(squared - along * along, 0.0)), math.sqrt(squared)
