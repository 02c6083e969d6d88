"""The only code that changes routes. Each edit keeps the totals right and can be undone."""

from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.search.state import COARSE_BITS, Change, Routes, Subproblem
from depotwise_solver.kernels.search.timing import retime


@step
def penalised_cost(routes: Routes, penalties: Any) -> float:
    totals = routes.totals
    excess = penalties.vehicle * totals.vehicle_excess + penalties.depot * totals.depot_excess
    excess += penalties.time * totals.lateness + penalties.fleet * totals.fleet_excess
    return totals.travel + totals.fixed_cost + excess + penalties.fill * totals.fill


@step
def added_excess(load: int, added: int, capacity: int) -> int:
    return max(load + added - capacity, 0) - max(load - capacity, 0)


@step
def added_fill(load: int, added: int, capacity: int) -> float:
    """A route's fill is 1 - (its spare share of a vehicle)^2, so the sum falls as spare room gathers."""
    share = 1 / capacity
    before, after = max(capacity - load, 0) * share, max(capacity - load - added, 0) * share
    return before * before - after * after


@step
def position_of(routes: Routes, customer: int) -> int:
    stops, position = routes.stops[routes.route_of[customer]], 1
    while stops[position] != customer:
        position += 1
    return position


@step
def copy_totals(source: Any, target: Any) -> None:
    target.travel, target.fixed_cost = source.travel, source.fixed_cost
    target.vehicle_excess, target.depot_excess = source.vehicle_excess, source.depot_excess
    target.fleet_excess, target.fill = source.fleet_excess, source.fill
    target.lateness, target.late_routes = source.lateness, source.late_routes
    target.depots, target.capacity = source.depots, source.capacity
    target.routes, target.slots = source.routes, source.slots


@step
def copy_route(source: Routes, target: Routes, route: int) -> None:
    target.size[route], target.load[route] = source.size[route], source.load[route]
    for position in range(source.size[route] + 2):
        target.stops[route, position] = source.stops[route, position]
        target.legs[route, position] = source.legs[route, position]


@step
def _touch(routes: Routes, change: Change, route: int) -> None:
    if not change.is_touched[route]:
        change.is_touched[route] = True
        change.touched[change.count.touched] = route
        change.count.touched += 1
        copy_route(routes, change.before, route)


@step
def keep(routes: Routes, change: Change) -> None:
    """Accept the change, and begin the next."""
    for index in range(change.count.touched):
        change.is_touched[change.touched[index]] = False
        change.is_ruined[change.touched[index]] = False
    change.count.touched = change.count.removed = change.count.swapped_tails = 0
    while routes.totals.slots > 0 and routes.size[routes.totals.slots - 1] == 0:
        routes.totals.slots -= 1
    copy_totals(routes.totals, change.before.totals)


@step
def undo(problem: Subproblem, routes: Routes, change: Change) -> None:
    """Take the change back, and begin the next."""
    for index in range(change.count.touched):
        route = change.touched[index]
        _enter_at_depot(routes, route, -1)
        copy_route(change.before, routes, route)
        _enter_at_depot(routes, route, 1)
        retime(problem.timing, routes, whole(route))
    for index in range(change.count.removed):
        customer = change.removed[index]
        routes.route_of[customer] = change.before.route_of[customer]
    for index in range(change.count.touched * change.count.swapped_tails):
        route = change.touched[index]
        for position in range(1, routes.size[route] + 1):
            routes.route_of[routes.stops[route, position]] = route
    copy_totals(change.before.totals, routes.totals)
    keep(routes, change)


@step
def _enter_at_depot(routes: Routes, route: int, sign: int) -> None:
    if routes.size[route] > 0:
        routes.depot_load[routes.stops[route, 0]] += sign * routes.load[route]
        routes.depot_routes[routes.stops[route, 0]] += sign


@step
def _load_depot(problem: Subproblem, routes: Routes, depot: int, added: int) -> None:
    routes.totals.depot_excess += added_excess(routes.depot_load[depot], added, problem.depot_capacity[depot])
    routes.depot_load[depot] += added


@step
def _load_route(problem: Subproblem, routes: Routes, route: int, added: int) -> None:
    routes.totals.vehicle_excess += added_excess(routes.load[route], added, problem.vehicle_capacity)
    routes.totals.fill += added_fill(routes.load[route], added, problem.vehicle_capacity)
    routes.load[route] += added
    _load_depot(problem, routes, routes.stops[route, 0], added)


@step
def _count_route(problem: Subproblem, routes: Routes, depot: int, sign: int) -> None:
    """A depot gains (1) or loses (-1) a route, and so may open or close."""
    was_open = routes.depot_routes[depot] > 0
    routes.totals.fleet_excess += added_excess(
        whole(routes.depot_routes[depot]), sign, problem.vehicles[depot]
    )
    routes.depot_routes[depot] += sign
    routes.totals.routes += sign
    routes.totals.fixed_cost += sign * problem.route_cost
    if was_open != (routes.depot_routes[depot] > 0) and not problem.open_anyway[depot]:
        routes.totals.fixed_cost += sign * problem.opening_cost[depot]
        routes.totals.depots += sign
        routes.totals.capacity += sign * ((problem.depot_capacity[depot] >> COARSE_BITS) + 1)


