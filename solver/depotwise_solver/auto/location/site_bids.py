"""One step of the Lagrangian relaxation of capacitated facility location: what each site would earn."""

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel

_BISECTIONS = 16


@hot_kernel
def bid(
    cost: Floats,
    demand: Floats,
    capacity: Floats,
    pay: Floats,
    shares: Floats,
    earnings: Floats,
    wanted: Ints,
) -> None:
    """Let each site take the customers who pay it most above their `cost`, until it is full.

    `cost` and `pay` are for a unit of demand. The results are `shares`, by site and customer like `cost`,
    and each site's `earnings`. `wanted` is working space.
    """
    for site in range(len(cost)):
        count, load, highest = 0, 0.0, 0.0
        for customer in range(len(demand)):
            shares[site, customer] = 0.0
            if pay[customer] > cost[site, customer]:
                wanted[count] = customer
                count, load = count + 1, load + demand[customer]
                highest = max(highest, pay[customer] - cost[site, customer])
        # The margin at which the site is just full lies between `low` and `high`.
        low, high, load_at_low, load_at_high = 0.0, highest, load, 0.0
        for _ in range(_BISECTIONS if load > capacity[site] else 0):
            middle, load = (low + high) / 2, 0.0
            for customer in wanted[:count]:
                load += demand[customer] * (pay[customer] - cost[site, customer] > middle)
            if load > capacity[site]:
                low, load_at_low = middle, load
            else:
                high, load_at_high = middle, load
        rest = load_at_low - load_at_high
        marginal_share = 1.0 if load_at_low <= capacity[site] else (capacity[site] - load_at_high) / rest
        earnings[site] = 0.0
        for customer in wanted[:count]:
            margin = pay[customer] - cost[site, customer]
            shares[site, customer] = 1.0 if margin > high else marginal_share * (margin > low)
            earnings[site] += shares[site, customer] * margin * demand[customer]
