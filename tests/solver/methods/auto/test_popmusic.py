"""POPMUSIC inside one region."""

import numpy as np
import pytest

from depotwise_solver.in_process import LocalContext
from depotwise_solver.methods.auto.budget import Budget, Cooling
from depotwise_solver.methods.auto.popmusic import popmusic, subproblem_size
from depotwise_solver.problem import Customers, Depots, Problem
from depotwise_solver.region import Region
from depotwise_solver.route_set import RouteSet


def in_strips(count, length):
    return RouteSet.from_lists((count, range(first, first + length)) for first in range(0, count, length))


@pytest.mark.parametrize(("length", "size"), [(3, 200), (25, 200), (50, 350), (200, 500)])
def test_subproblems_grow_with_the_routes(length, size):
    assert subproblem_size(in_strips(600, length)) == size


def test_spare_room_gathers_until_a_long_trip_is_saved():
    """Each of 75 routes has room for one more, so no subproblem of a few routes can do without one."""
    grid = np.indices((75, 24)).reshape(2, -1).T
    problem = Problem(
        customers=Customers(coordinates=grid, demand=1),
        depots=Depots(coordinates=[[37, 5000]]),
        vehicle_capacity=25,
    )
    meter = Budget(iterations=400_000).meter(LocalContext(problem))
    assert len(popmusic(Region.whole(problem), in_strips(1800, 24), meter, Cooling(1.5, 0.04), (0,))) == 72
