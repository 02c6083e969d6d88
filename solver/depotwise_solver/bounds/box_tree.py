"""A balanced k-d tree in space, whose nodes know their bounding boxes.

Node 1 is the root, and node k has the children 2k and 2k + 1. All leaves are on the last level.
"""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.kernels.compiling import hot_kernel, step

_LEAF_SIZE = 16


class BoxTree(NamedTuple):
    points: Floats
    """Rows of (x, y, z), ordered so that each node's points are consecutive."""
    lows: Floats
    highs: Floats
    leaves: int
    """How many there are, which is also the number of the first."""


def build_tree(points: Floats) -> BoxTree:
    """Build the tree on a reordered copy of points in the plane or in space."""
    leaves = 1 << ((len(points) - 1) // _LEAF_SIZE).bit_length()
    tree = BoxTree(np.zeros((len(points), 3)), np.empty((2 * leaves, 3)), np.empty((2 * leaves, 3)), leaves)
    tree.points[:, : points.shape[1]] = points
    _split_at_medians(tree)
    return tree


@step
def leaf_start(tree: BoxTree, leaf: int) -> int:
    """A leaf's first point. The next leaf's is its end."""
    return (leaf - tree.leaves) * len(tree.points) // tree.leaves


@step
def squared_gap(tree: BoxTree, node: int, other: int) -> float:
    """The squared distance between two nodes' boxes."""
    total = 0.0
    for axis in range(3):
        below = tree.lows[other, axis] - tree.highs[node, axis]
        above = tree.lows[node, axis] - tree.highs[other, axis]
        gap = max(below, above, 0.0)
        total += gap * gap
    return total


@step
def squared_reach(tree: BoxTree, point: int, node: int) -> float:
    """The squared distance from a point to a node's box."""
    total = 0.0
    for axis in range(3):
        value = tree.points[point, axis]
        gap = max(tree.lows[node, axis] - value, value - tree.highs[node, axis], 0.0)
        total += gap * gap
    return total


@step
def squared_distance(tree: BoxTree, point: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        gap = tree.points[point, axis] - tree.points[other, axis]
        total += gap * gap
    return total


@hot_kernel
def _split_at_medians(tree: BoxTree) -> None:
    leaves_below = tree.leaves
    for node in range(1, 2 * tree.leaves):
        if node * leaves_below >= 2 * tree.leaves:
            leaves_below //= 2
        first = node * leaves_below
        start, end = leaf_start(tree, first), leaf_start(tree, first + leaves_below)
        axis = _fit_box(tree, node, start, end)
        if leaves_below > 1:
            _select(tree.points, axis, start, leaf_start(tree, first + leaves_below // 2), end)


@step
def _fit_box(tree: BoxTree, node: int, start: int, end: int) -> int:
    """Set the node's box, and return its longest axis."""
    longest = 0
    for axis in range(3):
        low, high = np.inf, -np.inf
        for point in range(start, end):
            low, high = min(low, tree.points[point, axis]), max(high, tree.points[point, axis])
        tree.lows[node, axis], tree.highs[node, axis] = low, high
        if high - low > tree.highs[node, longest] - tree.lows[node, longest]:
            longest = axis
    return longest


@step
def _select(points: Floats, axis: int, start: int, middle: int, end: int) -> None:
    """Hoare's selection: no point before `middle` is further along the axis than any from it on."""
    last, draw = end - 1, start
    while start < last:
        # A scattered pivot keeps sorted and symmetric inputs from taking quadratic time.
        draw = (draw * 48_271 + 11) % 2_147_483_647
        pivot = points[start + draw % (last - start + 1), axis]
        left, right = start, last
        while left <= right:
            while points[left, axis] < pivot:
                left += 1
            while points[right, axis] > pivot:
                right -= 1
            if left <= right:
                for column in range(3):
                    points[left, column], points[right, column] = points[right, column], points[left, column]
                left, right = left + 1, right - 1
        if right < middle:
            start = left
        if middle < left:
            last = right
