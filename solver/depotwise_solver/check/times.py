"""Service starts within a customer's window, and a day keeps its hours and its longest duration."""

from collections.abc import Iterator

import numpy as np

from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.check.timetable import Timing
from depotwise_solver.figures import moment, span
from depotwise_solver.tolerances import TIME_TOLERANCE


def faults(case: Case, timing: Timing) -> Iterator[Fault]:
    problem, routes, times, clock = case.problem, case.routes, timing.timetable, case.problem.clock_times
    days, table = case.days, case.days.table
    durations, limits = days.durations(times), np.minimum(table.max_duration[days.rows], problem.max_duration)

    def late_stop(stop: int) -> Fault:
        arrival = moment(times.arrivals[stop], clock)
        closes = moment(problem.customers.closes[routes.customers[stop]], clock)
        what = f"reaches {case.customer_at(stop)} at {arrival}, after its window closes at {closes}"
        return case.stop_fault(stop, what)

    def late_return(day: int) -> Fault:
        route = days.lasts[day]
        closes, ends = problem.depots.closes[routes.depots[route]], table.closes[days.rows[day]]
        what = f"{case.depot_of(route)} closes" if closes <= ends else "its vehicle's shift ends"
        back = moment(times.returns[route], clock)
        return case.route_fault(
            route, f"returns at {back}, after {what} at {moment(min(closes, ends), clock)}"
        )

    def too_long(day: int) -> Fault:
        duration, limit = span(durations[day], clock), span(limits[day], clock)
        return case.day_fault(day, f"lasts {duration}, over the longest duration of {limit}")

    yield from case.each(timing.late_stops, late_stop, "customers are reached late")
    yield from case.each(timing.late_returns, late_return, "routes return late")
    yield from case.each(durations > limits + TIME_TOLERANCE, too_long, "routes last too long")
