"""The penalty for each unit above a limit, and its adjustment during the search (section 2.4.2)."""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import step
from depotwise_solver.published.granular.kernels.tours import DEPOT_LOAD, DURATION, LIMITS, LOAD, TourTable

Excess = tuple[float, float, float]


class Penalties(NamedTuple):
    weight: Floats
    """By limit, like the next three: the cost of a unit of excess."""
    lowest: Floats
    highest: Floats
    kept: Ints
    """The iterations of this period that kept the limit."""
    iterations: Ints
    """One number: the iterations of this period."""
    period: int
    growth: float
    decay: float


def make_penalties(
    weight: Floats, lowest: Floats, highest: Floats, period: int, growth: float, decay: float
) -> Penalties:
    counts = np.zeros(LIMITS, np.int64), np.zeros(1, np.int64)
    return Penalties(np.clip(weight, lowest, highest), lowest, highest, *counts, period, growth, decay)


@step
def priced(penalties: Penalties, excess: Excess) -> float:
    weight = penalties.weight
    return (
        weight[LOAD] * excess[LOAD]
        + weight[DURATION] * excess[DURATION]
        + weight[DEPOT_LOAD] * excess[DEPOT_LOAD]
    )


@step
def penalty(penalties: Penalties, tours: TourTable) -> float:
    return priced(penalties, (tours.excess[LOAD], tours.excess[DURATION], tours.excess[DEPOT_LOAD]))


@step
def adapt(penalties: Penalties, tours: TourTable) -> None:
    """Count an iteration. After a period, a penalty grows if its limit never held, and falls if always."""
    for limit in range(LIMITS):
        penalties.kept[limit] += tours.excess[limit] == 0
    penalties.iterations[0] += 1
    if penalties.iterations[0] < penalties.period:
        return
    penalties.iterations[0] = 0
    for limit in range(LIMITS):
        weight = penalties.weight[limit]
        if penalties.kept[limit] == 0:
            penalties.weight[limit] = min(weight * penalties.growth, penalties.highest[limit])
        elif penalties.kept[limit] == penalties.period:
            penalties.weight[limit] = max(weight * penalties.decay, penalties.lowest[limit])
        penalties.kept[limit] = 0
