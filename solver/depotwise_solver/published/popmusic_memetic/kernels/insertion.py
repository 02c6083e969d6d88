"""Insertion after Solomon's I1 heuristic (1987): of a whole route, and of single customers."""

import math

from depotwise_solver.arrays import Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.randomness import Rng, below
from depotwise_solver.kernels.segments import join, read
from depotwise_solver.published.popmusic_memetic.kernels.chromosome import (
    NOWHERE,
    Chromosome,
    MemeticData,
    Workspace,
    is_redundant,
    load_penalty,
    read_route,
    scan_times,
    splice,
    time_penalty,
    write_route,
)

_Candidate = tuple[float, int, int]
"""An insertion's cost, the index of its customer, and its position."""
_POSITIONS_PER_SLICE = 2_000_000


@hot_kernel
def fill_route(
    network: MemeticData,
    chromosome: Chromosome,
    vehicle: int,
    customers: Ints,
    remoteness_weight: float,
    work: Workspace,
    rng: Rng,
) -> bool:
    """Insert those of `customers` that have no route, for as long as one fits without a penalty.

    An insertion costs its detour, less `remoteness_weight` (Solomon's lambda) x the way from the depot. The
    first customer is the farthest instead. The best three are drawn with chances of 1/2, 1/4 and 1/4.
    Return whether the route is full. If not, a slice of work is done, and another call goes on.
    """
    home, tried = network.homes[vehicle], 0
    while tried < _POSITIONS_PER_SLICE:
        stops = work.one[: read_route(network, chromosome, vehicle, work.one)]
        scan_times(network, stops, work)
        first = second = third = (math.inf, NOWHERE, NOWHERE)
        for index in range(len(customers)):
            customer = customers[index]
            load = chromosome.load[vehicle] + network.demand[customer]
            if chromosome.vehicle[customer] != NOWHERE or load > network.capacity:
                continue
            tried += len(stops)
            bonus = remoteness_weight * network.cost[home, customer]
            for position in range(1, len(stops)):
                detour = _detour(network, stops, position, customer)
                cost = detour - bonus if len(stops) > 2 else -detour
                if cost < third[0] and _late(network, stops, position, customer, work) == 0:
                    first, second, third = _ranked(first, second, third, (cost, index, position))
        if first[1] == NOWHERE:
            return True
        draw = below(rng, 4)
        chosen = second if draw == 2 else third if draw == 3 else first
        _, index, position = first if chosen[1] == NOWHERE else chosen
        length = splice(stops, position, position, customers[index : index + 1], work.new_one)
        write_route(network, chromosome, vehicle, work.new_one[:length], work)
    return False


@hot_kernel
def remove(network: MemeticData, chromosome: Chromosome, customers: Ints, work: Workspace) -> None:
    for customer in customers:
        vehicle = chromosome.vehicle[customer]
        if vehicle == NOWHERE:
            continue
        length = read_route(network, chromosome, vehicle, work.one)
        for leaving in customers:
            if chromosome.vehicle[leaving] == vehicle:
                chromosome.vehicle[leaving] = NOWHERE
        kept = 1
        for position in range(1, length):
            if position == length - 1 or chromosome.vehicle[work.one[position]] != NOWHERE:
                work.one[kept] = work.one[position]
                kept += 1
        write_route(network, chromosome, vehicle, work.one[:kept], work)


@hot_kernel
def insert_cheapest(network: MemeticData, chromosome: Chromosome, customers: Ints, work: Workspace) -> None:
    """Put each of `customers` that has no route, in turn, where it adds least to the fitness."""
    for index in range(len(customers)):
        if chromosome.vehicle[customers[index]] != NOWHERE:
            continue
        vehicle, position = _cheapest_place(network, chromosome, customers[index], work)
        stops = work.one[: read_route(network, chromosome, vehicle, work.one)]
        length = splice(stops, position, position, customers[index : index + 1], work.new_one)
        write_route(network, chromosome, vehicle, work.new_one[:length], work)


@step
def _cheapest_place(
    network: MemeticData, chromosome: Chromosome, customer: int, work: Workspace
) -> tuple[int, int]:
    least, place, idle_home = math.inf, (0, 1), NOWHERE
    for vehicle in range(len(network.homes)):
        if is_redundant(network, chromosome, vehicle, idle_home):
            continue
        if chromosome.size[vehicle] == 0:
            idle_home = network.homes[vehicle]
        load = chromosome.load[vehicle] + network.demand[customer]
        base = load_penalty(network, load) - chromosome.penalty[vehicle]
        stops, is_scanned = work.one[: read_route(network, chromosome, vehicle, work.one)], False
        for position in range(1, len(stops)):
            added = base + _detour(network, stops, position, customer)
            if added >= least:
                continue
            if not is_scanned:
                scan_times(network, stops, work)
                is_scanned = True
            added += _late(network, stops, position, customer, work)
            if added < least:
                least, place = added, (vehicle, position)
    return place


@step
def _detour(network: MemeticData, stops: Ints, position: int, customer: int) -> float:
    before, after = stops[position - 1], stops[position]
    return network.cost[before, customer] + network.cost[customer, after] - network.cost[before, after]


@step
def _late(network: MemeticData, stops: Ints, position: int, customer: int, work: Workspace) -> float:
    """The penalty for time of the scanned route, with a customer put in at a position."""
    before, after = stops[position - 1], stops[position]
    head = join(
        read(work.heads[position - 1]), network.time[before, customer], read(network.visits[customer])
    )
    return time_penalty(network, join(head, network.time[customer, after], read(work.tails[position])))


@step
def _ranked(
    first: _Candidate, second: _Candidate, third: _Candidate, new: _Candidate
) -> tuple[_Candidate, _Candidate, _Candidate]:
    """The best three with `new`, which beats the third. Each customer is listed once."""
    if new[1] == first[1]:
        return new if new[0] < first[0] else first, second, third
    if new[1] == second[1] and new[0] >= second[0]:
        return first, second, third
    if new[0] >= second[0]:
        return first, second, new
    last = third if new[1] == second[1] else second
    return (new, first, last) if new[0] < first[0] else (first, new, last)
