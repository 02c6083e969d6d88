"""The exact minimum spanning forest of points, by Borůvka's algorithm over a k-d tree.

In each pass, every component finds its shortest edge to another and is joined along it, so the number of
components that still grow at least halves. Searches skip the nodes that lie wholly in their own component.
Lengths are squared throughout.
"""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.bounds.box_tree import (
    BoxTree,
    leaf_start,
    squared_distance,
    squared_gap,
    squared_reach,
)
from depotwise_solver.kernels.compiling import hot_kernel, step

_NONE = -1


class Forest(NamedTuple):
    component: Ints
    """By point, the point that stands for its component; while joining, its parent on the way there."""
    node_component: Ints
    """By node, the component of all its points, if they share one."""
    nearest: Ints
    """By point, the nearest one in another component, where that is known."""
    clearance: Floats
    """By point, a length within which no other component has a point."""
    shortest: Floats
    """By component, the shortest edge out that this pass has found."""
    shortest_from: Ints
    shortest_to: Ints
    edges: Floats
    """The lengths of the edges that the last pass added."""


def single_points(tree: BoxTree) -> Forest:
    """Return the forest without edges."""
    count = len(tree.points)
    return Forest(
        component=np.arange(count, dtype=np.int32),
        node_component=np.empty(2 * tree.leaves, np.int32),
        nearest=np.full(count, _NONE, np.int32),
        clearance=np.zeros(count),
        shortest=np.empty(count),
        shortest_from=np.empty(count, np.int32),
        shortest_to=np.empty(count, np.int32),
        edges=np.empty(count),
    )


def grow(tree: BoxTree, forest: Forest, longest_edge: float) -> Floats:
    """Run one pass, and return the lengths of its new edges, all below `longest_edge`. None is the end."""
    forest.shortest.fill(longest_edge**2)
    forest.shortest_from.fill(_NONE)
    _find_shortest_edges(tree, forest)
    return np.sqrt(forest.edges[: _join_components(forest)])


@hot_kernel
def _find_shortest_edges(tree: BoxTree, forest: Forest) -> None:
    _label_nodes(tree, forest)
    _offer_known_neighbours(forest)
    for leaf in range(tree.leaves, 2 * tree.leaves):
        top = _highest_node_in_reach(tree, forest, leaf)
        for point in range(leaf_start(tree, leaf), leaf_start(tree, leaf + 1)):
            if forest.clearance[point] < forest.shortest[forest.component[point]]:
                _search_from(tree, forest, point, leaf, top)


@step
def _label_nodes(tree: BoxTree, forest: Forest) -> None:
    labels = forest.node_component
    for leaf in range(tree.leaves, 2 * tree.leaves):
        start = leaf_start(tree, leaf)
        labels[leaf] = forest.component[start]
        for point in range(start, leaf_start(tree, leaf + 1)):
            if forest.component[point] != labels[leaf]:
                labels[leaf] = _NONE
    for node in range(tree.leaves - 1, 0, -1):
        labels[node] = labels[2 * node] if labels[2 * node] == labels[2 * node + 1] else _NONE


@step
def _offer_known_neighbours(forest: Forest) -> None:
    """A point's nearest outsider stays that for as long as it is outside."""
    for point in range(len(forest.component)):
        own, other = forest.component[point], forest.nearest[point]
        if (
            other != _NONE
            and forest.component[other] != own
            and forest.clearance[point] < forest.shortest[own]
        ):
            forest.shortest[own] = forest.clearance[point]
            forest.shortest_from[own], forest.shortest_to[own] = point, other


@step
def _highest_node_in_reach(tree: BoxTree, forest: Forest, leaf: int) -> int:
    """The ancestor of a leaf outside which none of its points can find a shorter edge."""
    reach = 0.0
    for point in range(leaf_start(tree, leaf), leaf_start(tree, leaf + 1)):
        reach = max(reach, forest.shortest[forest.component[point]])
    own, top, node = forest.node_component[leaf], leaf, leaf
    while node > 1:
        sibling, node = node ^ 1, node // 2
        if (own == _NONE or forest.node_component[sibling] != own) and squared_gap(
            tree, leaf, sibling
        ) < reach:
            top = node
    return top


@step
def _search_from(tree: BoxTree, forest: Forest, point: int, leaf: int, top: int) -> None:
    """Search the point's leaf, then ever larger siblings up to `top`, for a shorter edge out."""
    own = forest.component[point]
    forest.nearest[point] = _NONE
    root = ancestor = leaf
    while True:
        _search_below(tree, forest, point, root)
        if ancestor == top:
            break
        root, ancestor = ancestor ^ 1, ancestor // 2
    forest.clearance[point] = forest.shortest[own]


@step
def _search_below(tree: BoxTree, forest: Forest, point: int, root: int) -> None:
    own, node = forest.component[point], root
    while True:
        if forest.node_component[node] != own and squared_reach(tree, point, node) < forest.shortest[own]:
            if node < tree.leaves:
                node *= 2
                continue
            _search_leaf(tree, forest, point, node)
        while node != root and node % 2 == 1:
            node //= 2
        if node == root:
            return
        node += 1


@step
def _search_leaf(tree: BoxTree, forest: Forest, point: int, leaf: int) -> None:
    own = forest.component[point]
    for other in range(leaf_start(tree, leaf), leaf_start(tree, leaf + 1)):
        length = squared_distance(tree, point, other)
        if length < forest.shortest[own] and forest.component[other] != own:
            forest.shortest[own], forest.nearest[point] = length, other
            forest.shortest_from[own], forest.shortest_to[own] = point, other


@hot_kernel
def _join_components(forest: Forest) -> int:
    """Add each component's shortest edge. These close a cycle only among equal lengths, so any may go."""
    added = 0
    for own in range(len(forest.component)):
        if forest.shortest_from[own] != _NONE:
            one, other = _root(forest, forest.shortest_from[own]), _root(forest, forest.shortest_to[own])
            if one != other:
                forest.component[max(one, other)] = min(one, other)
                forest.edges[added] = forest.shortest[own]
                added += 1
    for point in range(len(forest.component)):
        forest.component[point] = _root(forest, point)
    return added


@step
def _root(forest: Forest, point: int) -> int:
    parent = forest.component
    while parent[point] != point:
        parent[point] = parent[parent[point]]
        point = parent[point]
    return point
