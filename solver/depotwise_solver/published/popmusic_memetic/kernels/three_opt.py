"""3-opt without reversals: two sequences that follow each other change places, one of them short."""

from depotwise_solver.arrays import Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.segments import Segment, join, read
from depotwise_solver.published.popmusic_memetic.kernels.chromosome import (
    MemeticData,
    Workspace,
    scan_times,
    time_penalty,
)

_WARP = Segment._fields.index("warp")
_ROUNDING = 1e-10
"""A share of a penalty that may be a rounding error."""
_MOST_WORK = 10_000_000
"""Positions tried x customers. It keeps one call well below a second, and binds only on very long routes."""


@hot_kernel
def three_opt(network: MemeticData, stops: Ints, longest_sequence: int, work: Workspace) -> float:
    """Take a route to a local optimum of its fitness, and return its penalty for time."""
    customers = len(stops) - 2
    late, middle, fruitless = scan_times(network, stops, work), 2, 0
    for _ in range(_MOST_WORK // max(customers, 1)):
        if fruitless >= customers - 1:
            break
        start, end = _best_exchange(network, stops, middle, longest_sequence, late, work)
        if start < end:
            _reverse(stops, start, middle)
            _reverse(stops, middle, end)
            _reverse(stops, start, end)
            late, fruitless = scan_times(network, stops, work), 0
        else:
            fruitless += 1
        middle = middle + 1 if middle < customers else 2
    return late


@step
def _best_exchange(
    network: MemeticData, stops: Ints, middle: int, longest_sequence: int, late: float, work: Workspace
) -> tuple[int, int]:
    """The `start` and `end` for which exchanging `stops[start:middle]` and `stops[middle:end]` gains most."""
    cost, time = network.cost, network.time
    least, best = late * (1 - _ROUNDING) - network.least_gain, (0, 0)
    left_last, right_first = stops[middle - 1], stops[middle]
    left = read(network.visits[left_last])
    for start in range(middle - 1, 0, -1):
        before, left_first = stops[start - 1], stops[start]
        if start < middle - 1:
            left = join(read(network.visits[left_first]), time[left_first, stops[start + 1]], left)
        opened = cost[before, right_first] - cost[before, left_first] - cost[left_last, right_first]
        warp = work.heads[start - 1, _WARP] + left.warp
        is_short = middle - start <= longest_sequence
        head, joined = read(work.heads[start - 1]), middle
        for end in range(
            middle + 1, len(stops) if is_short else min(middle + longest_sequence + 1, len(stops))
        ):
            right_last, after = stops[end - 1], stops[end]
            added = opened + cost[right_last, left_first] + cost[left_last, after] - cost[right_last, after]
            # Warp only grows when segments join, so most moves are ruled out before their times are known.
            if added + network.window_weight * (warp + work.tails[end, _WARP]) >= least:
                continue
            while joined < end:
                previous = before if joined == middle else stops[joined - 1]
                head = join(head, time[previous, stops[joined]], read(network.visits[stops[joined]]))
                joined += 1
            moved = join(head, time[right_last, left_first], left)
            warp = head.warp + left.warp
            added += time_penalty(network, join(moved, time[left_last, after], read(work.tails[end])))
            if added < least:
                least, best = added, (start, end)
    return best


@step
def _reverse(stops: Ints, start: int, end: int) -> None:
    for offset in range((end - start) // 2):
        stops[start + offset], stops[end - 1 - offset] = stops[end - 1 - offset], stops[start + offset]
