"""Some customers and vehicles as a problem of their own, and their routes as chromosomes."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.segments import Shifts
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.published.popmusic_memetic.kernels.chromosome import (
    Chromosome,
    MemeticData,
    customers_of,
    empty_chromosome,
    make_workspace,
    write_route,
)
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE


class Weights(NamedTuple):
    """The price of a unit over each limit."""

    load: float
    duration: float
    window: float


@stored("memetic.subproblem")
@dataclass(frozen=True, eq=False)
class FleetSubproblem:
    region: Region
    """The customers, and then the depots with the vehicles that they have for them."""
    customers: Ints
    depots: Ints
    """Both are sorted, and hold the nodes of the region that this was cut from."""

    @staticmethod
    def cut(whole: Region, customers: Ints, vehicles: Ints) -> "FleetSubproblem":
        depots, counts = np.unique(vehicles, return_counts=True)
        region = whole.take(np.concatenate([np.sort(customers), depots]), len(customers)).detached()
        fleets = np.concatenate([np.zeros(len(customers)), counts], dtype=np.float64)
        return FleetSubproblem(
            replace(region, fleet=replace(region.fleet, vehicles=fleets)), np.sort(customers), depots
        )

    def localise(self, routes: RouteSet) -> RouteSet:
        depots = self.region.size + self.depots.searchsorted(routes.depots)
        return RouteSet.from_sizes(depots, routes.sizes, self.customers.searchsorted(routes.customers))

    def lift(self, routes: RouteSet) -> RouteSet:
        nodes = np.concatenate([self.customers, self.depots])
        return routes.renumbered(nodes, nodes)


class Encoding:
    """The arrays that kernels need for a subproblem. Routes go in and out in the outer region's nodes."""

    def __init__(self, subproblem: FleetSubproblem, weights: Weights) -> None:
        self._subproblem, self.region = subproblem, subproblem.region
        self.network = _network(subproblem.region, weights)
        self.work = make_workspace(self.network)

    def priced(self, weights: Weights) -> MemeticData:
        """The same arrays with other prices."""
        return self.network._replace(
            load_weight=weights.load, duration_weight=weights.duration, window_weight=weights.window
        )

    def write(self, chromosome: Chromosome, vehicle: int, stops: Ints) -> None:
        write_route(self.network, chromosome, vehicle, stops, self.work)

    def stops(self, vehicle: int, customers: Ints) -> Ints:
        home = self.network.homes[vehicle : vehicle + 1]
        return np.concatenate([home, customers, home])

    def encode(self, routes: RouteSet) -> Chromosome:
        chromosome = empty_chromosome(self.network)
        for depot, customers in self._subproblem.localise(routes):
            vehicle = int(np.argmax((self.network.homes == depot) & (chromosome.size == 0)))
            self.write(chromosome, vehicle, self.stops(vehicle, customers))
        return chromosome

    def decode(self, chromosome: Chromosome) -> RouteSet:
        used = np.flatnonzero(chromosome.size)
        visits = np.concatenate([customers_of(chromosome, vehicle) for vehicle in used.tolist()])
        return self._subproblem.lift(
            RouteSet.from_sizes(self.network.homes[used], chromosome.size[used], visits)
        )

    def broken(self, chromosome: Chromosome) -> Ints:
        """The customers whose routes break a limit."""
        return self._subproblem.customers[chromosome.penalty[chromosome.vehicle] > 0]


def _network(region: Region, weights: Weights) -> MemeticData:
    size = region.size
    cost, time = region.places.matrix(region.places), region.places.timed.matrix(region.places.timed)
    cost[size:, :size] += region.fleet.route_cost
    cost[size:, size:] = time[size:, size:] = 0
    np.fill_diagonal(cost, 0)
    return MemeticData(
        cost=cost,
        time=time,
        demand=np.array(region.demand, np.float64),
        visits=_visits(region),
        homes=np.repeat(np.arange(len(cost)), region.fleet.vehicles.astype(np.int64)),
        capacity=region.vehicle_capacity * (1 + SEARCH_TOLERANCE),
        shifts=region.times.shifts if region.times else Shifts(np.empty((0, 4)), math.inf),
        load_weight=float(weights.load),
        duration_weight=float(weights.duration),
        window_weight=float(weights.window),
        least_gain=1e-10 * float(cost.max()),
    )


def _visits(region: Region) -> Floats:
    if region.times is None:
        return np.tile([0, 0, 0, math.inf], (len(region.places), 1))
    return np.concatenate([region.times.visits, region.times.hours[region.size :]])
