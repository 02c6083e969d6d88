"""Gives each customer one whole depot, by an auction (Bertsekas, 1979).

An overloaded depot raises its price until enough of its customers prefer another. Those may overload the next
depot, so an overload travels until it finds room.
"""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel

_MOST_PASSES = 400
_STEP_GROWTH = 1.01


def auction(listed: Ints, cost: Floats, demand: Floats, capacity: Floats, prices: Floats) -> Ints:
    """Return each customer's depot. Some may stay overloaded, where capacities leave next to no room.

    `cost` is for a unit of demand, by customer and `listed` depot. Good `prices` to start from save the work.
    """
    listed, cost = np.ascontiguousarray(listed, np.int32), np.ascontiguousarray(cost, np.float32)
    ranks = (cost + prices.astype(np.float32)[listed]).argmin(axis=1)
    rows, prices, demand = np.arange(len(ranks)), prices.copy(), np.array(demand, float)
    chosen = listed[rows, ranks]
    room = capacity - np.bincount(chosen, demand, len(capacity))
    chains = np.full(len(capacity), -1), np.empty(len(chosen), np.int64)
    _bid(
        listed, cost, demand, chosen, chains, room, prices, 0.01 * float(np.median(cost[rows, ranks])) + 1e-30
    )
    return chosen


@hot_kernel
def _bid(
    listed: Ints,
    cost: Floats,
    demand: Floats,
    chosen: Ints,
    chains: tuple[Ints, Ints],
    room: Floats,
    prices: Floats,
    step: float,
) -> None:
    first, following = chains
    for customer in range(len(chosen)):
        following[customer], first[chosen[customer]] = first[chosen[customer]], customer
    work = 60 * len(chosen) + 3_000_000
    for _ in range(_MOST_PASSES):
        for depot in range(len(room)):
            # Those who already prefer another depot go first, or the last to come would always be sent back.
            rise = 0.0
            while room[depot] < 0 and work > 0:
                prices[depot] += rise
                customer, first[depot], least = first[depot], -1, np.inf
                while customer >= 0:
                    own, other, best = 0.0, depot, np.inf
                    for rank in range(listed.shape[1]):
                        priced = cost[customer, rank] + prices[listed[customer, rank]]
                        if listed[customer, rank] == depot:
                            own = priced
                        elif priced < best:
                            other, best = listed[customer, rank], priced
                    if best < own and room[depot] < 0:
                        room[depot] += demand[customer]
                        room[other] -= demand[customer]
                        chosen[customer] = other
                    else:
                        least = min(least, best - own)
                    home, after = chosen[customer], following[customer]
                    following[customer], first[home], customer, work = first[home], customer, after, work - 1
                if least == np.inf:
                    break
                rise = max(least, 0.0) + step
        step *= _STEP_GROWTH
