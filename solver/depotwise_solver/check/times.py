"""Service starts within a customer's window, and a route keeps its depot's hours and the longest duration."""

from collections.abc import Iterator

from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.check.timetable import Timing
from depotwise_solver.figures import moment, span
from depotwise_solver.model.problem import TIME_TOLERANCE


def faults(case: Case, timing: Timing) -> Iterator[Fault]:
    problem, routes, times, clock = case.problem, case.routes, timing.timetable, case.problem.clock_times

    def late_stop(stop: int) -> Fault:
        arrival = moment(times.arrivals[stop], clock)
        closes = moment(problem.customers.closes[routes.customers[stop]], clock)
        what = f"reaches {case.customer_at(stop)} at {arrival}, after its window closes at {closes}"
        return case.stop_fault(stop, what)

    def late_return(route: int) -> Fault:
        back = moment(times.returns[route], clock)
        closes = moment(problem.depots.closes[routes.depots[route]], clock)
        return case.route_fault(route, f"returns at {back}, after {case.depot_of(route)} closes at {closes}")

    def too_long(route: int) -> Fault:
        duration, limit = span(times.durations[route], clock), span(problem.max_duration, clock)
        return case.route_fault(route, f"lasts {duration}, over the longest duration of {limit}")

    yield from case.each(timing.late_stops, late_stop, "customers are reached late")
    yield from case.each(timing.late_returns, late_return, "routes return late")
    is_too_long = times.durations > problem.max_duration + TIME_TOLERANCE
    yield from case.each(is_too_long, too_long, "routes last too long")
