"""Relocation chains: a customer moves to another route, which passes on one of its own, and so on.

A chain grows only while it gains. No two of its relocations cut the same edge, so their gains add up.
"""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.published.shared.network import Network
from depotwise_solver.published.shared.tours import NONE, Cut, Tours, swap_segments, update_depots

_MOST_LINKS = 256


class Chains(NamedTuple):
    """A tree of relocations, by link. The path from a link back to the root is a chain."""

    customer: Ints
    route: Ints
    after: Ints
    """The node of `route` that the customer will follow."""
    previous: Ints
    length: Ints
    gain: Floats
    """Of the whole chain up to this link."""
    longest: int


def make_chains(longest: int) -> Chains:
    customer, route, after, previous, length = np.zeros((5, _MOST_LINKS), np.int64)
    return Chains(customer, route, after, previous, length, np.zeros(_MOST_LINKS), longest)


@hot_kernel
def relocation_chain(network: Network, tours: Tours, chains: Chains, customer: int) -> float:
    """Make the best chain that starts with a customer. Return the gain; 0 if there is none."""
    count = _add_links(network, tours, chains, 0, NONE, customer)
    best, best_gain, link = NONE, 0.0, 0
    while link < count:
        if chains.gain[link] > best_gain and _keeps_capacities(network, tours, chains, link):
            best, best_gain = link, chains.gain[link]
        if chains.length[link] < chains.longest:
            route = chains.route[link]
            excess = _route_load(network, tours, chains, link, route) - network.vehicle_capacity
            for position in range(1, tours.size[route] + 1):
                ejected = tours.stops[route, position]
                if network.demand[ejected] >= excess and _can_leave(tours, chains, link, route, position):
                    count = _add_links(network, tours, chains, count, link, ejected)
        link += 1
    if best != NONE:
        _relocate(network, tours, chains, best)
    return best_gain


@step
def _add_links(
    network: Network, tours: Tours, chains: Chains, count: int, previous: int, customer: int
) -> int:
    """Extend a chain by the customer's best place in each near route. Return the new count of links."""
    cost, home, position = network.cost, tours.route[customer], tours.position[customer]
    before, after = tours.stops[home, position - 1], tours.stops[home, position + 1]
    gain_so_far = cost[customer, before] + cost[customer, after] - cost[before, after]
    length = 1
    if previous != NONE:
        gain_so_far, length = gain_so_far + chains.gain[previous], length + chains.length[previous]
    first_new = count
    for near in network.near_customers[customer]:
        route = tours.route[near]
        if route == home:
            continue
        for gap in (tours.position[near] - 1, tours.position[near]):
            left, right = tours.stops[route, gap], tours.stops[route, gap + 1]
            gain = gain_so_far + cost[left, right] - cost[customer, left] - cost[customer, right]
            if gain <= network.least_gain or _is_cut(tours, chains, previous, route, gap):
                continue
            link = first_new
            while link < count and chains.route[link] != route:
                link += 1
            if link < _MOST_LINKS and (link == count or gain > chains.gain[link]):
                chains.customer[link], chains.route[link], chains.after[link] = customer, route, left
                chains.previous[link], chains.length[link], chains.gain[link] = previous, length, gain
                count = max(count, link + 1)
    return count


@step
def _position(tours: Tours, node: int) -> int:
    return tours.position[node] if node < len(tours.position) else 0


@step
def _is_cut(tours: Tours, chains: Chains, link: int, route: int, gap: int) -> bool:
    """Whether a chain already cuts the edge that follows position `gap`."""
    while link != NONE:
        customer = chains.customer[link]
        if chains.route[link] == route and _position(tours, chains.after[link]) == gap:
            return True
        if tours.route[customer] == route and gap <= tours.position[customer] <= gap + 1:
            return True
        link = chains.previous[link]
    return False


@step
def _can_leave(tours: Tours, chains: Chains, link: int, route: int, position: int) -> bool:
    return not (
        _is_cut(tours, chains, link, route, position - 1) or _is_cut(tours, chains, link, route, position)
    )


@step
def _route_load(network: Network, tours: Tours, chains: Chains, link: int, route: int) -> float:
    load = tours.load[route]
    while link != NONE:
        customer = chains.customer[link]
        load += network.demand[customer] * (
            int(chains.route[link] == route) - int(tours.route[customer] == route)
        )
        link = chains.previous[link]
    return load


@step
def _depot_load(network: Network, tours: Tours, chains: Chains, link: int, depot: int) -> float:
    load = tours.depot_load[depot]
    while link != NONE:
        customer = chains.customer[link]
        arrives, leaves = (
            tours.depot[chains.route[link]] == depot,
            tours.depot[tours.route[customer]] == depot,
        )
        load += network.demand[customer] * (int(arrives) - int(leaves))
        link = chains.previous[link]
    return load


@step
def _keeps_capacities(network: Network, tours: Tours, chains: Chains, last: int) -> bool:
    link = last
    while link != NONE:
        route = chains.route[link]
        depot = tours.depot[route]
        if _route_load(network, tours, chains, last, route) > network.vehicle_capacity:
            return False
        if _depot_load(network, tours, chains, last, depot) > network.depot_capacity[depot]:
            return False
        link = chains.previous[link]
    return True


@step
def _relocate(network: Network, tours: Tours, chains: Chains, link: int) -> None:
    while link != NONE:
        customer = chains.customer[link]
        source = Cut(tours.route[customer], tours.position[customer], 1)
        target = Cut(chains.route[link], _position(tours, chains.after[link]) + 1, 1)
        swap_segments(network, tours, source, 1, target, 0)
        link = chains.previous[link]
    update_depots(network, tours)
