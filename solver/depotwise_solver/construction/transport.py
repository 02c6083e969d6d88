"""The transportation problem for many customers and few depots, by successive shortest paths.

The paths run over the depots alone: an arc from a to b hands over the customer of a who loses least by it.
"""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step


class _Network(NamedTuple):
    cost: Floats
    flow: Floats
    room: Floats
    prices: Floats
    arc_cost: Floats
    arc_customer: Ints
    arcs_known: Flags
    distance: Floats
    previous: Ints
    settled: Flags


def transport(
    cost: Floats, demand: Floats, capacity: Floats, guess: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return the cheapest flow, by depot and customer, and the price of a unit of each depot's capacity.

    `cost` is for a unit of demand, by customer and depot. The capacities must add up to the demand at least.
    A `guess` at the prices saves most of the work, but the flow is then only about the cheapest.
    """
    customers, depots = cost.shape
    flow = np.zeros((depots, customers))
    prices = np.zeros(depots) if guess is None else guess.copy()
    flow[(cost + prices).argmin(axis=1), np.arange(customers)] = demand
    network = _Network(
        cost=np.ascontiguousarray(cost),
        flow=flow,
        room=capacity - flow.sum(axis=1),
        prices=prices,
        arc_cost=np.empty((depots, depots)),
        arc_customer=np.empty((depots, depots), np.int64),
        arcs_known=np.zeros(depots, np.bool_),
        distance=np.empty(depots),
        previous=np.empty(depots, np.int64),
        settled=np.empty(depots, np.bool_),
    )
    _unload_depots(network, 1e-12 * demand.sum())
    return flow, network.prices


@hot_kernel
def _unload_depots(network: _Network, negligible: float) -> None:
    for source in range(len(network.room)):
        while network.room[source] < -negligible:
            target = _nearest_with_room(network, source, negligible)
            if target < 0:
                return
            _push(network, source, target)


@step
def _find_arcs(network: _Network, depot: int) -> None:
    cost, arc_cost, arc_customer = network.cost, network.arc_cost[depot], network.arc_customer[depot]
    for other in range(len(arc_cost)):
        arc_cost[other] = np.inf
    for customer in range(len(cost)):
        if network.flow[depot, customer] > 0:
            for other in range(len(arc_cost)):
                loss = cost[customer, other] - cost[customer, depot]
                if loss < arc_cost[other]:
                    arc_cost[other], arc_customer[other] = loss, customer
    network.arcs_known[depot] = True


@step
def _nearest_with_room(network: _Network, source: int, negligible: float) -> int:
    """Dijkstra's algorithm, on arcs that the prices keep from being negative. -1 if no depot has room."""
    distance, prices, settled = network.distance, network.prices, network.settled
    for depot in range(len(distance)):
        distance[depot], settled[depot] = np.inf, False
    nearest, reach = source, 0.0
    distance[source] = 0.0
    while network.room[nearest] <= negligible:
        here, offset = nearest, reach - prices[nearest]
        settled[here] = True
        if not network.arcs_known[here]:
            _find_arcs(network, here)
        reach = np.inf
        for depot in range(len(distance)):
            if not settled[depot]:
                through = offset + network.arc_cost[here, depot] + prices[depot]
                if through < distance[depot]:
                    distance[depot], network.previous[depot] = through, here
                if distance[depot] < reach:
                    nearest, reach = depot, distance[depot]
        if reach == np.inf:
            return -1
    for depot in range(len(distance)):
        if settled[depot]:
            prices[depot] += reach - distance[depot]
    return nearest


@step
def _push(network: _Network, source: int, target: int) -> None:
    """Send as much as the path allows."""
    amount, depot = min(-network.room[source], network.room[target]), target
    while depot != source:
        giver = network.previous[depot]
        amount = min(amount, network.flow[giver, network.arc_customer[giver, depot]])
        depot = giver
    network.room[source] += amount
    network.room[target] -= amount
    depot = target
    while depot != source:
        giver = network.previous[depot]
        customer = network.arc_customer[giver, depot]
        network.arcs_known[depot] &= network.flow[depot, customer] > 0
        network.flow[depot, customer] += amount
        network.flow[giver, customer] -= amount
        network.arcs_known[giver] &= network.flow[giver, customer] > 0
        depot = giver
