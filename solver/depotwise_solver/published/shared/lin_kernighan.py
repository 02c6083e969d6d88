"""Lin and Kernighan's (1973) search on one closed tour, as chains of reversals. Travel must be symmetric.

Cutting an edge leaves a path. A reversal joins the path's end to an inner node, and cuts the edge after
that node, which gives a new end. Every first reversal that gains is tried; later ones are greedy.
"""

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step

_MOST_REVERSALS = 5
_NONE = -1


@hot_kernel
def lin_kernighan(cost: Floats, tour: Ints, path: Ints, least_gain: float) -> float:
    """Shorten `tour` in place, keeping its first node first, and return the gain.

    `path` is working space of the same length.
    """
    size, total = len(tour), 0.0
    start = failures = 0
    while size > 3 and failures < 2 * size:
        gain = _improve_from(cost, tour, path, start // 2, 1 - 2 * (start % 2), least_gain)
        total += gain
        failures = 0 if gain > 0 else failures + 1
        start = (start + 1) % (2 * size)
    return total


@step
def _improve_from(
    cost: Floats, tour: Ints, path: Ints, start: int, direction: int, least_gain: float
) -> float:
    _unroll(tour, path, start, direction)
    end = path[-1]
    for joint in range(1, len(path) - 2):
        if cost[end, path[joint]] < cost[end, path[0]]:
            gain = _follow_chain(cost, path, joint, least_gain)
            if gain > 0:
                _close(path, tour)
                return gain
            _unroll(tour, path, start, direction)
    return 0.0


@step
def _follow_chain(cost: Floats, path: Ints, joint: int, least_gain: float) -> float:
    """Reverse until closing the path gives a shorter tour, and return the gain; 0 if it never does."""
    open_gain = cost[path[-1], path[0]]
    for _ in range(_MOST_REVERSALS):
        joined = path[joint]
        open_gain += cost[joined, path[joint + 1]] - cost[path[-1], joined]
        _reverse_after(path, joint)
        gain = open_gain - cost[path[-1], path[0]]
        if gain > least_gain:
            return gain
        joint = _best_joint(cost, path, open_gain, joined)
        if joint == _NONE:
            break
    return 0.0


@step
def _best_joint(cost: Floats, path: Ints, open_gain: float, just_joined: int) -> int:
    best, best_gain, end = _NONE, 0.0, path[-1]
    for joint in range(1, len(path) - 2):
        node = path[joint]
        if cost[end, node] < open_gain and node != just_joined:
            gain = open_gain - cost[end, node] + cost[node, path[joint + 1]]
            if gain > best_gain:
                best, best_gain = joint, gain
    return best


@step
def _reverse_after(path: Ints, joint: int) -> None:
    low, high = joint + 1, len(path) - 1
    while low < high:
        path[low], path[high] = path[high], path[low]
        low, high = low + 1, high - 1


@step
def _unroll(cycle: Ints, path: Ints, start: int, direction: int) -> None:
    size = len(cycle)
    for index in range(size):
        path[index] = cycle[start]
        start += direction
        start = 0 if start == size else size - 1 if start < 0 else start


@step
def _close(path: Ints, tour: Ints) -> None:
    start = 0
    while path[start] != tour[0]:
        start += 1
    _unroll(path, tour, start, 1)
