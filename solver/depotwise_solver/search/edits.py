"""The only code that changes routes. Each edit keeps the totals right and can be undone."""

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.search.hooks import days, depots, fleet, loads, sites, vehicles
from depotwise_solver.search.hooks.times import retime
from depotwise_solver.search.journal import note_fresh, note_stop, touch
from depotwise_solver.search.state import (
    LEG_BITS,
    NODE,
    NOWHERE,
    Change,
    Routes,
    Subproblem,
)


@step
def depot_stop(problem: Subproblem, route: int) -> int:
    return whole(NODE(len(problem.demand) + route))


@step
def _link(problem: Subproblem, routes: Routes, change: Change, start: int, end: int) -> None:
    """Go from one stop to another. Travel is the sum of all stops' legs, so a removed one has none."""
    origin, destination = routes.stops[start], routes.stops[end]
    leg = problem.leaving[origin.node, destination.node]
    routes.totals.travel += leg - origin.leg
    _join(routes, start, end, leg)
    note_stop(change, start)
    note_stop(change, end)


@step
def _join(routes: Routes, start: int, end: int, leg: int) -> None:
    origin, destination = routes.stops[start], routes.stops[end]
    origin.after, origin.node_after, origin.leg = end, destination.node, leg
    destination.before, destination.node_before = start, origin.node
    origin.cut_after = destination.cut_before = start - (leg << LEG_BITS)


@step
def _renew(problem: Subproblem, routes: Routes, route: int, onward: int, backward: int) -> None:
    """Renew a route's times. With a mixed fleet, that waits for `vehicles.settle`."""
    vehicles.mark_stale(problem.fleet, routes, route)
    if not days.is_mixed(problem.fleet):
        retime(problem.timing, routes, route, onward, backward)


@step
def _load_route(problem: Subproblem, routes: Routes, route: int, added: int, customers: int) -> None:
    loads.add_load(routes, route, added)
    routes.slots[route].size += customers
    depots.add_load(problem, routes, whole(routes.slots[route].depot), added)


@step
def _count_route(problem: Subproblem, routes: Routes, change: Change, node: int, sign: int) -> None:
    fleet.add_route(problem, routes, node, sign)
    depots.add_route(problem, routes, change, node, sign)


@step
def start_route(problem: Subproblem, routes: Routes, change: Change, depot: int) -> int:
    """Return the one leg of a new route, on which a customer must be inserted next."""
    route = NOWHERE + 1
    while routes.slots[route].size > 0:
        route += 1
    home = depot_stop(problem, route)
    touch(change, route)
    routes.totals.slots = max(routes.totals.slots, route + 1)
    stop = routes.stops[home]
    stop.before = stop.after = home
    stop.route = route
    stop.node = routes.slots[route].depot = depot
    _count_route(problem, routes, change, depot, 1)
    return home


@step
def insert(problem: Subproblem, routes: Routes, change: Change, customer: int, leg: int) -> None:
    start, stop = routes.stops[leg], routes.stops[customer]
    route, following = whole(start.route), whole(start.after)
    touch(change, route)
    end = routes.stops[following]
    arrival, departure = problem.arriving[customer, start.node], problem.leaving[customer, end.node]
    routes.totals.travel += arrival + departure - start.leg
    stop.route = route
    _join(routes, leg, customer, arrival)
    _join(routes, customer, following, departure)
    note_stop(change, leg)
    note_stop(change, following)
    _load_route(problem, routes, route, problem.demand[customer], 1)
    sites.serve(problem.site_rules, routes, customer, route, 1)
    _renew(problem, routes, route, customer, customer)


