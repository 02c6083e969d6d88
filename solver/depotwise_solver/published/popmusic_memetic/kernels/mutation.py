"""Variable neighbourhood search: shake by a random CROSS exchange, apply 3-opt, and keep what is better."""

from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.randomness import Rng, below
from depotwise_solver.published.popmusic_memetic.kernels.chromosome import (
    NOWHERE,
    Chromosome,
    MemeticData,
    Workspace,
    is_redundant,
    load_of,
    load_penalty,
    read_route,
    splice,
    travel_of,
    write_route,
)
from depotwise_solver.published.popmusic_memetic.kernels.three_opt import three_opt

_NEIGHBOURHOODS = 12
"""Sequences of up to 1, 2, 3, 4, 5 or all customers: first within a depot, and then between two."""
_LENGTHS = 6
_SLICE = 200_000
"""A call ends once the squares of the sizes of its routes add up to this."""
_ROUNDING = 1e-10


@hot_kernel
def search_neighbourhoods(
    network: MemeticData,
    chromosome: Chromosome,
    neighbourhood: int,
    iterations: int,
    longest_sequence: int,
    work: Workspace,
    rng: Rng,
) -> tuple[int, int]:
    """Shake once an iteration. A gain leads back to the first neighbourhood, and a failure to the next.

    Return the next neighbourhood, and the iterations that are left for another call.
    """
    spent = 0
    while iterations > 0 and spent < _SLICE:
        one = chromosome.vehicle[below(rng, len(network.demand))]
        other = _partner(network, chromosome, one, neighbourhood >= _LENGTHS, rng)
        if other == NOWHERE:
            return neighbourhood, 0
        longest = len(network.demand) if (neighbourhood + 1) % _LENGTHS == 0 else neighbourhood % _LENGTHS + 1
        gained = _cross(network, chromosome, one, other, longest, longest_sequence, work, rng)
        neighbourhood = 0 if gained else (neighbourhood + 1) % _NEIGHBOURHOODS
        spent += (chromosome.size[one] + chromosome.size[other]) ** 2
        iterations -= 1
    return neighbourhood, iterations


@step
def _partner(network: MemeticData, chromosome: Chromosome, one: int, two_depots: bool, rng: Rng) -> int:
    """A random second vehicle: if possible of another depot (`two_depots`), or else of the same."""
    chosen, count, suits, idle_home = NOWHERE, 0, False, NOWHERE
    for vehicle in range(len(network.homes)):
        if vehicle == one or is_redundant(network, chromosome, vehicle, idle_home):
            continue
        if chromosome.size[vehicle] == 0:
            idle_home = network.homes[vehicle]
        is_asked_for = (network.homes[vehicle] != network.homes[one]) == two_depots
        if is_asked_for and not suits:
            count, suits = 0, True
        if is_asked_for == suits:
            count += 1
            if below(rng, count) == 0:
                chosen = vehicle
    return chosen


@step
def _cross(
    network: MemeticData,
    chromosome: Chromosome,
    one: int,
    other: int,
    longest: int,
    longest_sequence: int,
    work: Workspace,
    rng: Rng,
) -> bool:
    """Swap random sequences of two routes, if that and 3-opt make them fitter. The second may be empty."""
    first = work.one[: read_route(network, chromosome, one, work.one)]
    second = work.other[: read_route(network, chromosome, other, work.other)]
    given = 1 + below(rng, min(longest, len(first) - 2))
    taken = below(rng, min(longest, len(second) - 2) + 1)
    here, there = 1 + below(rng, len(first) - 1 - given), 1 + below(rng, len(second) - 1 - taken)
    new_first = work.new_one[: splice(first, here, here + given, second[there : there + taken], work.new_one)]
    new_second = work.new_other[
        : splice(second, there, there + taken, first[here : here + given], work.new_other)
    ]

    gain = (chromosome.fitness[one] + chromosome.fitness[other]) * (1 - _ROUNDING) - network.least_gain
    gain -= load_penalty(network, load_of(network, new_first)) + load_penalty(
        network, load_of(network, new_second)
    )
    for stops in (new_second, new_first):
        if gain <= 0:
            return False
        late = three_opt(network, stops, longest_sequence, work)
        gain -= late + travel_of(network, stops)
    if gain <= 0:
        return False
    write_route(network, chromosome, one, new_first, work)
    write_route(network, chromosome, other, new_second, work)
    return True
