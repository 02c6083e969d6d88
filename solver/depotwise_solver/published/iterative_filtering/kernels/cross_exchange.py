"""CROSS-exchange (Taillard et al., 1997): two routes swap segments, of which one may be empty.

Segments may be turned round, so travel must be symmetric.
"""

from typing import NamedTuple

from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.published.shared.network import Network
from depotwise_solver.published.shared.tours import NONE, Cut, Tours, stop_at, swap_segments, update_depots

_LONGEST_SEGMENT = 50


class _Exchange(NamedTuple):
    gain: float
    one: Cut
    length: int
    other: Cut
    other_length: int


@hot_kernel
def cross_exchange(network: Network, tours: Tours, customer: int, side: int) -> float:
    """Make the best exchange that cuts the edge after (`side` 1) or before (-1) a customer.

    The customer is joined to a near one, or starts a new route. Return the gain; 0 if there is none.
    """
    route, position = tours.route[customer], tours.position[customer]
    own, beyond = Cut(route, position, -side), Cut(route, position + side, side)
    best = _Exchange(network.least_gain, own, 0, own, 0)
    for near in network.near_customers[customer]:
        if tours.route[near] != route:
            for way in (-1, 1):
                past_near = Cut(tours.route[near], tours.position[near] + way, way)
                from_near = Cut(tours.route[near], tours.position[near], -way)
                for leaving, target in ((own, past_near), (from_near, beyond)):
                    best = _best_shift(network, tours, leaving, target, best)
                    best = _best_swap(network, tours, leaving, target, best)
    for depot in network.near_depots[customer]:
        if tours.spare_route[depot] != NONE:
            best = _best_shift(network, tours, own, Cut(tours.spare_route[depot], 1, 1), best)
    if best.length == 0:
        return 0.0
    swap_segments(network, tours, best.one, best.length, best.other, best.other_length)
    update_depots(network, tours)
    return best.gain


@step
def _best_shift(network: Network, tours: Tours, one: Cut, other: Cut, best: _Exchange) -> _Exchange:
    """Try each segment from `one` in the gap at `other`."""
    cost = network.cost
    before, first = stop_at(tours, one, -1), stop_at(tours, one, 0)
    left, right = stop_at(tours, other, -1), stop_at(tours, other, 0)
    opening_gain = cost[before, first] + cost[left, right] - cost[left, first]
    if opening_gain <= 0 and tours.size[other.route] > 0:
        return best
    room = _room(network, tours, other.route, one.route)
    for length in range(1, _longest(tours, one) + 1):
        last, after = stop_at(tours, one, length - 1), stop_at(tours, one, length)
        room -= network.demand[last]
        if room < 0:
            break
        gain = opening_gain + cost[last, after] - cost[last, right] - cost[before, after]
        if gain > best.gain:
            best = _Exchange(gain, one, length, other, 0)
    return best


@step
def _best_swap(network: Network, tours: Tours, one: Cut, other: Cut, best: _Exchange) -> _Exchange:
    """Try each pair of segments from two cuts, if crossing the routes there gains by itself."""
    cost, demand = network.cost, network.demand
    opening_gain = _crossing_gain(network, tours, one, other)
    if opening_gain <= 0:
        return best
    room, other_room = (
        _room(network, tours, one.route, other.route),
        _room(network, tours, other.route, one.route),
    )
    longest_other = _longest(tours, other)
    # The other segment's first `too_light` customers cannot make room for this segment, nor for a longer one.
    too_light, light_load, load = 0, 0.0, 0.0
    for length in range(1, _longest(tours, one) + 1):
        last, after = stop_at(tours, one, length - 1), stop_at(tours, one, length)
        load += demand[last]
        other_load = light_load
        for other_length in range(too_light + 1, longest_other + 1):
            other_last = stop_at(tours, other, other_length - 1)
            other_load += demand[other_last]
            if other_load - load > room:
                break
            if load - other_load > other_room:
                too_light, light_load = other_length, other_load
                continue
            other_after = stop_at(tours, other, other_length)
            gain = opening_gain + cost[last, after] + cost[other_last, other_after]
            gain -= cost[last, other_after] + cost[after, other_last]
            if gain > best.gain:
                best = _Exchange(gain, one, length, other, other_length)
    return best


@step
def _crossing_gain(network: Network, tours: Tours, one: Cut, other: Cut) -> float:
    cost = network.cost
    before, first = stop_at(tours, one, -1), stop_at(tours, one, 0)
    left, right = stop_at(tours, other, -1), stop_at(tours, other, 0)
    return cost[before, first] + cost[left, right] - cost[left, first] - cost[before, right]


@step
def _longest(tours: Tours, cut: Cut) -> int:
    return min(tours.size[cut.route] + 1 - cut.first if cut.direction > 0 else cut.first, _LONGEST_SEGMENT)


@step
def _room(network: Network, tours: Tours, route: int, giver: int) -> float:
    """The most load that a route can take over from another."""
    room, depot = network.vehicle_capacity - tours.load[route], tours.depot[route]
    if depot == tours.depot[giver]:
        return room
    return min(room, network.depot_capacity[depot] - tours.depot_load[depot])
