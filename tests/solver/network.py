"""A small network with every term of cost, whose figures can be worked out on paper.

Sites W, M and E stand at x = 0, 10 and 20. Customers a and b are beside W, and c beside E.
"""

from dataclasses import replace
from itertools import product

from depotwise_solver.check import certify, evaluate
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet

W, M, E = range(3)
TWO_DEPOTS = [(W, [0, 1]), (E, [2])]
"""W drives 3 + 4 + 5, and E drives 2 + 2."""


def network(sites=None, customers=None, **changes):
    problem = Problem(
        customers=Customers(ids=["a", "b", "c"], coordinates=[(3, 0), (3, 4), (20, 2)], demand=[1, 3, 4]),
        depots=Depots(
            ids=["W", "M", "E"],
            coordinates=[(0, 0), (10, 0), (20, 0)],
            opening_cost=[40, 100, 20],
            capacity=[100, 100, float("inf")],
            status=["candidate", "existing", "existing"],
            closing_cost=[0, 16, 9],
            handling_cost=[1, 0, 0],
            inbound_cost=[0, 0, 0.5],
        ),
        vehicle_capacity=4,
        route_cost=2,
        periods=10,
        name="network",
    )
    depots, customers = replace(problem.depots, **sites or {}), replace(problem.customers, **customers or {})
    return replace(problem, depots=depots, customers=customers, **changes)


def solved(problem, routes, **changes):
    routes = routes if isinstance(routes, RouteSet) else RouteSet.from_lists(routes)
    return replace(certify(problem, Outcome(routes, evaluate(problem, routes).cost)), **changes)


def every_solution(problem):
    """Cheapest first."""
    plans = (
        list(zip(depots, groups, strict=True))
        for groups in ([[0, 1], [2]], [[0], [1], [2]])
        for depots in product(range(3), repeat=len(groups))
    )
    found = (
        solved(problem, plan) for plan in plans if not evaluate(problem, RouteSet.from_lists(plan)).faults
    )
    return sorted(found, key=lambda solution: solution.cost)
