"""A subproblem's matrices and neighbours, against plain ways to compute them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from depotwise_solver.regions.region import Region
from depotwise_solver.search.matrices import scaled_to_whole
from depotwise_solver.search.neighbours import nearest_customers, nearest_customers_and_sites
from depotwise_solver.travel.straight_lines import straight_lines
from tests.solver.problems import scattered


def ranked(nearness, candidates, count):
    """Ties go to the next numbers after the node's own."""
    return [
        sorted(candidates, key=lambda other: (row[other], other < node, other))[:count]
        for node, row in enumerate(nearness)
    ]


@pytest.mark.parametrize("axes", [2, 3])
def test_straight_lines_are_scipys(axes):
    points = np.random.default_rng(0).normal(size=(50, axes)) * 1e6
    np.testing.assert_allclose(straight_lines(points[::3], points), cdist(points[::3], points), rtol=1e-15)


def test_scaled_distances_are_rounded_to_the_nearest_in_any_layout():
    assert scaled_to_whole(np.array([[0, 0.12], [0.13, 2.0**26]]).T, 4.0).tolist() == [[0, 1], [0, 2**28]]


@pytest.mark.parametrize("customers", [1, 40, 70, 300])
@pytest.mark.parametrize("share_of_sites", [0, 0.3, 0.9, 1])
def test_neighbours_are_those_of_a_full_sort(customers, share_of_sites):
    chance, region = np.random.default_rng(0), Region.whole(scattered(customers, 5))
    is_site = np.append(chance.random(customers) < share_of_sites, [True] * 5)
    region = replace(region, depots=region.depots.only_at(is_site))
    nearness = chance.integers(0, 50, (customers + 5, customers + 5)).astype(np.float32)

    near_customers, near_sites = nearest_customers_and_sites(nearness, region)

    assert near_customers.tolist() == ranked(nearness, range(customers), 64)
    assert near_sites.tolist() == ranked(nearness, region.sites, 32)


def test_neighbours_by_column_are_those_of_the_transposed_matrix():
    nearness = np.random.default_rng(0).integers(0, 50, (20, 20)).astype(np.float32)
    assert nearest_customers(nearness.T).tolist() == ranked(nearness.T, range(20), 64)
