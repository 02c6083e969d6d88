import pytest

from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.improvement.set_partitioning import Recombine, distinct_routes
from depotwise_solver.auto.stage import Routing
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.regions.region import Region

WEST, EAST = 8, 9


def two_valleys(capacity=8):
    """Each valley has a depot, with two customers to its north and two to its south."""
    customers = [[x, y] for x in (0, 100) for y in (10, 11, -10, -11)]
    return Problem(
        customers=Customers(coordinates=customers, demand=1),
        depots=Depots(coordinates=[[0, 0], [100, 0]], capacity=capacity),
        vehicle_capacity=2,
    )


def recombined(problem, leader, other):
    region = Region.whole(problem)
    leader = Routing.of(region, RouteSet.from_lists(leader))
    return Recombine(region, RouteSet.from_lists(other), leader, Budget(10_000)).run(LocalContext(problem))


def test_the_good_halves_of_two_solutions_are_joined():
    good_west = [(WEST, [0, 1]), (WEST, [2, 3]), (EAST, [4, 6]), (EAST, [5, 7])]
    good_east = [(WEST, [0, 2]), (WEST, [1, 3]), (EAST, [4, 5]), (EAST, [6, 7])]
    assert recombined(two_valleys(), good_west, good_east).cost == pytest.approx(4 * 22)


def test_a_cheaper_route_that_overfills_its_depot_is_not_taken():
    leader = [(WEST, [0, 1]), (EAST, [2, 3]), (EAST, [4, 5]), (EAST, [6, 7])]
    routing = recombined(two_valleys(capacity=[2, 8]), leader, [(WEST, [2, 3])])
    assert (list(routing.routes.depots).count(WEST), routing.excess) == (1, 0)


def test_the_pool_keeps_the_shortest_order_of_each_set_of_customers():
    routes = RouteSet.from_lists([(WEST, [0, 2, 1]), (WEST, [0, 1, 2]), (EAST, [0, 2, 1])])
    pool = distinct_routes(Region.whole(two_valleys()), [routes])
    assert [(depot, list(visits)) for depot, visits in pool] == [(WEST, [0, 1, 2]), (EAST, [0, 2, 1])]
