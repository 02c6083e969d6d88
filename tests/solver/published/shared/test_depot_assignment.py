import numpy as np
import pytest

from depotwise_solver.published.shared.depot_assignment import assign_to_depots


def assign(cost, demand, capacity):
    return assign_to_depots(*(np.array(values, float) for values in (cost, demand, capacity)), lambda: True)


def test_the_customer_who_loses_least_gives_way():
    depot, overload = assign([[1, 3], [2, 9], [5, 1]], [1, 1, 1], [1, np.inf])
    assert (depot.tolist(), overload) == ([1, 0, 1], 0)


@pytest.mark.parametrize(("customers", "depots", "heaviest"), [(8, 3, 1000), (40, 4, 500), (300, 20, 20)])
@pytest.mark.parametrize("seed", range(5))
def test_capacities_that_fit_exactly_are_filled(customers, depots, heaviest, seed):
    rng = np.random.default_rng(seed)
    demand = rng.integers(heaviest // 2, heaviest, customers)
    capacity = np.bincount(rng.integers(depots, size=customers), demand, depots)
    depot, overload = assign(rng.random((customers, depots)), demand, capacity)
    assert overload == 0
    assert np.array_equal(np.bincount(depot, demand, depots), capacity)


def test_tenths_fit_despite_rounding():
    depot, overload = assign([[0, 1]] * 6, [0.1] * 6, [0.3, 0.3])
    assert (np.bincount(depot).tolist(), overload) == ([3, 3], 0)


def test_an_impossible_packing_gives_the_least_overload():
    depot, overload = assign([[0, 1]] * 3, [4, 4, 4], [6, 6])
    assert sorted(np.bincount(depot)) == [1, 2]
    assert overload == pytest.approx(2)
