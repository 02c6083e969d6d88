import numpy as np
import pytest

from depotwise_solver.published.shared.greedy_sites import greedy_sites, sites_with_room


@pytest.mark.parametrize("seed", range(5))
def test_the_sites_are_those_of_the_plain_add_heuristic(seed):
    rng = np.random.default_rng(seed)
    cost, opening_cost = rng.random((40, 15)) * 10, rng.uniform(1, 12, 15)

    def total(sites):
        return cost[:, sites].min(axis=1).sum() + opening_cost[sites].sum() if sites else np.inf

    chosen = []
    while total(more := min(([*chosen, site] for site in range(15)), key=total)) < total(chosen):
        chosen = more
    assert greedy_sites(cost, opening_cost).tolist() == sorted(chosen)


@pytest.mark.parametrize(("capacity", "count"), [(np.inf, 1), (25, 1), (15, 2), (10, 4), (5, 6)])
def test_dear_sites_open_until_the_loads_fit_in_any_order(capacity, count):
    """Four loads of 5. A site counts without the 5 that it may be left with."""
    sites = sites_with_room(np.ones((4, 6)), np.full(6, 100.0), np.full(4, 5.0), np.full(6, float(capacity)))
    assert len(sites) == count
