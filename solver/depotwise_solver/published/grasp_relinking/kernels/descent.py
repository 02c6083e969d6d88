"""First-improvement local search by moving a customer, swapping two, and 2-opt, across routes and depots.

Every move keeps the capacities. It may start a route, but never opens a depot. Travel must be symmetric.
"""

from collections.abc import Callable

from depotwise_solver.arrays import Floats
from depotwise_solver.kernels.compiling import hot_kernel, step, whole
from depotwise_solver.published.shared.network import Network
from depotwise_solver.published.shared.tours import Cut, Tours, rewrite, stop_at, swap_segments, update_depots

_STEPS_PER_SLICE = 300


def descend(network: Network, tours: Tours, opening_cost: Floats, has_time: Callable[[], bool]) -> None:
    """Go through the three neighbourhoods in turn, until none of them gains anything."""
    steps, gained = 3 * len(tours.route), True
    while gained:
        gained = False
        for first in range(0, steps, _STEPS_PER_SLICE):
            if not has_time():
                return
            gained |= _sweep(network, tours, opening_cost, first, min(first + _STEPS_PER_SLICE, steps))


@hot_kernel
def _sweep(network: Network, tours: Tours, opening_cost: Floats, first: int, end: int) -> bool:
    """Make a range of a sweep's steps: each customer's move, then each one's swap, then each one's 2-opt."""
    gain, count = 0.0, len(tours.route)
    for customer in range(first, min(end, count)):
        gain += move(network, tours, opening_cost, customer)
    for customer in range(max(first - count, 0), min(end - count, count)):
        gain += swap(network, tours, customer)
    for customer in range(max(first - 2 * count, 0), end - 2 * count):
        gain += two_opt(network, tours, opening_cost, customer)
    return gain > 0


@hot_kernel
def move(network: Network, tours: Tours, opening_cost: Floats, customer: int) -> float:
    """Shift the customer to the first position that gains, and return the gain; 0 if there is none."""
    cost, route, position = network.cost, tours.route[customer], tours.position[customer]
    before, after = tours.stops[route, position - 1], tours.stops[route, position + 1]
    removal = cost[customer, before] + cost[customer, after] - cost[before, after]
    for target in range(len(tours.size)):
        if not _may_take(tours, target) or not _fits(network, tours, route, target, network.demand[customer]):
            continue
        closing = _closing(tours, opening_cost, route, target) if tours.size[route] == 1 else 0.0
        for gap in range(1, tours.size[target] + 2):
            left, right = tours.stops[target, gap - 1], tours.stops[target, gap]
            gain = removal + closing + cost[left, right] - cost[customer, left] - cost[customer, right]
            if gain > network.least_gain and left != customer and right != customer:
                if target == route:
                    _shift_within(network, tours, route, position, gap)
                else:
                    _exchange(
                        network, tours, Cut(route, position, 1), whole(1), Cut(target, gap, 1), whole(0)
                    )
                return gain
    return 0.0


@hot_kernel
def swap(network: Network, tours: Tours, customer: int) -> float:
    """Exchange the customer with the first later one that gains, and return the gain."""
    cost, route, position = network.cost, tours.route[customer], tours.position[customer]
    before, after = tours.stops[route, position - 1], tours.stops[route, position + 1]
    for other in range(customer + 1, len(tours.route)):
        target, place = tours.route[other], tours.position[other]
        left, right = tours.stops[target, place - 1], tours.stops[target, place + 1]
        gain = cost[customer, before] + cost[customer, after] - cost[before, other] - cost[after, other]
        gain += cost[other, left] + cost[other, right] - cost[customer, left] - cost[customer, right]
        if other in (before, after):
            gain -= 2 * cost[customer, other]
        load = network.demand[customer] - network.demand[other]
        if gain > network.least_gain and _fits(network, tours, route, target, load):
            if target == route:
                tours.stops[route, position], tours.stops[route, place] = other, customer
                _reread(network, tours, route)
            else:
                _exchange(network, tours, Cut(route, position, 1), whole(1), Cut(target, place, 1), whole(1))
            return gain
    return 0.0


@hot_kernel
def two_opt(network: Network, tours: Tours, opening_cost: Floats, customer: int) -> float:
    """Make the first gainful exchange of an edge of the customer and any other, and return the gain."""
    route, position = tours.route[customer], tours.position[customer]
    for direction in (1, -1):
        cut = Cut(route, position, direction)
        gain = _reverse_from(network, tours, cut)
        if gain > 0:
            return gain
        load = 0.0
        for offset in range(_length(tours, cut)):
            load += network.demand[stop_at(tours, cut, offset)]
        for target in range(len(tours.size)):
            if target != route and _may_take(tours, target):
                gain = _exchange_ends(network, tours, opening_cost, cut, load, target)
                if gain > 0:
                    return gain
    return 0.0


