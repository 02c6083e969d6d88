"""The transportation problem, by successive shortest paths, where each customer lists a few depots.

The paths run over the depots alone: an arc from a to b hands over a customer of a who also lists b.
"""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step

_END, _UNLINKED = -1, -2


class _Flows(NamedTuple):
    """An entry is one place in one customer's list. Each depot chains the entries that have had a flow."""

    depot: Ints
    cost: Floats
    flow: Floats
    following: Ints
    width: int
    first: Ints
    room: Floats
    prices: Floats


class _Paths(NamedTuple):
    """By depot. A path enters it by moving flow from the entry `given` to the entry `taken`."""

    distance: Floats
    given: Ints
    taken: Ints
    reached: Ints
    is_stuck: Flags
    """No room can be reached from it."""


def transport(
    cost: Floats, demand: Floats, capacity: Floats, listed: Ints | None = None
) -> tuple[Floats, Floats]:
    """Return the cheapest flow, laid out like `cost`, and the price of a unit of each depot's capacity.

    `cost` is for a unit of demand, by customer and depot, or by customer and `listed` depot. A depot stays
    overloaded only where the lists lead to no room.
    """
    (customers, width), depots = cost.shape, len(capacity)
    listed = np.broadcast_to(np.arange(width), cost.shape) if listed is None else listed
    flows = _Flows(
        depot=np.array(listed, np.int64, order="C").ravel(),
        cost=np.array(cost, float, order="C").ravel(),
        flow=np.zeros(cost.size),
        following=np.full(cost.size, _UNLINKED),
        width=width,
        first=np.full(depots, _END),
        room=np.array(capacity, float),
        prices=np.zeros(depots),
    )
    given, taken, reached = np.zeros((3, depots), np.int64)
    paths = _Paths(np.full(depots, np.inf), given, taken, reached, np.zeros(depots, np.bool_))
    cheapest = np.arange(customers) * width + cost.argmin(axis=1)
    _solve(flows, paths, cheapest, np.array(demand, float), 1e-12 * demand.sum())
    return flows.flow.reshape(cost.shape), flows.prices


def transport_between(
    cost: Floats, demand: Floats, least: Floats, capacity: Floats, listed: Ints, bonus: float
) -> tuple[Floats, Floats]:
    """Like `transport`, with a least load for each depot. Its price is negative where that binds.

    A depot that falls short pays a `bonus` for each unit, and takes no more than it must. That only draws
    demand from the others, so it will never want more.
    """
    is_short = np.zeros(len(least), np.bool_)
    while True:
        shifted = cost - bonus * is_short[listed] if is_short.any() else cost
        flow, prices = transport(shifted, demand, np.where(is_short, least, capacity), listed)
        loads = np.bincount(listed.ravel(), flow.ravel(), len(least)) if least.any() else least
        if not (newly := ~is_short & (loads < least * (1 - 1e-9))).any():
            return flow, prices - bonus * is_short
        is_short |= newly


@hot_kernel
def _solve(flows: _Flows, paths: _Paths, cheapest: Ints, demand: Floats, negligible: float) -> None:
    for customer in range(len(demand)):
        _send(flows, cheapest[customer], demand[customer])
    for source in range(len(flows.room)):
        while flows.room[source] < -negligible and not paths.is_stuck[source]:
            target = _nearest_with_room(flows, paths, source, negligible)
            if target != _END:
                _push(flows, paths, source, target)


@step
def _send(flows: _Flows, entry: int, amount: float) -> None:
    depot = flows.depot[entry]
    flows.flow[entry] += amount
    flows.room[depot] -= amount
    if flows.following[entry] == _UNLINKED:
        flows.following[entry], flows.first[depot] = flows.first[depot], entry


@step
def _nearest_with_room(flows: _Flows, paths: _Paths, source: int, negligible: float) -> int:
    """Dijkstra's algorithm, on arcs that the prices keep from being negative.

    The first of the `reached` depots are settled, and their distances are stored below zero.
    """
    distance, reached, prices = paths.distance, paths.reached, flows.prices
    reached[0], distance[source], count, settled, target, reach = source, 0.0, 1, 0, _END, 0.0
    while settled < count:
        nearest = settled
        for index in range(settled + 1, count):
            if distance[reached[index]] < distance[reached[nearest]]:
                nearest = index
        here = reached[nearest]
        reached[nearest], reached[settled], reach = reached[settled], here, distance[here]
        if flows.room[here] > negligible:
            target = here
            break
        settled, distance[here], entry = settled + 1, -reach, flows.first[here]
        while entry != _END:
            if flows.flow[entry] > 0:
                offset, row = reach - prices[here] - flows.cost[entry], entry - entry % flows.width
                for other in range(row, row + flows.width):
                    depot = flows.depot[other]
                    through = max(offset + flows.cost[other] + prices[depot], reach)
                    if through < distance[depot]:
                        if distance[depot] == np.inf:
                            reached[count], count = depot, count + 1
                        distance[depot], paths.given[depot], paths.taken[depot] = through, entry, other
            entry = flows.following[entry]
    for index in range(count):
        if index < settled:
            prices[reached[index]] += reach + distance[reached[index]]
            paths.is_stuck[reached[index]] = target == _END
        distance[reached[index]] = np.inf
    return target


@step
def _push(flows: _Flows, paths: _Paths, source: int, target: int) -> None:
    """Send as much as the path allows."""
    amount, depot = min(-flows.room[source], flows.room[target]), target
    while depot != source:
        amount, depot = min(amount, flows.flow[paths.given[depot]]), flows.depot[paths.given[depot]]
    depot = target
    while depot != source:
        _send(flows, paths.taken[depot], amount)
        _send(flows, paths.given[depot], -amount)
        depot = flows.depot[paths.given[depot]]
