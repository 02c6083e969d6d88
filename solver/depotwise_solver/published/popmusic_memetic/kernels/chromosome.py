"""A solution with one route for each vehicle, and its fitness: travel + penalties.

Operators read a route into an array of stops, with its depot at both ends, change that, and write it back.
"""

from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.compiling import hot_kernel, step
from depotwise_solver.kernels.segments import Segment, Shifts, join, lateness, overtime, read, write

NOWHERE = -1


class MemeticData(NamedTuple):
    """The fixed data. Its nodes are the customers, followed by the depots."""

    cost: Floats
    """By pair of nodes. Leaving a depot bears the route cost, and staying at one is free."""
    time: Floats
    demand: Floats
    visits: Floats
    """By node, the segment of one stop there."""
    homes: Ints
    """By vehicle, its depot. Sorted."""
    capacity: float
    shifts: Shifts
    load_weight: float
    duration_weight: float
    window_weight: float
    least_gain: float
    """A smaller gain may be a rounding error."""


class Chromosome(NamedTuple):
    """The first two are by customer, and the others by vehicle."""

    vehicle: Ints
    following: Ints
    first: Ints
    size: Ints
    load: Floats
    penalty: Floats
    fitness: Floats


class Workspace(NamedTuple):
    """Room for four routes, and for the segments of the one that `scan_times` saw last."""

    one: Ints
    other: Ints
    new_one: Ints
    new_other: Ints
    heads: Floats
    """By position, the stops up to and including it."""
    tails: Floats
    """By position, the stops from it on."""


def empty_chromosome(network: MemeticData) -> Chromosome:
    customers, vehicles = len(network.demand), len(network.homes)
    return Chromosome(
        vehicle=np.full(customers, NOWHERE, np.int64),
        following=np.full(customers, NOWHERE, np.int64),
        first=np.full(vehicles, NOWHERE, np.int64),
        size=np.zeros(vehicles, np.int64),
        load=np.zeros(vehicles),
        penalty=np.zeros(vehicles),
        fitness=np.zeros(vehicles),
    )


def copied(chromosome: Chromosome) -> Chromosome:
    return Chromosome._make([array.copy() for array in chromosome])


def make_workspace(network: MemeticData) -> Workspace:
    longest = len(network.demand) + 2
    return Workspace(*np.zeros((4, longest), np.int64), *np.zeros((2, longest, 4)))


@step
def load_penalty(network: MemeticData, load: float) -> float:
    return network.load_weight * max(load - network.capacity, 0.0)


@step
def time_penalty(network: MemeticData, route: Segment) -> float:
    if lateness(network.shifts, route) == 0:
        return 0.0
    too_long = overtime(network.shifts, route)
    return network.window_weight * route.warp + network.duration_weight * too_long


@step
def load_of(network: MemeticData, stops: Ints) -> float:
    load = 0.0
    for position in range(1, len(stops) - 1):
        load += network.demand[stops[position]]
    return load


@step
def travel_of(network: MemeticData, stops: Ints) -> float:
    travel = 0.0
    for position in range(1, len(stops)):
        travel += network.cost[stops[position - 1], stops[position]]
    return travel


@step
def scan_times(network: MemeticData, stops: Ints, work: Workspace) -> float:
    """Fill in the heads and tails of a route, and return its penalty for time."""
    last = len(stops) - 1
    head = tail = read(network.visits[stops[0]])
    write(work.heads[0], head)
    write(work.tails[last], tail)
    for position in range(1, last + 1):
        ahead, behind = stops[position], stops[last - position]
        head = join(head, network.time[stops[position - 1], ahead], read(network.visits[ahead]))
        tail = join(read(network.visits[behind]), network.time[behind, stops[last - position + 1]], tail)
        write(work.heads[position], head)
        write(work.tails[last - position], tail)
    return time_penalty(network, head)


@step
def read_route(network: MemeticData, chromosome: Chromosome, vehicle: int, stops: Ints) -> int:
    """Fill in `stops`, and return how many there are."""
    size, customer = chromosome.size[vehicle], chromosome.first[vehicle]
    stops[0] = stops[size + 1] = network.homes[vehicle]
    for position in range(1, size + 1):
        stops[position] = customer
        customer = chromosome.following[customer]
    return size + 2


@hot_kernel
def write_route(
    network: MemeticData, chromosome: Chromosome, vehicle: int, stops: Ints, work: Workspace
) -> None:
    following = NOWHERE
    for position in range(len(stops) - 2, 0, -1):
        chromosome.vehicle[stops[position]], chromosome.following[stops[position]] = vehicle, following
        following = stops[position]
    load = load_of(network, stops)
    penalty = load_penalty(network, load) + scan_times(network, stops, work)
    chromosome.first[vehicle], chromosome.size[vehicle] = following, len(stops) - 2
    chromosome.load[vehicle], chromosome.penalty[vehicle] = load, penalty
    chromosome.fitness[vehicle] = travel_of(network, stops) + penalty


@step
def is_redundant(network: MemeticData, chromosome: Chromosome, vehicle: int, idle_home: int) -> bool:
    """Whether a vehicle is idle at `idle_home`, where a loop has already tried another idle vehicle."""
    return chromosome.size[vehicle] == 0 and network.homes[vehicle] == idle_home


@step
def splice(route: Ints, start: int, end: int, sequence: Ints, spliced: Ints) -> int:
    """Fill in `spliced`: the route with `sequence` in place of `route[start:end]`. Return its length."""
    for position in range(start):
        spliced[position] = route[position]
    for offset in range(len(sequence)):
        spliced[start + offset] = sequence[offset]
    shift = start + len(sequence) - end
    for position in range(end, len(route)):
        spliced[position + shift] = route[position]
    return len(route) + shift


@hot_kernel
def list_customers(chromosome: Chromosome, vehicle: int, customers: Ints) -> None:
    """Fill in the first customers of a route, as many as `customers` holds."""
    customer = chromosome.first[vehicle]
    for index in range(len(customers)):
        customers[index] = customer
        customer = chromosome.following[customer]


def customers_of(chromosome: Chromosome, vehicle: int) -> Ints:
    customers = np.empty(chromosome.size[vehicle], np.int64)
    list_customers(chromosome, vehicle, customers)
    return customers
