import math
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from depotwise_solver.published.shared.p_median import MedianSchedule, capacitated_p_median


def uneven(size, seed, dimensions=2):
    """Points that crowd towards one corner, so that the nearest centres get very different loads."""
    rng = np.random.default_rng(seed)
    return rng.random((size, dimensions)) ** 2 * 1000, rng.integers(1, 30, size).astype(float)


def plain_algorithm(points, demand, centres, target, iterations):
    """Algorithm 3 on a full matrix, without capacity. Return the least distance of any iteration."""
    distance, penalty, least = cdist(points, points), np.zeros(len(centres)), math.inf
    for iteration in range(1, iterations + 1):
        cluster_of = (distance[:, centres] + np.outer(demand / demand.mean(), penalty)).argmin(axis=1)
        cluster_of[centres] = np.arange(len(centres))
        groups = [np.flatnonzero(cluster_of == cluster)[::-1] for cluster in range(len(centres))]
        centres = np.array([group[distance[np.ix_(group, group)].sum(axis=1).argmin()] for group in groups])
        total = distance[np.arange(len(points)), centres[cluster_of]].sum()
        least = min(least, total)
        overload = np.bincount(cluster_of, demand) - target
        penalty = np.maximum(penalty + 0.99**iteration * total / len(points) * overload / target, 0)
    return least


@pytest.mark.parametrize("seed", range(6))
def test_skipping_far_centres_and_unchanged_clusters_changes_nothing(seed):
    points, demand = uneven(400, seed, dimensions=2 + seed % 2)
    first_centres = np.random.default_rng(seed).permutation(400)[:22]
    found = capacitated_p_median(
        points, demand, 22, 290, math.inf, np.random.default_rng(seed), MedianSchedule(starts=1)
    )
    assert found.distance == pytest.approx(plain_algorithm(points, demand, first_centres, 290, 150))


@pytest.mark.parametrize("capacity", [270, 280, 300])
def test_the_stated_figures_are_those_of_the_clusters(capacity):
    points, demand = uneven(300, 1)
    found = capacitated_p_median(
        points, demand, 17, 270, capacity, np.random.default_rng(0), MedianSchedule(20)
    )
    assert found.overloaded == (np.bincount(found.cluster_of, demand) > capacity).sum()
    least = sum(cdist(points[group], points[group]).sum(axis=1).min() for group in found.members())
    assert found.distance == pytest.approx(least)
    assert np.linalg.norm(points - points[found.centres[found.cluster_of]], axis=1).sum() == pytest.approx(
        least
    )


def test_penalties_bring_almost_all_clusters_within_the_capacity():
    points, demand = uneven(400, 2)
    count = math.ceil(demand.sum() / 290)
    steered = capacitated_p_median(points, demand, count, 290, 300, np.random.default_rng(0))
    unsteered = capacitated_p_median(points, demand, count, math.inf, 300, np.random.default_rng(0))
    assert steered.overloaded <= 1 < unsteered.overloaded


def test_an_overloaded_cluster_hands_its_outermost_customer_to_the_next_centre():
    points = np.array([[0.0, 0], [1, 0], [2, 0], [4, 0], [20, 0], [21, 0]])
    found = capacitated_p_median(points, np.ones(6), 2, math.inf, 3, np.random.default_rng(0))
    assert sorted(group.tolist() for group in found.members()) == [[0, 1, 2], [3, 4, 5]]


def test_a_tiny_problem_reaches_its_optimum():
    points, demand = uneven(9, 3)
    optimum = min(
        cdist(points, points[list(centres)]).min(axis=1).sum() for centres in combinations(range(9), 3)
    )
    found = capacitated_p_median(
        points, demand, 3, 300, 300, np.random.default_rng(0), MedianSchedule(starts=30)
    )
    assert found.distance == pytest.approx(optimum)


@pytest.mark.parametrize("demand", [0.0, 1.0])
def test_customers_at_one_point_are_shared_equally(demand):
    found = capacitated_p_median(
        np.ones((12, 2)), np.full(12, demand), 4, 3 * demand, 3, np.random.default_rng(0)
    )
    assert np.bincount(found.cluster_of).tolist() == [3] * 4


def test_without_time_one_iteration_gives_the_clusters():
    points, demand = uneven(200, 4)
    hurried = capacitated_p_median(
        points, demand, 11, 290, 300, np.random.default_rng(0), MedianSchedule(), lambda: False
    )
    once = capacitated_p_median(
        points, demand, 11, 290, 300, np.random.default_rng(0), MedianSchedule(1, starts=1)
    )
    assert hurried.cluster_of.tolist() == once.cluster_of.tolist()
