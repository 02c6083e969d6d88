"""POPMUSIC inside one region."""

import pytest

from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.improvement.popmusic import popmusic, subproblem_size
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.regions.region import Region
from depotwise_solver.search.annealer import Annealer
from depotwise_solver.search.cooling import Cooling
from tests.solver.problems import scattered


def in_strips(count, length):
    return RouteSet.from_lists((count, range(first, first + length)) for first in range(0, count, length))


@pytest.mark.parametrize(("length", "size"), [(3, 200), (25, 200), (50, 350), (200, 500)])
def test_subproblems_grow_with_the_routes(length, size):
    assert subproblem_size(in_strips(600, length)) == size


@pytest.mark.parametrize(("per_customer", "visits"), [(3, 1), (5.1, 1.7), (18, 3), (100, 5), (600, 20)])
def test_a_small_budget_is_spread_over_brief_visits(per_customer, visits, monkeypatch):
    region, slices = Region.whole(scattered(400, 1, already_open=True)), []
    monkeypatch.setattr(Annealer, "run", lambda _, iterations, *__: slices.append(iterations))
    routes = in_strips(400, 2)
    meter = Budget(round(400 * per_customer)).meter(LocalContext(None))
    popmusic(region, routes, meter, Cooling(1, 1), (0,))
    assert sum(slices) / slices[0] * subproblem_size(routes) / 400 == pytest.approx(visits, rel=0.01)
