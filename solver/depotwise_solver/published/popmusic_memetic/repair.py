"""Makes routes feasible where the fleet is tight. The paper's fleet was ample, and it has no such step.

Neighbouring customers, near a route that breaks a limit, are taken out and put back where they add least.
Any violation outweighs all travel. The repair ends with the first feasible routes, so that the lowering of
costs is left to the strategies.
"""

from collections.abc import Callable

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.published.popmusic_memetic.kernels.chromosome import Chromosome, MemeticData, copied
from depotwise_solver.published.popmusic_memetic.kernels.insertion import insert_cheapest, remove
from depotwise_solver.published.popmusic_memetic.subproblem import Encoding, Weights
from depotwise_solver.regions.region import Region

_MOST_REMOVED = 20
_REACH = 60
"""The removals centre on one of this many nearest to a customer of the broken route."""
_PATIENCE = 2000
"""Steps without less violation, after which a repair gives up."""
_VIOLATION_PRICE = 1e4


def repair_weights(region: Region) -> Weights:
    """Prices that suit any units: a typical demand or time, as a violation, costs very many typical legs."""
    here, there = (
        region.places.take(np.arange(region.size)),
        region.places.take(np.full(region.size, region.size)),
    )
    leg = _VIOLATION_PRICE * (float(here.legs(there).mean()) + region.fleet.route_cost or 1.0)
    per_time = leg / (float(here.timed.legs(there.timed).mean()) or 1.0)
    return Weights(leg / (float(region.demand.mean()) or 1.0), per_time, per_time)


def repair(
    encoding: Encoding, chromosome: Chromosome, rng: np.random.Generator, has_time: Callable[[], bool]
) -> tuple[Chromosome, int]:
    """Return routes that are no less fit, and the number of steps."""
    network, work = encoding.network, encoding.work
    steps = fruitless = 0
    while chromosome.penalty.any() and fruitless < _PATIENCE and has_time():
        trial, removed = copied(chromosome), _near_a_violation(network, chromosome, rng)
        remove(network, trial, removed, work)
        insert_cheapest(network, trial, removed, work)
        fruitless = 0 if trial.penalty.sum() < 0.999 * chromosome.penalty.sum() else fruitless + 1
        if trial.fitness.sum() <= chromosome.fitness.sum() or not trial.penalty.any():
            chromosome = trial
        steps += 1
    return chromosome, steps


def _near_a_violation(network: MemeticData, chromosome: Chromosome, rng: np.random.Generator) -> Ints:
    """A customer of a broken route, and some customers around one of its neighbours, in random order."""
    troubled = rng.choice(np.flatnonzero(chromosome.penalty[chromosome.vehicle]))
    around = _nearest(network, troubled, _REACH)
    centre = around[int(len(around) * rng.random() ** 3)]
    return rng.permutation(
        np.union1d(_nearest(network, centre, int(rng.integers(_MOST_REMOVED)) + 1), troubled)
    )


def _nearest(network: MemeticData, customer: int, count: int) -> Ints:
    costs = network.cost[customer, : len(network.demand)]
    last = min(count, len(costs)) - 1
    near = np.flatnonzero(costs <= np.partition(costs, last)[last])
    return near[np.argsort(costs[near], kind="stable")[:count]]