@step
def _reverse_from(network: Network, tours: Tours, cut: Cut) -> float:
    cost, before, first = network.cost, stop_at(tours, cut, -1), stop_at(tours, cut, 0)
    for offset in range(1, _length(tours, cut)):
        last, after = stop_at(tours, cut, offset), stop_at(tours, cut, offset + 1)
        gain = cost[before, first] + cost[last, after] - cost[before, last] - cost[first, after]
        if gain > network.least_gain:
            stops = tours.stops[cut.route]
            for index in range((offset + 1) // 2):
                near, far = cut.first + index * cut.direction, cut.first + (offset - index) * cut.direction
                stops[near], stops[far] = stops[far], stops[near]
            _reread(network, tours, cut.route)
            return gain
    return 0.0


@step
def _exchange_ends(
    network: Network, tours: Tours, opening_cost: Floats, cut: Cut, load: float, target: int
) -> float:
    """Exchange all from the cut to the depot for either end of another route, which may be empty.

    Each end then returns to the depot of its new route.
    """
    cost, length, size = network.cost, _length(tours, cut), tours.size[target]
    before, first, last = stop_at(tours, cut, -1), stop_at(tours, cut, 0), stop_at(tours, cut, length - 1)
    home, other_home = tours.stops[cut.route, 0], tours.stops[target, 0]
    leaving = cost[before, first] + cost[last, home] - cost[last, other_home]
    for direction in (1, -1):
        other_last, other_load = tours.stops[target, size if direction > 0 else 1], 0.0
        for other_length in range(size + 1):
            other = Cut(target, size + 1 - other_length if direction > 0 else other_length, direction)
            other_before, other_first = stop_at(tours, other, -1), stop_at(tours, other, 0)
            gain = leaving + cost[other_before, other_first] - cost[first, other_before]
            if other_length > 0:
                other_load += network.demand[other_first]
                gain += cost[other_last, other_home] - cost[other_last, home] - cost[before, other_first]
            elif before == home:
                gain += _closing(tours, opening_cost, cut.route, target)
            else:
                gain -= cost[before, home]
            if gain > network.least_gain and _fits(network, tours, cut.route, target, load - other_load):
                _exchange(network, tours, cut, length, other, other_length)
                return gain
    return 0.0


@step
def _length(tours: Tours, cut: Cut) -> int:
    """The customers from a cut to the depot."""
    return tours.size[cut.route] + 1 - cut.first if cut.direction > 0 else cut.first


@step
def _fits(network: Network, tours: Tours, source: int, target: int, load: float) -> bool:
    """Whether a load may pass from one route to another. A negative one passes the other way."""
    if source == target or load == 0:
        return True
    taker = target if load > 0 else source
    depot = tours.depot[taker]
    return tours.load[taker] + abs(load) <= network.vehicle_capacity and (
        tours.depot[source] == tours.depot[target]
        or tours.depot_load[depot] + abs(load) <= network.depot_capacity[depot]
    )


@step
def _closing(tours: Tours, opening_cost: Floats, route: int, target: int) -> float:
    """The opening cost that is saved if all of a route goes to `target`."""
    depot = tours.depot[route]
    if tours.depot[target] == depot:
        return 0.0
    for other in range(len(tours.size)):
        if other != route and tours.size[other] > 0 and tours.depot[other] == depot:
            return 0.0
    return opening_cost[depot]


@hot_kernel
def _exchange(network: Network, tours: Tours, one: Cut, length: int, other: Cut, other_length: int) -> None:
    swap_segments(network, tours, one, length, other, other_length)
    update_depots(network, tours)


@step
def _shift_within(network: Network, tours: Tours, route: int, position: int, gap: int) -> None:
    stops, direction = tours.stops[route], 1 if gap > position else -1
    for index in range(position, gap - 1 if gap > position else gap, direction):
        stops[index], stops[index + direction] = stops[index + direction], stops[index]
    _reread(network, tours, route)


@step
def _reread(network: Network, tours: Tours, route: int) -> None:
    """Note the positions in a route whose stops were reordered in place."""
    rewrite(network, tours, route, tours.stops[route][1 : tours.size[route] + 1])


@step
def _may_take(tours: Tours, route: int) -> bool:
    """Whether a route is in use, or is the spare one of a depot that is."""
    depot = tours.depot[route]
    return tours.size[route] > 0 or (tours.spare_route[depot] == route and tours.depot_load[depot] > 0)
