import numpy as np
import pytest
from scipy.optimize import linprog

from depotwise_solver.construction.transport import transport


def cheapest_transport(cost, demand, capacity):
    customers, depots = cost.shape
    sent, served = np.tile(np.eye(depots), customers), np.repeat(np.eye(customers), depots, axis=1)
    return linprog(cost.ravel(), A_ub=sent, b_ub=capacity, A_eq=served, b_eq=demand).fun


def example(seed, slack):
    rng = np.random.default_rng(seed)
    demand, shares = rng.integers(0, 20, 40).astype(float), rng.random(6)
    return rng.integers(0, 30, (40, 6)).astype(float), demand, shares / shares.sum() * demand.sum() * slack


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("slack", [1, 1.1, 9])
def test_the_flow_is_optimal_and_the_prices_prove_it(seed, slack):
    cost, demand, capacity = example(seed, slack)
    flow, prices = transport(cost, demand, capacity)
    assert flow.sum(axis=0) == pytest.approx(demand)
    assert (flow.sum(axis=1) <= capacity + 1e-6).all()
    assert (flow.T * cost).sum() == pytest.approx(cheapest_transport(cost, demand, capacity))
    assert demand @ (cost + prices).min(axis=1) - prices @ capacity == pytest.approx((flow.T * cost).sum())


def test_a_wrong_guess_at_the_prices_still_keeps_the_capacities():
    cost, demand, capacity = example(0, 1.1)
    flow, _ = transport(cost, demand, capacity, guess=np.arange(6) * 50.0)
    assert flow.sum(axis=0) == pytest.approx(demand)
    assert (flow.sum(axis=1) <= capacity + 1e-6).all()
