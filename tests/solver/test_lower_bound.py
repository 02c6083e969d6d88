from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from depotwise_solver.bounds.forest import forest_bound
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.shapes import has_forest_bound
from depotwise_solver.travel.coordinates import CoordinatePlaces

SHAPES = {
    "uniform": lambda rng, count: rng.uniform(-80, 80, (count, 2)),
    "far clusters": lambda rng, count: (
        rng.uniform(-80, 80, (7, 2))[rng.integers(7, size=count)] + rng.normal(0, 0.01, (count, 2))
    ),
    "grid with ties and duplicates": lambda rng, count: rng.integers(0, 20, (count, 2)),
    "line": lambda rng, count: np.outer(np.linspace(0, 9, count) ** 2, (1, 0)),
    "date line and poles": lambda rng, count: np.column_stack(
        [rng.choice([-180, -179.9, 179.9, 180], count), rng.uniform(-120, 120, count).clip(-90, 90)]
    ),
}


def world(coordinates, depot_cost, metric=Metric.EUCLIDEAN):
    customers = Customers(coordinates=coordinates, demand=1)
    return Problem(
        customers=customers, depots=Depots.at(customers, depot_cost), vehicle_capacity=9, metric=metric
    )


def dense_tree_edges(coordinates, metric):
    # SciPy takes a length of zero for no edge, so duplicates are removed first.
    points = np.unique(CoordinatePlaces.at(coordinates, metric).points, axis=0)
    return minimum_spanning_tree(csr_array(cdist(points, points))).data


@pytest.mark.parametrize("metric", [Metric.EUCLIDEAN, Metric.GRS80_CHORD, Metric.GREAT_CIRCLE])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_bound_matches_a_dense_spanning_tree(shape, metric):
    for count in (2, 16, 17, 33, 700):
        coordinates = SHAPES[shape](np.random.default_rng(count), count)
        edges = dense_tree_edges(coordinates, metric)
        for depot_cost in (0, *np.quantile([0, *edges], [0.5, 0.95]), 2 * edges.max(initial=1)):
            expected = depot_cost + np.minimum(edges, depot_cost).sum()
            assert forest_bound(world(coordinates, depot_cost, metric)) == pytest.approx(expected, rel=1e-12)


def test_one_customer_needs_one_depot():
    assert forest_bound(world([(5, 5)], 70)) == 70


def test_the_bound_is_in_units_of_cost():
    """Gaps of 4 and 40 cost 1.5 and 15, so only the second is dearer than a depot."""
    problem = replace(world([(0, 0), (4, 0), (44, 0)], 3), cost_per_distance=0.25, detour_factor=1.5)
    assert forest_bound(problem) == pytest.approx(2 * 3 + 1.5)


def test_heaps_of_duplicates_with_a_huge_depot_cost():
    assert forest_bound(world([(0, 0)] * 50_000 + [(3, 4)] * 50_000, 1e15)) == 1e15 + 5


def test_the_bound_gives_up_when_told_to():
    answers = iter([True, False])
    problem = world(SHAPES["uniform"](np.random.default_rng(0), 500), 100)
    assert forest_bound(problem, lambda: next(answers)) is None


def test_the_bound_is_refused_where_it_would_not_hold():
    problem = world([(0, 0), (1, 1)], 5)
    assert has_forest_bound(problem)
    for other in (
        replace(problem, metric=Metric.HUNDREDTHS_UP),
        replace(problem, metric=Metric.NEAREST_INTEGER),
        replace(problem, metric=Metric.MATRIX, distances=np.zeros((4, 4))),
        replace(problem, depots=replace(problem.depots, opening_cost=[5, 1])),
        replace(problem, depots=replace(problem.depots, already_open=[True, False])),
        replace(problem, depots=Depots(coordinates=[(0.5, 0.5)])),
    ):
        assert not has_forest_bound(other)
        with pytest.raises(ValueError, match="does not hold"):
            forest_bound(other)
