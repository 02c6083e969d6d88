import math
from itertools import combinations

import numpy as np
import pytest

from depotwise_solver.auto.location.facility.cost_table import make_table
from depotwise_solver.auto.location.facility.interchange import NONE, Interchange
from depotwise_solver.kernels.randomness import make_rng

SITES = 11


def example(seed):
    rng = np.random.default_rng(seed)
    return rng.integers(0, 40, (30, SITES)).astype(float), rng.integers(0, 60, SITES).astype(float)


def total(cost, opening_cost, option):
    return cost[:, option].min(axis=1).sum() + opening_cost[option].sum()


def searched(cost, opening_cost, cap, fixed=()):
    sites, rng = np.arange(len(opening_cost)), make_rng(0)
    search = Interchange(make_table(cost, opening_cost), opening_cost, np.isin(sites, fixed), cap, sites < 0)
    search.descend(rng)
    search.iterate(300_000, rng)
    search.descend(rng)
    return search


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("cap", "fixed"), [(1, ()), (3, ()), (SITES, ()), (2, (0,))])
def test_it_finds_the_best_of_all_options(seed, cap, fixed):
    cost, opening_cost = example(seed)
    others = [site for site in range(SITES) if site not in fixed]
    options = ([*fixed, *more] for size in range(cap + 1) for more in combinations(others, size))
    search = searched(cost, opening_cost, cap, fixed)
    assert search.cost == total(cost, opening_cost, search.is_open)
    assert search.cost == min(total(cost, opening_cost, option) for option in options if option)


@pytest.mark.parametrize("seed", range(4))
def test_each_move_is_priced_as_a_full_recomputation_would(seed):
    cost, opening_cost = example(seed)
    search = searched(cost, opening_cost, cap=3)
    moves = search.neighbours()
    assert len(moves) == 2 * SITES - search.is_open.sum()
    for added, closed, opened in moves:
        option = [site for site in [*np.flatnonzero(search.is_open), opened] if site not in (closed, NONE)]
        assert search.cost + added == pytest.approx(total(cost, opening_cost, option))


def test_forbidden_pairs_are_avoided_by_the_fewest_sites():
    """Sites on a line reach one step, so 1, 4 and 7 are the only three that serve 0 to 8."""
    apart = np.abs(np.arange(9.0)[:, None] - np.arange(9))
    search = searched(np.where(apart <= 1, apart, math.inf), np.full(9, 100.0), cap=9)
    assert np.flatnonzero(search.is_open).tolist() == [1, 4, 7]


def test_equal_sites_do_not_take_turns_for_ever():
    cost = np.repeat(np.random.default_rng(0).random((50, 3)), 4, axis=1)
    assert searched(cost, np.full(12, 0.1), cap=12).is_open.reshape(3, 4).sum(axis=1).tolist() == [1, 1, 1]
