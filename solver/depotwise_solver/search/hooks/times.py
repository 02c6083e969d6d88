"""Time windows and durations in the search.

Each step takes the subproblem's `timing` first. Where that is None, numba compiles the step away, so a
problem without times pays nothing for them.
"""

from depotwise_solver.arrays import Ints
from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.segments import join, lateness, read, round_trip_lateness, write
from depotwise_solver.search.state import Routes, Timing

HEAD, TAIL = 0, 1


@step
def retime(timing: Timing | None, routes: Routes, route: int, onward: int, backward: int) -> None:
    """Renew a route's heads from one stop on, its tails from another back, and its lateness."""
    if timing is None:
        return
    stops, times, slot, home = routes.stops, routes.times, routes.slots[route], len(timing.visits) + route
    hours = read(timing.shifts.hours[slot.depot])
    write(times[home, HEAD], hours)
    write(times[home, TAIL], hours)
    node, head = stops[stops[onward].before].node, read(times[stops[onward].before, HEAD])
    while onward != home:
        head = join(head, timing.travel[node, onward], read(timing.visits[onward]))
        write(times[onward, HEAD], head)
        node, onward = stops[onward].node, whole(stops[onward].after)
    late = lateness(timing.shifts, join(head, timing.travel[node, slot.depot], hours)) * (slot.size > 0)
    node, tail = stops[stops[backward].after].node, read(times[stops[backward].after, TAIL])
    while backward != home:
        tail = join(read(timing.visits[backward]), timing.travel[backward, node], tail)
        write(times[backward, TAIL], tail)
        node, backward = stops[backward].node, whole(stops[backward].before)
    routes.totals.late_routes += (late > 0) - (slot.lateness > 0)
    routes.totals.lateness += late - slot.lateness
    routes.totals.lateness *= routes.totals.late_routes > 0
    slot.lateness = late


@step
def copy_times(timing: Timing | None, source: Routes, target: Routes, route: int) -> None:
    if timing is None:
        return
    stop = len(timing.visits) + route
    for _ in range(source.slots[route].size + 1):
        head, tail = read(source.times[stop, HEAD]), read(source.times[stop, TAIL])
        write(target.times[stop, HEAD], head)
        write(target.times[stop, TAIL], tail)
        stop = whole(source.stops[stop].after)


@step
def added_lateness(timing: Timing | None, routes: Routes, customer: int, leg: int) -> float:
    """What putting a customer on a leg adds to the route's lateness."""
    if timing is None:
        return 0.0
    start = routes.stops[leg]
    head = join(
        read(routes.times[leg, HEAD]), timing.travel[start.node, customer], read(timing.visits[customer])
    )
    onward = timing.travel[customer, routes.stops[start.after].node]
    whole_route = join(head, onward, read(routes.times[start.after, TAIL]))
    return lateness(timing.shifts, whole_route) - routes.slots[start.route].lateness


@step
def lateness_added_by(timing: Timing | None, routes: Routes, route: int, depot: int) -> float:
    """What driving a route from another depot adds to its lateness."""
    if timing is None:
        return 0.0
    head = hours = read(timing.shifts.hours[depot])
    node, stop = depot, whole(routes.stops[len(timing.visits) + route].after)
    while stop < len(timing.visits):
        head = join(head, timing.travel[node, stop], read(timing.visits[stop]))
        node, stop = stop, whole(routes.stops[stop].after)
    whole_route = join(head, timing.travel[node, depot], hours)
    return lateness(timing.shifts, whole_route) - routes.slots[route].lateness


@step
def lateness_alone(timing: Timing | None, customer: int, depot: int) -> float:
    """The lateness of a route to one customer."""
    if timing is None:
        return 0.0
    out, back = timing.travel[depot, customer], timing.travel[customer, depot]
    return round_trip_lateness(timing.shifts, depot, out, read(timing.visits[customer]), back)


@step
def neighbours_of(timing: Timing | None, near: Ints, customer: int, rank: int) -> tuple[int, int]:
    """Two neighbours of this rank: one to come before the customer, and one to come after."""
    if timing is None:
        return whole(near[customer, rank]), whole(near[customer, rank])
    return whole(timing.predecessors[customer, rank]), whole(timing.successors[customer, rank])


@step
def is_timed(timing: Timing | None) -> bool:
    return timing is not None
