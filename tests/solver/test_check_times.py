import math
from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.check import certify, evaluate
from depotwise_solver.errors import InfeasibleError
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import Route, Stop
from depotwise_solver.packing import pack, unpack

ONE_ROUTE = RouteSet.from_lists([(0, [0, 1])])


def on_a_line(depot=None, max_duration=math.inf, **customers):
    """A depot at 0, and customers at 10 and 30, whose service takes 5."""
    return Problem(
        customers=Customers(coordinates=[(10, 0), (30, 0)], demand=1, **{"service_time": 5} | customers),
        depots=Depots(coordinates=[(0, 0)], ids=["home"], **depot or {}),
        vehicle_capacity=10,
        max_duration=max_duration,
    )


def test_a_route_leaves_as_late_as_its_windows_allow_and_waits_for_the_rest():
    problem = on_a_line(opens=[20, 100], closes=[50, 200], max_duration=95)
    solution = unpack(pack(certify(problem, Outcome(ONE_ROUTE, 60))))
    assert solution.routes[0] == Route(
        "home", (1, 2), 2, 60, 40, 135, 95, (Stop(1, 50, 0, 50), Stop(2, 75, 25, 100))
    )


def test_a_route_leaves_no_later_than_it_takes_to_avoid_all_waiting():
    route = certify(on_a_line(opens=[0, 100]), Outcome(ONE_ROUTE, 60)).routes[0]
    assert (route.departure, route.duration, [stop.wait for stop in route.stops]) == (65, 70, [0, 0])


@pytest.mark.parametrize(
    ("problem", "fault"),
    [
        (on_a_line(closes=[10, 34]), "route 1 reaches customer 2 at 35, after its window closes at 34"),
        (
            on_a_line({"opens": 3}, closes=[12, 99]),
            "route 1 reaches customer 1 at 13, after its window closes at 12",
        ),
        (on_a_line({"closes": 79}, opens=20), "route 1 returns at 80, after depot home closes at 79"),
        (on_a_line(max_duration=69), "route 1 lasts 70, over the longest duration of 69"),
        (
            on_a_line(opens=[20, 100], closes=[50, 200], max_duration=94),
            "route 1 lasts 95, over the longest duration of 94",
        ),
    ],
)
def test_a_broken_time_is_named_with_its_figures(problem, fault):
    assert evaluate(problem, ONE_ROUTE).sentences == (fault,)
    with pytest.raises(InfeasibleError, match=fault):
        certify(problem, Outcome(ONE_ROUTE, 60))


@pytest.mark.parametrize(("short_by", "faults"), [(0, 0), (5e-8, 0), (2e-7, 3)])
def test_times_are_kept_up_to_the_tolerance(short_by, faults):
    problem = on_a_line({"closes": 70 - short_by}, 70 - short_by, closes=35 - short_by)
    assert len(evaluate(problem, ONE_ROUTE).sentences) == faults


def test_an_appointment_on_a_large_clock_is_kept():
    moments = 1.7e12 + np.array([0.1, 1000.3])
    assert not evaluate(on_a_line(opens=moments, closes=moments, service_time=0.7), ONE_ROUTE).sentences


def test_a_depot_runs_no_more_routes_than_it_has_vehicles():
    problem = on_a_line({"vehicles": 1}, service_time=0)
    two_routes = RouteSet.from_lists([(0, [0]), (0, [1])])
    assert evaluate(problem, two_routes).sentences == ("depot home runs 2 routes, but has 1 vehicle",)
    solution = certify(problem, Outcome(ONE_ROUTE, 60))
    assert (solution.depots[0].vehicles, solution.routes.timetable) == (1, None)


def test_empty_routes_do_not_upset_the_times_of_others():
    problem = on_a_line(closes=[10, 34])
    faults = evaluate(problem, RouteSet.from_lists([(0, []), (0, [0, 1]), (0, [])])).sentences
    assert faults[2:] == ("route 2 reaches customer 2 at 35, after its window closes at 34",)
    assert len(evaluate(problem, RouteSet.from_lists([])).sentences) == 2


def test_a_matrix_is_read_from_row_to_column_with_the_depots_last():
    problem = replace(on_a_line(), metric=Metric.MATRIX, distances=[[0, 1, 2], [4, 0, 8], [16, 32, 0]])
    found = evaluate(problem, ONE_ROUTE)
    assert (found.cost, found.timetable.arrivals.tolist()) == (25, [16, 22])
    assert evaluate(problem, RouteSet.from_lists([(0, [1, 0])])).cost == 38


def drive(problem, depot, visits, departure):
    """Return the starts of service, the return, and whether all is on time, one stop after the other."""
    customers, home = problem.customers, problem.depots.coordinates[depot]
    clock, here, starts = departure, home, []
    for row in visits:
        starts.append(max(clock + round(math.dist(here, customers.coordinates[row])), customers.opens[row]))
        clock, here = starts[-1] + customers.service_time[row], customers.coordinates[row]
    back = clock + round(math.dist(here, home))
    return starts, back, (starts <= customers.closes[visits]).all() and back <= problem.depots.closes[depot]


@pytest.mark.parametrize("seed", range(40))
def test_the_timetable_is_the_best_of_all_departures(seed):
    rng = np.random.default_rng(seed)
    opens = np.sort(rng.integers(0, 120, 14))
    problem = Problem(
        customers=Customers(
            coordinates=rng.integers(0, 9, (14, 2)),
            demand=0,
            service_time=rng.integers(0, 4, 14),
            opens=opens,
            closes=opens + rng.integers(0, 40, 14),
        ),
        depots=Depots(coordinates=rng.integers(0, 9, (2, 2)), opens=[0, 7], closes=[150, 125]),
        vehicle_capacity=1,
        metric=Metric.NEAREST_INTEGER,
    )
    owners = np.append([0, 1], rng.integers(0, 2, 12))
    routes = RouteSet.from_lists((depot, np.flatnonzero(owners == depot)) for depot in (0, 1))
    found = evaluate(problem, routes)
    times = found.timetable
    for route, (depot, visits) in enumerate(routes):
        drives = {leaves: drive(problem, depot, visits, leaves) for leaves in range(7 * depot, 150)}
        kept = [(back - leaves, leaves) for leaves, (_, back, on_time) in drives.items() if on_time]
        assert any(fault.startswith(f"route {route + 1} ") for fault in found.sentences) == (not kept)
        if kept:
            assert (times.durations[route], times.departures[route]) == min(kept)
        starts, back, _ = drives[times.departures[route]]
        assert times.service_starts[routes.starts[route] : routes.starts[route + 1]].tolist() == starts
        assert times.returns[route] == back
