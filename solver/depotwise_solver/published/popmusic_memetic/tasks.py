"""The tasks that cluster the customers, run the memetic algorithm, and repair."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.popmusic_memetic.description import MemeticParameters
from depotwise_solver.published.popmusic_memetic.memetic import MemeticAlgorithm
from depotwise_solver.published.popmusic_memetic.population import Individual
from depotwise_solver.published.popmusic_memetic.repair import repair, repair_weights
from depotwise_solver.published.popmusic_memetic.subproblem import Encoding, FleetSubproblem, Weights
from depotwise_solver.published.shared.p_median import MedianSchedule, capacitated_p_median


@stored("memetic.result")
@dataclass(frozen=True, eq=False)
class MemeticResult:
    routes: RouteSet | None
    """None if nothing beat the routes that the task was given."""
    broken: Ints
    """The customers on those of `routes` that break a limit."""
    iterations: int
    population: tuple[RouteSet, ...] = ()
    clusters: tuple[RouteSet, ...] = ()

    def mark(self, broken: Flags) -> None:
        """Bring the customers' flags up to date."""
        if self.routes is not None:
            broken[self.routes.customers] = False
            broken[self.broken] = True


@stored("memetic.clustering-task")
@dataclass(frozen=True, eq=False)
class ClusteringTask:
    """Figure 3 of the paper. Returns each cluster's customers."""

    points: Floats
    demand: Floats
    count: int
    capacity: float
    iterations: int
    seeds: tuple[int, ...]

    def run(self, context: Context) -> tuple[Ints, ...]:
        rng, schedule = np.random.default_rng(self.seeds), MedianSchedule(iterations=self.iterations)
        clusters = capacitated_p_median(
            self.points, self.demand, self.count, self.capacity, self.capacity, rng, schedule, _clock(context)
        )
        return tuple(clusters.members())


@stored("memetic.evolution-task")
@dataclass(frozen=True, eq=False)
class EvolutionTask:
    """Runs the memetic algorithm until the iterations, the seconds or the round's time are spent."""

    subproblem: FleetSubproblem
    parameters: str
    """As JSON."""
    seeds: tuple[int, ...]
    iterations: float = math.inf
    seconds: float = math.inf
    to_beat: RouteSet | None = None
    population: tuple[RouteSet, ...] = ()
    """The first members. New solutions fill the other places."""
    returns_population: bool = False

    def run(self, context: Context) -> MemeticResult:
        has_time = _clock(context, self.seconds)
        if self.to_beat is not None and not has_time():
            return MemeticResult(
                None, np.empty(0, np.int32), 0, self.population if self.returns_population else ()
            )
        parameters = MemeticParameters.model_validate_json(self.parameters)
        weights = Weights(parameters.load_penalty, parameters.duration_penalty, parameters.window_penalty)
        encoding = Encoding(self.subproblem, weights)
        algorithm = MemeticAlgorithm(encoding, parameters, self.seeds, has_time)
        known = [Individual.of(encoding.encode(routes)) for routes in self.population]
        # The first solution may take the rest of the round, whatever the task's own seconds.
        population = algorithm.initialise(known or [algorithm.construct(_clock(context))])
        iterations = algorithm.evolve(population, self.iterations)
        improved = self.to_beat is None or population.best.beats(Individual.of(encoding.encode(self.to_beat)))
        members = population.members if self.returns_population else []
        return MemeticResult(
            encoding.decode(population.best.chromosome) if improved else None,
            encoding.broken(population.best.chromosome),
            iterations,
            tuple(encoding.decode(member.chromosome) for member in members),
        )


@stored("memetic.repair-task")
@dataclass(frozen=True, eq=False)
class RepairTask:
    subproblem: FleetSubproblem
    routes: RouteSet
    seeds: tuple[int, ...]

    def run(self, context: Context) -> MemeticResult:
        encoding = Encoding(self.subproblem, repair_weights(self.subproblem.region))
        rng = np.random.default_rng(self.seeds)
        repaired, steps = repair(encoding, encoding.encode(self.routes), rng, _clock(context))
        return MemeticResult(encoding.decode(repaired), encoding.broken(repaired), steps)


def _clock(context: Context, seconds: float = math.inf) -> Callable[[], bool]:
    """Return a test for time left, of the round and of `seconds` from now. It raises in a cancelled job."""
    reserved = 0.0 if math.isinf(seconds) else max(context.seconds_left() - seconds, 0.0)
    return lambda: context.seconds_left() > reserved
