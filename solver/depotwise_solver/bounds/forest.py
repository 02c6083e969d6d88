"""The lower bound of Alvim and Taillard (2013), "POPMUSIC for the world location-routing problem".

A solution's routes connect every place to a depot's place. So it costs at least the cheapest forest on the
places that pays the opening cost D for each of its trees:

    bound = D + the sum, over the edges of the minimum spanning tree, of min(length, D)

On a sphere the lengths are those of chords, which are shorter than the arcs that vehicles drive.
"""

from collections.abc import Callable

from depotwise_solver.bounds.box_tree import BoxTree, build_tree
from depotwise_solver.bounds.spanning_forest import grow, single_points
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.model.shapes import has_forest_bound
from depotwise_solver.travel.problems import customer_places


def forest_bound(problem: Problem, keep_going: Callable[[], bool] | None = None) -> float | None:
    """Return the bound, or None if `keep_going`, which is asked before each of O(log n) passes, says no."""
    if not has_forest_bound(problem):
        raise ValueError("the forest bound does not hold for this problem")
    depot_cost = float(problem.depots.opening_cost[0])
    tree, scale = _tree_and_scale(problem)
    forest = single_points(tree)
    length, trees = 0.0, len(problem.customers)
    while keep_going is None or keep_going():
        edges = grow(tree, forest, depot_cost / scale)
        length, trees = length + float(edges.sum()), trees - len(edges)
        if len(edges) == 0 or trees == 1:
            return length * scale + trees * depot_cost
    return None


def _tree_and_scale(problem: Problem) -> tuple[BoxTree, float]:
    """The tree has its own copy of the points, so the places need not outlive this call."""
    places = customer_places(problem)
    return build_tree(places.points), places.scale


def warm_up() -> None:
    """Compile the bound's kernels, or load them from the cache."""
    customers = Customers(coordinates=[(0, 0), (1, 0)], demand=1)
    forest_bound(Problem(customers=customers, depots=Depots.at(customers, 2), vehicle_capacity=1))
