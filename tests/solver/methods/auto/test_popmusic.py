"""POPMUSIC inside one region."""

import pytest

from depotwise_solver.methods.auto.popmusic import subproblem_size
from depotwise_solver.route_set import RouteSet


def in_strips(count, length):
    return RouteSet.from_lists((count, range(first, first + length)) for first in range(0, count, length))


@pytest.mark.parametrize(("length", "size"), [(3, 200), (25, 200), (50, 350), (200, 500)])
def test_subproblems_grow_with_the_routes(length, size):
    assert subproblem_size(in_strips(600, length)) == size