@step
def start_route(problem: Subproblem, routes: Routes, change: Change, depot: int) -> int:
    """Return the slot of a new route, into which a customer must be inserted next."""
    route = 0
    while routes.size[route] > 0:
        route += 1
    _touch(routes, change, route)
    routes.totals.slots = max(routes.totals.slots, route + 1)
    routes.stops[route, 0] = routes.stops[route, 1] = depot
    routes.legs[route, 0] = 0
    _count_route(problem, routes, depot, 1)
    return route


@step
def insert(problem: Subproblem, routes: Routes, change: Change, customer: int, route: int, leg: int) -> None:
    """Put a customer on a leg of a route."""
    _touch(routes, change, route)
    stops, legs = routes.stops[route], routes.legs[route]
    carried_stop, carried_leg = customer, problem.leaving[customer, stops[leg + 1]]
    arrival = problem.arriving[customer, stops[leg]]
    routes.totals.travel += arrival + carried_leg - legs[leg]
    legs[leg] = arrival
    routes.size[route] += 1
    for position in range(leg + 1, routes.size[route] + 2):
        stops[position], carried_stop = carried_stop, stops[position]
        legs[position], carried_leg = carried_leg, legs[position]
    routes.route_of[customer] = route
    _load_route(problem, routes, route, problem.demand[customer])
    retime(problem.timing, routes, route)


@step
def remove(problem: Subproblem, routes: Routes, change: Change, route: int, first: int, count: int) -> None:
    """Take `count` customers off a route, from position `first` on, and add them to the removed."""
    _touch(routes, change, route)
    stops, legs = routes.stops[route], routes.legs[route]
    saved, load = whole(legs[first - 1]), 0
    for position in range(first, first + count):
        customer = stops[position]
        change.removed[change.count.removed] = customer
        change.count.removed += 1
        change.before.route_of[customer], routes.route_of[customer] = route, -1
        saved += legs[position]
        load += problem.demand[customer]
    routes.size[route] -= count
    for position in range(first, routes.size[route] + 2):
        stops[position], legs[position] = stops[position + count], legs[position + count]
    legs[first - 1] = problem.leaving[stops[first - 1], stops[first]] if routes.size[route] > 0 else 0
    routes.totals.travel += legs[first - 1] - saved
    _load_route(problem, routes, route, -load)
    retime(problem.timing, routes, whole(route))
    if routes.size[route] == 0:
        _count_route(problem, routes, stops[0], -1)


@step
def _reverse_stops(routes: Routes, route: int, first: int, last: int) -> None:
    stops = routes.stops[route]
    while first < last:
        stops[first], stops[last] = stops[last], stops[first]
        first, last = first + 1, last - 1


@step
def reattach(problem: Subproblem, routes: Routes, change: Change, route: int, depot: int, first: int) -> None:
    """Drive the same round of customers from `depot`, beginning with the one at position `first`."""
    _touch(routes, change, route)
    stops, size = routes.stops[route], routes.size[route]
    routes.totals.travel -= _length(routes, whole(route))
    _load_depot(problem, routes, stops[0], -routes.load[route])
    _count_route(problem, routes, stops[0], -1)
    _load_depot(problem, routes, depot, routes.load[route])
    _count_route(problem, routes, depot, 1)
    # Three reversals rotate in place, and leave the direction of travel as it was.
    _reverse_stops(routes, route, 1, first - 1)
    _reverse_stops(routes, route, first, size)
    _reverse_stops(routes, route, 1, size)
    stops[0] = stops[size + 1] = depot
    _measure(problem, routes, whole(route))


@step
def swap_tails(
    problem: Subproblem, routes: Routes, change: Change, one: int, cut: int, other: int, other_cut: int
) -> None:
    """Swap what follows a position of each route. This must be the first edit of its change."""
    for route in (one, other):
        _touch(routes, change, route)
        routes.totals.travel -= _length(routes, route)
    change.count.swapped_tails = 1
    moved = _take_tail(problem, routes, change.before, one, cut, other, other_cut)
    moved -= _take_tail(problem, routes, change.before, other, other_cut, one, cut)
    for route, added in ((one, moved), (other, -moved)):
        _load_route(problem, routes, route, added)
        _measure(problem, routes, route)


@step
def _take_tail(
    problem: Subproblem, routes: Routes, before: Routes, route: int, cut: int, giver: int, givers_cut: int
) -> int:
    """End a route, after its position `cut`, as the giver ended. Return the load of that tail."""
    stops, load = routes.stops[route], 0
    routes.size[route] = cut + before.size[giver] - givers_cut
    for position in range(cut + 1, routes.size[route] + 1):
        stops[position] = before.stops[giver, givers_cut + position - cut]
        routes.route_of[stops[position]] = route
        load += problem.demand[stops[position]]
    stops[routes.size[route] + 1] = stops[0]
    return load


@step
def _length(routes: Routes, route: int) -> int:
    length = 0
    for position in range(routes.size[route] + 1):
        length += routes.legs[route, position]
    return length


@step
def _measure(problem: Subproblem, routes: Routes, route: int) -> None:
    """Enter the legs and times of a route whose stops are new, and whose old length has left the totals."""
    stops = routes.stops[route]
    for position in range(routes.size[route] + 1):
        routes.legs[route, position] = problem.leaving[stops[position], stops[position + 1]]
    routes.totals.travel += _length(routes, route)
    retime(problem.timing, routes, route)
