"""The solutions of a memetic algorithm, replaced one at a time."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from depotwise_solver.published.popmusic_memetic.kernels.chromosome import Chromosome, copied

_SAME = 1e-9
"""Equal solutions may add up their routes in another order."""


class Individual(NamedTuple):
    fitness: float
    feasible: bool
    chromosome: Chromosome

    @staticmethod
    def of(chromosome: Chromosome) -> "Individual":
        return Individual(
            sum(chromosome.fitness.tolist()), not np.count_nonzero(chromosome.penalty), chromosome
        )

    def copy(self) -> "Individual":
        return Individual(self.fitness, self.feasible, copied(self.chromosome))

    def beats(self, other: "Individual") -> bool:
        """A feasible solution beats any that is not."""
        if self.feasible != other.feasible:
            return self.feasible
        return self.fitness < other.fitness * (1 - _SAME)


class Population:
    """The members by fitness, and the best solution seen. Offspring are copied when they are kept."""

    def __init__(self, first: Individual) -> None:
        self.members = [first]
        """The fittest first."""
        self.best = first
        """The best feasible solution seen, which need not be a member; failing that, the fittest."""

    def note(self, individual: Individual) -> None:
        if individual.beats(self.best):
            self.best = individual.copy()

    def add(self, individual: Individual) -> None:
        self.note(individual)
        bisect.insort(self.members, individual, key=lambda member: member.fitness)

    def replace(self, index: int, individual: Individual) -> None:
        """The members after `index` keep their places, if the new one is no less fit than the old."""
        del self.members[index]
        self.add(individual)

    def offer(self, offspring: Individual) -> None:
        """Let an offspring take the place of the worst member, if it is fitter and no clone."""
        if offspring.fitness < self.members[-1].fitness and not any(
            math.isclose(offspring.fitness, member.fitness, rel_tol=_SAME) for member in self.members
        ):
            self.replace(-1, offspring.copy())

    def select(self, rng: np.random.Generator) -> Individual:
        """A binary tournament."""
        count = len(self.members)
        return self.members[int(count * min(rng.random(), rng.random()))]
