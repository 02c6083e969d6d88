"""How a solution's cost is shared out among sites and customers."""

from dataclasses import replace

import numpy as np
import pytest

from depotwise_solver.check import as_solution, breakdown_of, evaluate
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.route_set import RouteSet
from tests.solver.network import TWO_DEPOTS, network, solved


def test_each_site_has_its_own_terms_and_a_closed_one_comes_last():
    breakdown = solved(network(), TWO_DEPOTS).breakdown
    assert breakdown.sites.tolist() == ["W", "E", "M"]
    assert {term: parts.tolist() for term, parts in breakdown.costs.items()} == {
        "opening": [40, 20, 0],
        "closing": [0, 0, 16],
        "handling": [40, 0, 0],
        "inbound": [0, 20, 0],
        "routes": [20, 20, 0],
        "travel": [120, 40, 0],
    }


def test_cost_to_serve_halves_the_legs_between_customers_and_shares_the_rest_by_demand():
    """W's route has a leg of 40 between a and b. Its two other legs cost 80, itself 20, and its depot 80."""
    a, b, c = solved(network(), TWO_DEPOTS).breakdown.cost_to_serve
    assert (a, b, c) == (20 + 180 / 4 + 16 / 8, 20 + 180 * 3 / 4 + 16 * 3 / 8, 40 + 20 + 40 + 16 / 2)


def test_customers_without_any_demand_share_equally():
    a, b, _ = solved(network(customers={"demand": [0, 0, 4]}), TWO_DEPOTS).breakdown.cost_to_serve
    assert a == b == 20 + (80 + 20 + 40) / 2


def test_a_solution_without_a_breakdown_is_given_the_same_one():
    solution = solved(network(), TWO_DEPOTS)
    again = breakdown_of(network(), replace(solution, breakdown=None))
    assert again.cost_to_serve.tolist() == solution.breakdown.cost_to_serve.tolist()


@pytest.mark.parametrize("seed", range(40))
def test_the_parts_of_any_routes_sum_to_what_the_check_finds(seed):
    """Some routes are empty, some sites are open without a route, and some demands are 0."""
    rng = np.random.default_rng(seed)
    costs = {f"{term}_cost": rng.uniform(0, 9, 5) for term in ("opening", "closing", "handling", "inbound")}
    problem = Problem(
        customers=Customers(coordinates=rng.uniform(0, 9, (8, 2)), demand=rng.integers(0, 1 + seed % 3, 8)),
        depots=Depots(
            coordinates=rng.uniform(0, 9, (5, 2)),
            status=rng.choice(["candidate", "existing", "fixed"], 5),
            already_open=rng.random(5) < 0.2,
            **costs,
        ),
        vehicle_capacity=9,
        route_cost=rng.uniform(0, 9),
        cost_per_distance=rng.uniform(1, 2),
        periods=rng.uniform(1, 9),
    )
    groups = np.split(rng.permutation(8), np.sort(rng.integers(0, 9, 3)))
    routes = RouteSet.from_lists(zip(rng.integers(0, 5, 4), groups, strict=True))
    found = evaluate(problem, routes)
    breakdown = as_solution(problem, Outcome(routes, found.cost), found).breakdown
    assert {term: parts.sum() for term, parts in breakdown.costs.items()} == pytest.approx(found.costs)
    assert breakdown.cost_to_serve.sum() == pytest.approx(found.cost, rel=1e-12)
    assert breakdown.cost_to_serve.min() >= 0
