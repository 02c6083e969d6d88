import numpy as np
import pytest
from scipy.optimize import linprog

from depotwise_solver.construction.auction import auction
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
    assert flow.sum(axis=1) == pytest.approx(demand)
    assert (flow.sum(axis=0) <= capacity + 1e-6).all()
    assert (flow * cost).sum() == pytest.approx(cheapest_transport(cost, demand, capacity))
    assert demand @ (cost + prices).min(axis=1) - prices @ capacity == pytest.approx((flow * cost).sum())


@pytest.mark.parametrize("seed", range(3))
def test_a_flow_keeps_to_the_listed_depots(seed):
    cost, demand, capacity = example(seed, 1.3)
    listed = np.argsort(cost, axis=1)[:, :4]
    flow, _ = transport(np.take_along_axis(cost, listed, axis=1), demand, capacity, listed)
    barred = np.full(cost.shape, 1e6)
    np.put_along_axis(barred, listed, np.take_along_axis(cost, listed, axis=1), axis=1)
    assert (np.bincount(listed.ravel(), flow.ravel()) <= capacity + 1e-6).all()
    assert (flow * np.take_along_axis(cost, listed, axis=1)).sum() == pytest.approx(
        cheapest_transport(barred, demand, capacity)
    )


def test_an_auction_pushes_an_overload_along_a_chain_of_full_depots():
    """Each depot holds ten. Five are nearest to ten, but the first to eleven; the sixth to none."""
    places = np.append(0, np.repeat(np.arange(5), 10)) + np.linspace(-0.4, 0.4, 51)[np.arange(51) * 5 % 51]
    cost = np.square(places[:, None] - np.arange(6))
    listed = np.argsort(cost, axis=1)[:, :3]
    chosen = auction(
        listed, np.take_along_axis(cost, listed, axis=1), np.ones(51), np.full(6, 10.0), np.zeros(6)
    )
    assert np.bincount(chosen).max() == 10
