"""Route-based two-point crossover: two solutions swap the middles of some pairs of routes."""

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.randomness import Rng, below, uniform
from depotwise_solver.published.popmusic_memetic.kernels.chromosome import (
    Chromosome,
    MemeticData,
    Workspace,
    read_route,
    splice,
    write_route,
)
from depotwise_solver.published.popmusic_memetic.kernels.insertion import insert_cheapest, remove

_ONE_PAIR, _TWO_PAIRS = 0.99, 0.0075


@hot_kernel
def recombine(
    network: MemeticData,
    parents: tuple[Chromosome, Chromosome],
    offspring: tuple[Chromosome, Chromosome],
    work: Workspace,
    rng: Rng,
) -> None:
    """Overwrite `offspring`.

    A pair is the two routes of a random customer. Their middles have the same position and length.
    """
    for index in range(2):
        _overwrite(offspring[index], parents[index])
    first, second = offspring
    for _ in range(_pairs_of_routes(first, second, rng)):
        customer = below(rng, len(network.demand))
        one, other = first.vehicle[customer], second.vehicle[customer]
        here = read_route(network, first, one, work.other)
        there = read_route(network, second, other, work.new_other)
        shorter = min(here, there) - 2
        start = 1 + below(rng, shorter)
        end = start + 1 + below(rng, shorter + 1 - start)
        graft(network, first, one, work.other[:end], work.new_other[start:end], work)
        graft(network, second, other, work.new_other[:end], work.other[start:end], work)


@hot_kernel
def graft(
    network: MemeticData, child: Chromosome, vehicle: int, head: Ints, middle: Ints, work: Workspace
) -> None:
    """Put `middle` in place of the last stops of `head`, which is how the vehicle's route begins.

    Its customers leave their former places, and those that it displaces go where they add least.
    """
    start = len(head) - len(middle)
    remove(network, child, middle, work)
    position = 1
    for customer in head[1:start]:
        position += child.vehicle[customer] == vehicle
    remove(network, child, head[start:], work)
    rest = work.one[: read_route(network, child, vehicle, work.one)]
    length = splice(rest, position, position, middle, work.new_one)
    write_route(network, child, vehicle, work.new_one[:length], work)
    insert_cheapest(network, child, head[start:], work)


@step
def _pairs_of_routes(first: Chromosome, second: Chromosome, rng: Rng) -> int:
    draw = uniform(rng)
    if draw < _ONE_PAIR:
        return 1
    most = min(_routes(first), _routes(second))
    return min(2, most) if draw < _ONE_PAIR + _TWO_PAIRS or most < 3 else 3 + below(rng, most - 2)


@step
def _routes(chromosome: Chromosome) -> int:
    count = 0
    for size in chromosome.size:
        count += size > 0
    return count


@step
def _overwrite(target: Chromosome, source: Chromosome) -> None:
    _copy(target.vehicle, source.vehicle)
    _copy(target.following, source.following)
    _copy(target.first, source.first)
    _copy(target.size, source.size)
    _copy(target.load, source.load)
    _copy(target.penalty, source.penalty)
    _copy(target.fitness, source.fitness)


@step
def _copy(target: Floats | Ints, source: Floats | Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]
