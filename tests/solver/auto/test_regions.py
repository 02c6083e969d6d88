import math

import numpy as np
import pytest

from depotwise_solver.auto.improvement.regions import Improve
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet

CUSTOMERS = 1_024_000


def round_of(route_size, workers):
    customers = Customers(coordinates=np.random.default_rng(0).random((CUSTOMERS, 2)), demand=1)
    prepared = PreparedProblem(
        Problem(customers=customers, depots=Depots.at(customers, 1), vehicle_capacity=route_size)
    )
    firsts = np.arange(0, CUSTOMERS, route_size)
    routes = RouteSet.from_sizes(firsts, np.full(len(firsts), route_size), np.arange(CUSTOMERS))
    budget = RoundBudget(10 * CUSTOMERS, (0,), workers, math.inf)
    _, count, tasks = Improve(1, 0, 1).tasks(prepared, State(current=Routing(routes, 0, 0, 0)), budget)
    tasks = list(tasks)
    assert len(tasks) == count
    return tasks, [task.part.region.size for task in tasks]


def test_under_an_effort_the_last_regions_shrink_and_every_customer_gets_the_same_work():
    tasks, sizes = round_of(route_size=20, workers=None)
    assert (len(sizes), sum(sizes)) == (316, CUSTOMERS)
    assert [sizes[0], sizes[150], sizes[-1]] == pytest.approx([4000, 4000, 1000], abs=40)
    assert [task.budget.iterations for task in tasks] == pytest.approx([10 * size for size in sizes], abs=1)


@pytest.mark.parametrize(("route_size", "workers"), [(20, 64), (4000, None)])
def test_regions_stay_equal_under_a_time_limit_or_with_too_few_routes(route_size, workers):
    assert round_of(route_size, workers)[1] == pytest.approx([4000] * 256, abs=40)
