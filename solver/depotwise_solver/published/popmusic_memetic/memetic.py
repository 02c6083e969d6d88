"""The memetic algorithm: Figure 1 of the paper."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.published.popmusic_memetic.description import MemeticParameters
from depotwise_solver.published.popmusic_memetic.kernels.chromosome import (
    Chromosome,
    copied,
    customers_of,
    empty_chromosome,
)
from depotwise_solver.published.popmusic_memetic.kernels.insertion import fill_route, insert_cheapest
from depotwise_solver.published.popmusic_memetic.kernels.mutation import search_neighbourhoods
from depotwise_solver.published.popmusic_memetic.kernels.recombination import recombine
from depotwise_solver.published.popmusic_memetic.kernels.three_opt import three_opt
from depotwise_solver.published.popmusic_memetic.population import Individual, Population
from depotwise_solver.published.popmusic_memetic.repair import repair_weights
from depotwise_solver.published.popmusic_memetic.subproblem import Encoding

_REMOTENESS_WEIGHT = 2.0
"""Solomon's lambda."""
_NEVER_HURRIED = 200
"""With fewer customers, a construction is too quick to be worth cutting short."""


class MemeticAlgorithm:
    def __init__(
        self,
        encoding: Encoding,
        parameters: MemeticParameters,
        seeds: Sequence[int],
        has_time: Callable[[], bool],
    ) -> None:
        self._encoding, self._parameters, self._has_time = encoding, parameters, has_time
        self._network, self._work = encoding.network, encoding.work
        self._rng, self._kernel_rng = np.random.default_rng(seeds), make_rng(*seeds)
        self._customers = np.arange(len(self._network.demand))
        self._offspring = empty_chromosome(self._network), empty_chromosome(self._network)
        self._neighbourhood = 0
        depots = np.unique(self._network.homes)
        closest = depots[self._network.cost[depots, : len(self._customers)].argmin(axis=0)]
        self._closest_to = {depot: np.flatnonzero(closest == depot) for depot in depots.tolist()}

    def initialise(self, known: Sequence[Individual]) -> Population:
        """Fill the population with new solutions. Out of time, it has only those that are known."""
        population = Population(known[0])
        for individual in known[1:]:
            population.add(individual)
        while len(population.members) < self._parameters.population_size and self._has_time():
            population.add(self.construct(self._has_time))
        return population

    def evolve(self, population: Population, iterations: float) -> int:
        """Return the number of iterations for which there was time."""
        done, parameters, rng = 0, self._parameters, self._rng
        while done < iterations and self._has_time():
            parents = population.select(rng), population.select(rng)
            offspring = [
                self.mutate(child) if rng.random() < parameters.offspring_mutation else child
                for child in self.recombine(*parents)
            ]
            for index in range(len(population.members)):
                if rng.random() < parameters.population_mutation:
                    population.replace(index, self.mutate(population.members[index]))
            for child in offspring:
                population.note(child)
            population.offer(min(offspring, key=lambda child: child.fitness))
            done += 1
        return done

    def construct(self, has_time: Callable[[], bool]) -> Individual:
        """Route each depot's closest customers by I1, put the rest where they add least, and apply 3-opt."""
        network, work = self._network, self._work
        chromosome = empty_chromosome(network)

        def goes_on() -> bool:
            return has_time() or len(self._customers) < _NEVER_HURRIED

        in_time = all(self._fill_routes(chromosome, depot, goes_on) for depot in self._closest_to)
        if in_time:
            insert_cheapest(network, chromosome, self._customers, work)
        else:
            self._insert_in_a_hurry(chromosome)
        for vehicle in np.flatnonzero(chromosome.size).tolist():
            stops = self._encoding.stops(vehicle, customers_of(chromosome, vehicle))
            if goes_on():
                three_opt(network, stops, self._parameters.sequence_length, work)
            self._encoding.write(chromosome, vehicle, stops)
        return Individual.of(chromosome)

    def recombine(self, first: Individual, second: Individual) -> list[Individual]:
        """The next call overwrites these offspring."""
        parents = first.chromosome, second.chromosome
        recombine(self._network, parents, self._offspring, self._work, self._kernel_rng)
        return [Individual.of(chromosome) for chromosome in self._offspring]

    def mutate(self, individual: Individual) -> Individual:
        """Apply the neighbourhood search to a copy. It starts in the neighbourhood where the last ended."""
        chromosome = copied(individual.chromosome)
        left, longest = self._parameters.vns_iterations, self._parameters.sequence_length
        while left and self._has_time():
            self._neighbourhood, left = search_neighbourhoods(
                self._network, chromosome, self._neighbourhood, left, longest, self._work, self._kernel_rng
            )
        return Individual.of(chromosome)

    def _insert_in_a_hurry(self, chromosome: Chromosome) -> None:
        """Neighbours come in a row, and so share routes. No search will follow to mend a broken limit."""
        region = self._encoding.region
        order = KDTree(region.places.points[: region.size]).indices.astype(np.int64)
        insert_cheapest(self._encoding.priced(repair_weights(region)), chromosome, order, self._work)

    def _fill_routes(self, chromosome: Chromosome, depot: int, has_time: Callable[[], bool]) -> bool:
        """Return whether there was time."""
        network, customers, rng = self._network, self._closest_to[depot], self._kernel_rng
        for vehicle in np.flatnonzero(network.homes == depot).tolist():
            is_full = False
            while not is_full:
                if not has_time():
                    return False
                is_full = fill_route(
                    network, chromosome, vehicle, customers, _REMOTENESS_WEIGHT, self._work, rng
                )
            if not chromosome.size[vehicle]:
                break
        return True
