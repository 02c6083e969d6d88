"""The five moves (section 2.4.1), each costed in constant time.

All are one operation: two segments of customers change places, and each starts where the other did.

| move | customers in one segment | in the other |
|---|---|---|
| shift | 1 | 0 |
| swap | 1 | 1 |
| two-opt across routes | all up to the depot | all up to the depot |
| two-opt within a route | any | the same, read from the other end |
| exchange | 2 | 0 |
| inter-tour exchange | 2 | 2, in another route |

Depots stay with their routes, so a two-opt across depots needs no further repair.
"""

from typing import NamedTuple

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.published.granular.kernels.network import GranularNetwork, limits_durations, overtime
from depotwise_solver.published.granular.kernels.penalties import Excess
from depotwise_solver.published.granular.kernels.tours import TourTable, above, add_up, rewrite

SHIFT, SWAP, TWO_OPT, EXCHANGE, INTER_TOUR_EXCHANGE = range(5)
KINDS = 5

Edge = tuple[int, int]
Edges = tuple[Edge, Edge, Edge, Edge]


class Substring(NamedTuple):
    """`length` customers from position `first`, forwards (1) or backwards (-1), and the nodes at its ends."""

    route: int
    first: int
    direction: int
    length: int
    before: int
    head: int
    tail: int
    after: int


class Move(NamedTuple):
    one: Substring
    """Never empty."""
    other: Substring


class Anchor(NamedTuple):
    """The place next to the node at `position`: after it (side 1) or before it (-1)."""

    route: int
    position: int
    side: int


@step
def leaving(tours: TourTable, kind: int, customer: int, direction: int) -> Substring:
    """The segment that a move takes away, with the customer at its head. It is empty if there is none."""
    route, first = tours.route[customer], tours.position[customer]
    room = tours.size[route] - first + 1 if direction > 0 else first
    length = room if kind == TWO_OPT else 1 if kind <= SWAP else 2
    return _segment(tours, route, first, direction, length if length <= room else 0)


@step
def propose(tours: TourTable, kind: int, one: Substring, anchor: Anchor) -> tuple[bool, Move]:
    """Whether there is a move that takes a segment's head to the anchor, and that move."""
    route, position, side = anchor
    room = tours.size[route] - position if side > 0 else position - 1
    is_one_way = (kind == SHIFT) | (kind == EXCHANGE)
    length = room if kind == TWO_OPT else 0 if is_one_way else one.length
    if kind == TWO_OPT and route == one.route:
        length = (one.first - position) * side
        if length < 2:
            return False, Move(one, one)
        one = _segment(tours, route, one.first, -side, length)
    elif length > room:
        return False, Move(one, one)
    other = _segment(tours, route, position + side, side, length)
    if route != one.route or kind == TWO_OPT:
        return True, Move(one, other)
    apart = _start(one) > _start(other) + length or _start(other) > _start(one) + one.length
    return apart and kind != INTER_TOUR_EXCHANGE, Move(one, other)


@step
def _segment(tours: TourTable, route: int, first: int, direction: int, length: int) -> Substring:
    stops, end = tours.stops, first + length * direction
    before, head = stops[route, first - direction], stops[route, first]
    return Substring(
        route, first, direction, length, before, head, stops[route, end - direction], stops[route, end]
    )


@step
def _start(segment: Substring) -> int:
    """The lowest position. An empty segment lies just before it."""
    return segment.first if segment.direction > 0 else segment.first - segment.length + 1


@step
def added_edges(move: Move) -> Edges:
    """Where a move adds fewer than four edges, some are repeated."""
    one, other = move
    front, back = (other.before, one.head), (one.tail, other.after)
    if other.length == 0:
        return front, back, (one.before, one.after), (one.before, one.after)
    return front, back, (one.before, other.head), (other.tail, one.after)


@step
def removed_edges(move: Move) -> Edges:
    one, other = move
    return (
        (one.before, one.head),
        (one.tail, one.after),
        (other.before, other.head),
        (other.tail, other.after),
    )


