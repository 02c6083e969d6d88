"""Small problems with routes made by hand, so that every written figure can be worked out on paper."""

import json
from dataclasses import replace

import numpy as np
import pytest

from depotwise import Customers, Depots, Problem, load_solution, write_solution
from depotwise_solver.check import certify, evaluate
from depotwise_solver.model.outcome import CostedOption, Outcome
from depotwise_solver.model.problem import taken
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.vehicles import Vehicles


class Written:
    """A problem and a solution, to be written into a folder."""

    def __init__(self, folder, problem, solution):
        self.folder, self.problem, self.solution = folder, problem, solution

    def write(self, name):
        write_solution(self.solution, self.folder / name, self.problem)
        return self.folder / name


@pytest.fixture
def case(tmp_path):
    """Call it with a problem and the (depot, customers) rows of routes that keep its rules."""

    def make(problem, routes, **outcome):
        routes = routes if isinstance(routes, RouteSet) else RouteSet.from_lists(routes)
        solution = certify(problem, Outcome(routes, evaluate(problem, routes).cost, **outcome))
        return Written(tmp_path, problem, solution)

    return make


@pytest.fixture
def shops(case):
    """West drives 3 + 4 + 5 km at 60 km/h, and waits for 007. East drives 2 + 2 km. Mid is closed."""
    problem = Problem(
        customers=Customers(
            ids=["007", "A", "B"],
            coordinates=[(3, 4), (3, 0), (20, 2)],
            demand=[0.2, 0.1, 0.25],
            service_time=10,
            opens=[510, 0, 0],
            closes=[600, 483, np.inf],
            extras={"Name": ["Café", "Bakery", "Kiosk"], "Route": [7, 8, 9], "distance": [0.5, np.nan, 2]},
        ),
        depots=Depots(
            ids=["W", "M", "E"],
            coordinates=[(0, 0), (10, 6), (20, 0)],
            opening_cost=[50, 70, 60],
            capacity=[0.6, 1, np.inf],
            already_open=[False, False, True],
            opens=480,
            extras={"name": ["West", "Mid", "East"]},
        ),
        vehicle_capacity=0.5,
        route_cost=5,
        cost_per_distance=2,
        speed=60,
        clock_times=True,
        distance_unit="km",
        name="shops",
    )
    made = case(problem, [(0, [1, 0]), (2, [2])], runners_up=(CostedOption(np.array([1, 2]), 115.0),))
    made.solution = replace(made.solution, cost_history=np.array([(0.5, 115), (2, 92)]))
    return made


@pytest.fixture
def fleet(case):
    """At 60 km/h, a van of depot 1 drives 12 km, reloads and drives 10 km. A truck drives 4 km from depot 2.

    Customer 5 is too far for its skip cost, and nobody has the crane that 6 needs.
    """
    problem = Problem(
        customers=Customers(
            coordinates=[(3, 0), (3, 4), (0, 5), (20, 2), (10, 30), (1, 1)],
            demand=[4, 5, 8, 15, 1, 2],
            loads={"volume": [1, 2, 3, 6, 1, 1]},
            pickup=[6, 0, 0, 0, 0, 0],
            skip_cost=[np.inf, np.inf, np.inf, np.inf, 7, 50],
            skills=["", "", "", "", "", "crane"],
            service_time=10,
            extras={"name": ["Café", "Bakery", "Kiosk", "Mill", "Farm", "Yard"]},
        ),
        depots=Depots(coordinates=[(0, 0), (20, 0)], opening_cost=[50, 60], opens=480),
        vehicles=Vehicles(
            type=["van", "truck"],
            capacity=[12, 20],
            capacities={"volume": [4, 8]},
            count=[2, 3],
            depot=["1", ""],
            fixed_cost=[30, 100],
            cost_per_km=[1, 2],
            cost_per_hour=[60, 0],
            max_trips=[2, 1],
            reload_time=[15, 0],
        ),
        speed=60,
        clock_times=True,
        distance_unit="km",
        geographic=True,
        name="fleet",
    )
    routes = RouteSet.from_lists([(0, [0, 1]), (0, [2]), (1, [3])])
    return case(problem, routes.driven_by([0, 0, 1], [False, True, False]))


@pytest.fixture
def idle(case, fleet):
    """The same problem, in which every customer may be left out for 1, and is."""
    customers = taken(fleet.problem.customers, np.arange(6), skip_cost=1)
    return case(replace(fleet.problem, customers=customers), [])


@pytest.fixture
def one_route(case):
    """Call it with a depot's place and the customers' places, and any further arguments of `Customers`."""

    def make(depot, places, metric="great-circle", name="", site="D", **columns):
        problem = Problem(
            customers=Customers(coordinates=places, demand=1, **columns),
            depots=Depots(coordinates=[depot], ids=[site]),
            vehicle_capacity=len(places),
            metric=metric,
            name=name,
        )
        return case(problem, [(0, range(len(places)))])

    return make


@pytest.fixture
def drawn(tmp_path):
    """Call it with a problem and (depot id, customer ids) pairs, which may break its rules."""

    def load(problem, routes):
        listed = [{"depot": depot, "customers": list(customers)} for depot, customers in routes]
        (tmp_path / "today.json").write_text(json.dumps({"routes": listed}))
        return Written(tmp_path, problem, load_solution(tmp_path / "today.json", problem, allow_faults=True))

    return load


@pytest.fixture
def faulty(drawn):
    """Routes with one fault of every kind. A leg takes 10, but that from b to c is forbidden."""
    distances = 10 * (1 - np.eye(8))
    distances[1, 2] = np.inf
    problem = Problem(
        customers=Customers(
            ids=list("abcdef"),
            coordinates=[(4.0, 45.3), (4.2, 45.5), (4.5, 45.4), (5.0, 45.4), (5.4, 45.3), (4.7, 44.8)],
            demand=1,
            service_time=[0, 0, 10, 0, 0, 0],
            closes=[99, 15, 99, 99, 99, 99],
        ),
        depots=Depots(
            ids=["W", "E"],
            coordinates=[(4.2, 45), (5.2, 45)],
            capacity=[9, 2],
            vehicles=[5, 2],
            closes=[99, 25],
        ),
        vehicle_capacity=2,
        metric="matrix",
        geographic=True,
        distances=distances,
        durations=10 * (1 - np.eye(8)),
        max_duration=35,
        max_depots=1,
    )
    return drawn(problem, [("W", "abc"), ("E", "de"), ("E", "e"), ("E", "")])


@pytest.fixture
def matrix_only(case):
    """Three customers on a line, 1, 2 and 9 from the depot. No vehicle may go from the first to the last."""
    line = np.array([1.0, 2, 9, 0])
    distances = abs(line[:, None] - line)
    distances[0, 2] = np.inf
    problem = Problem(
        customers=Customers(coordinates=None, ids=["a", "b", "c"], demand=1),
        depots=Depots(coordinates=None, ids=["D"]),
        vehicle_capacity=3,
        metric="matrix",
        distances=distances,
    )
    return case(problem, [(0, [0, 1, 2])])