@step
def remove(problem: Subproblem, routes: Routes, change: Change, first: int, most: int) -> int:
    """Remove a customer and those that follow, up to `most` or the route's end. Return the next stop."""
    route, start = whole(routes.stops[first].route), whole(routes.stops[first].before)
    home, removed = depot_stop(problem, route), whole(change.count.removed)
    touch(change, route)
    customer, count, load, saved = first, 0, 0, 0
    while count < most and customer != home:
        stop = routes.stops[customer]
        change.removed[removed + count] = customer
        sites.serve(problem.site_rules, routes, customer, route, -1)
        count, load, saved = count + 1, load + problem.demand[customer], saved + stop.leg
        stop.route, stop.leg, customer = NOWHERE, 0, whole(stop.after)
    change.count.removed += count
    routes.totals.travel -= saved
    _link(problem, routes, change, start, customer)
    note_fresh(change, start)
    _load_route(problem, routes, route, -load, -count)
    _renew(problem, routes, route, customer, start)
    if routes.slots[route].size == 0:
        routes.stops[home].route = NOWHERE
        vehicles.release(problem.fleet, routes, change, route)
        _count_route(problem, routes, change, whole(routes.slots[route].depot), -1)
    return customer


@step
def reattach(problem: Subproblem, routes: Routes, change: Change, depot: int, first: int) -> None:
    """Drive the round of customers that includes `first` from `depot`, beginning with that one.

    Its vehicle's other trips go with it. Nothing changes if the depot has no type of vehicle for them.
    """
    route = whole(routes.stops[first].route)
    trip = days.first_trip(problem.fleet, routes, route)
    is_moving = vehicles.move_day(problem.fleet, routes, change, trip, depot)
    while is_moving:
        begins = first if trip == route else whole(routes.stops[depot_stop(problem, trip)].after)
        _reattach_trip(problem, routes, change, trip, depot, begins)
        trip = days.next_trip(problem.fleet, routes, trip)
        is_moving = trip != NOWHERE


@step
def _reattach_trip(
    problem: Subproblem, routes: Routes, change: Change, route: int, depot: int, first: int
) -> None:
    home, slot = depot_stop(problem, route), routes.slots[route]
    touch(change, route)
    for node, sign in ((whole(slot.depot), -1), (depot, 1)):
        depots.add_load(problem, routes, node, sign * loads.load_of(problem, slot))
        _count_route(problem, routes, change, node, sign)
    stop = routes.stops[home]
    sites.serve_all(problem.site_rules, routes, route, -1)
    stop.node = slot.depot = depot
    sites.serve_all(problem.site_rules, routes, route, 1)
    _link(problem, routes, change, whole(stop.before), whole(stop.after))
    last = whole(routes.stops[first].before)
    _link(problem, routes, change, last, home)
    _link(problem, routes, change, home, first)
    _renew(problem, routes, route, first, last)


@step
def swap_tails(problem: Subproblem, routes: Routes, change: Change, cut: int, other_cut: int) -> None:
    """Swap what follows two customers of different routes."""
    one, other = routes.stops[cut], routes.stops[other_cut]
    swaps = (cut, whole(one.route), whole(other.after)), (other_cut, whole(other.route), whole(one.after))
    load = count = 0
    for last, route, tail in swaps:
        added, customers = _append(problem, routes, change, last, route, tail)
        load, count = added - load, customers - count
    for last, route, _ in swaps:
        load, count = -load, -count
        _load_route(problem, routes, route, load, count)
        home = routes.stops[depot_stop(problem, route)]
        _renew(problem, routes, route, whole(routes.stops[last].after), whole(home.before))


@step
def _append(
    problem: Subproblem, routes: Routes, change: Change, last: int, route: int, tail: int
) -> tuple[int, int]:
    """End a route, after its stop `last`, with another's tail. Return the load and the size of that tail."""
    home, load, count = depot_stop(problem, route), 0, 0
    touch(change, route)
    note_fresh(change, last)
    if tail < len(problem.demand):
        _link(problem, routes, change, last, tail)
    while tail < len(problem.demand):
        note_stop(change, tail)
        sites.serve(problem.site_rules, routes, tail, whole(routes.stops[tail].route), -1)
        routes.stops[tail].route = route
        sites.serve(problem.site_rules, routes, tail, route, 1)
        load, count = load + problem.demand[tail], count + 1
        last, tail = tail, whole(routes.stops[tail].after)
    _link(problem, routes, change, last, home)
    return load, count
