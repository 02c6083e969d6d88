"""Notes what a change touches, so that keeping or undoing it costs no more than making it."""

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.search.hooks import days, depots
from depotwise_solver.search.hooks.times import copy_times
from depotwise_solver.search.intrinsics import copy_record, short_loop
from depotwise_solver.search.state import Change, Routes, Subproblem

TOUCHED, RUINED = 1, 2


@step
def note_stop(change: Change, stop: int) -> None:
    change.edited[change.count.edited] = stop
    change.count.edited += 1


@step
def note_fresh(change: Change, stop: int) -> None:
    change.fresh[change.count.fresh] = stop
    change.count.fresh += 1


@step
def touch(change: Change, route: int) -> None:
    if not change.marks[route]:
        change.marks[route] = TOUCHED
        change.touched[change.count.touched] = route
        change.count.touched += 1


@step
def keep(problem: Subproblem, routes: Routes, change: Change) -> None:
    """Accept the change, and begin the next."""
    while routes.totals.slots > 1 and routes.slots[routes.totals.slots - 1].size == 0:
        routes.totals.slots -= 1
    _settle(problem, change, routes, change.before)


@step
def undo(problem: Subproblem, routes: Routes, change: Change) -> None:
    """Take the change back, and begin the next."""
    for index in range(change.count.touched):
        short_loop()
        route = change.touched[index]
        for slot, sign in ((routes.slots[route], 1), (change.before.slots[route], -1)):
            depots.take_back(problem, routes, slot, sign)
        days.take_back(problem.fleet, routes, routes, whole(route), 1)
        days.take_back(problem.fleet, routes, change.before, whole(route), -1)
    _settle(problem, change, change.before, routes)
    if change.count.stale_offer:
        change.count.offered, change.count.stale_offer = change.count.offered_before, False
        for index in range(change.count.offered):
            change.offered[index] = change.offered_before[index]


@step
def _settle(problem: Subproblem, change: Change, source: Routes, target: Routes) -> None:
    count = change.count
    for index in range(count.edited):
        short_loop()
        copy_record(source.stops[change.edited[index]], target.stops[change.edited[index]])
    for index in range(count.removed):
        short_loop()
        copy_record(source.stops[change.removed[index]], target.stops[change.removed[index]])
    for index in range(count.touched):
        short_loop()
        route = whole(change.touched[index])
        copy_record(source.slots[route], target.slots[route])
        target.spare[route] = source.spare[route]
        copy_times(problem.timing, source, target, route)
        days.copy_trip(problem.fleet, source, target, route)
        change.marks[route] = 0
    copy_record(source.totals, target.totals)
    count.edited = count.touched = count.removed = count.fresh = count.pinned = 0