@step
def _splice(cost: Floats, old: Substring, new: Substring) -> float:
    """What the edges at the ends of `old` cost more when `new` has taken its place."""
    change = cost[old.before, old.after]
    if new.length > 0:
        change = cost[old.before, new.head] + cost[old.after, new.tail]
    change -= cost[old.before, old.head]
    return change - cost[old.after, old.tail] if old.length > 0 else change


@step
def cost_change(network: GranularNetwork, tours: TourTable, move: Move) -> float:
    one, other = move
    change = _splice(network.cost, one, other)
    if one.route == other.route and other.length > 1:
        return change
    change += _splice(network.cost, other, one)
    if other.length == 0 and (one.before == one.after or other.before == other.after):
        source, target = tours.depot[one.route], tours.depot[other.route]
        if source != target and one.before == one.after and tours.depot_routes[source] == 1:
            change -= network.opening_cost[source]
        if tours.depot_routes[target] == 0:
            change += network.opening_cost[target]
    return change


@step
def excess_change(network: GranularNetwork, tours: TourTable, move: Move, cost_change: float) -> Excess:
    one, other = move
    if one.route == other.route:
        return 0.0, _more_overtime(network, tours.duration[one.route], cost_change), 0.0
    load = _total(tours.load_so_far, network.demand, one) - _total(tours.load_so_far, network.demand, other)
    overload = _growth(tours.load[one.route], -load, network.vehicle_capacity)
    overload += _growth(tours.load[other.route], load, network.vehicle_capacity)
    too_long = depot_overload = 0.0
    if limits_durations(network):
        time = _total(tours.time_so_far, network.service_time, one)
        time -= _total(tours.time_so_far, network.service_time, other)
        here, there = _splice(network.cost, one, other) - time, _splice(network.cost, other, one) + time
        too_long = _more_overtime(network, tours.duration[one.route], here)
        too_long += _more_overtime(network, tours.duration[other.route], there)
    source, target = tours.depot[one.route], tours.depot[other.route]
    if source != target:
        depot_overload = _growth(tours.depot_load[source], -load, network.depot_capacity[source])
        depot_overload += _growth(tours.depot_load[target], load, network.depot_capacity[target])
    return overload, too_long, depot_overload


@step
def _more_overtime(network: GranularNetwork, before: float, change: float) -> float:
    return overtime(network, before + change) - overtime(network, before)


@step
def _growth(amount: float, change: float, limit: float) -> float:
    return above(amount + change, limit) - above(amount, limit)


@step
def _total(so_far: Floats, own: Floats, segment: Substring) -> float:
    if segment.length == 0:
        return 0.0
    first, last = (segment.head, segment.tail) if segment.direction > 0 else (segment.tail, segment.head)
    return so_far[last] - so_far[first] + own[first]


@hot_kernel
def make_move(network: GranularNetwork, tours: TourTable, move: Move) -> None:
    routes = move.one.route, move.other.route
    count = 1 if routes[0] == routes[1] else 2
    size = other_size = 0
    for row in range(count):
        other_size = _draft(tours, tours.drafts[row], routes[row], move)
        size = other_size if row == 0 else size
    for row in range(count):
        rewrite(network, tours, routes[row], tours.drafts[row][: size if row == 0 else other_size])
    add_up(network, tours)


@step
def _draft(tours: TourTable, draft: Ints, route: int, move: Move) -> int:
    """Write a route's customers as they are after the move, and return their number."""
    size = resume = 0
    for position in range(1, tours.size[route] + 2):
        old, new = move
        if old.route != route or _start(old) != position:
            new, old = move
        if old.route == route and _start(old) == position:
            for index in range(new.length):
                offset = index if old.direction > 0 else new.length - 1 - index
                draft[size + index] = tours.stops[new.route, new.first + offset * new.direction]
            size, resume = size + new.length, position + old.length
        if resume <= position <= tours.size[route]:
            draft[size] = tours.stops[route, position]
            size += 1
    return size
