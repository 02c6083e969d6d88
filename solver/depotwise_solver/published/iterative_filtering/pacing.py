"""Fits the stages into a time limit."""

import math
from typing import NamedTuple

from depotwise_solver.plans.protocol import Pace

SAVINGS_SHARE = 0.5
DESCENT_SHARE = 0.3
"""Of the time left. These two stages end sooner if their work is done."""
LONGEST_SEARCH = 60.0
"""Seconds, so that a long job has checkpoints."""
LONGEST_REGION_SEARCH = 1.5
"""Seconds, after which the regions are cut anew."""
_SHORTEST_ROUND = 0.1


class SearchLimits(NamedTuple):
    """What a round's searches may spend. Each limit that is None does not apply."""

    iterations: int | None
    task_seconds: float | None = None
    round_seconds: float | None = None


def is_over(pace: Pace) -> bool:
    return pace.seconds_left < _SHORTEST_ROUND


def full_waves(pace: Pace, tasks: int) -> int:
    """The least count of tasks, from `tasks` up, that leaves no worker idle."""
    return _waves(pace, tasks) * pace.workers


def part_of(pace: Pace, tasks: int, share: float) -> SearchLimits:
    """Spend a share of the time left, the same on each task."""
    seconds = pace.seconds_left * share
    return SearchLimits(None, seconds / _waves(pace, tasks), seconds)


def towards_the_end(pace: Pace, tasks: int, longest_task: float) -> SearchLimits:
    """Spend the first of as many equal rounds as fill the time left."""
    return part_of(pace, tasks, 1 / math.ceil(pace.seconds_left / (_waves(pace, tasks) * longest_task)))


def progress(pace: Pace, seconds: float, time_limit: float) -> tuple[float, float]:
    """The shares of the limit that are spent before and after a round of this length."""
    before = min(max(1 - pace.seconds_left / time_limit, 0.0), 1.0)
    return before, min(before + seconds / time_limit, 1.0)


def _waves(pace: Pace, tasks: int) -> int:
    return math.ceil(tasks / pace.workers)
