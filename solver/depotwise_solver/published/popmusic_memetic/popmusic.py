"""POPMUSIC, Figure 2 of the paper, as a task that works on a region of several clusters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.popmusic_memetic.balancing import balance, related_routes
from depotwise_solver.published.popmusic_memetic.description import MemeticParameters
from depotwise_solver.published.popmusic_memetic.fleet import VehiclePool
from depotwise_solver.published.popmusic_memetic.subproblem import FleetSubproblem
from depotwise_solver.published.popmusic_memetic.tasks import EvolutionTask, MemeticResult
from depotwise_solver.regions.region import Region

_SPARE_VEHICLES = 3


@stored("memetic.popmusic-task")
@dataclass(frozen=True, eq=False)
class PopmusicTask:
    """Goes on until the iterations or the round's time are spent."""

    subproblem: FleetSubproblem
    clusters: tuple[RouteSet, ...]
    broken: Ints
    """The customers whose routes break a limit."""
    parameters: str
    """As JSON."""
    seeds: tuple[int, ...]
    iterations: int
    subproblem_iterations: int

    def run(self, context: Context) -> MemeticResult:
        region, rng = self.subproblem.region, np.random.default_rng(self.seeds)
        clusters = [self.subproblem.localise(cluster) for cluster in self.clusters]
        parameters = MemeticParameters.model_validate_json(self.parameters)
        decomposition = Decomposition(region, clusters, parameters, rng)
        broken = np.isin(self.subproblem.customers, self.broken)
        done, improved = 0, False
        while done < self.iterations and context.seconds_left() > 0:
            subproblem, routes = decomposition.next_subproblem()
            iterations = min(self.subproblem_iterations, self.iterations - done)
            optimiser = EvolutionTask(
                subproblem,
                self.parameters,
                (*self.seeds, done),
                iterations,
                to_beat=routes,
                population=(routes,),
            )
            result = optimiser.run(context)
            decomposition.update(result.routes)
            result.mark(broken)
            done, improved = done + result.iterations, improved or result.routes is not None
        lifted = tuple(map(self.subproblem.lift, decomposition.clusters))
        return MemeticResult(
            RouteSet.join(lifted) if improved else None,
            self.subproblem.customers[broken],
            done,
            clusters=lifted,
        )


class Decomposition:
    """Clusters of routes, and the paper's set A of the seeds whose subproblem gained nothing."""

    def __init__(
        self,
        region: Region,
        clusters: list[RouteSet],
        parameters: MemeticParameters,
        rng: np.random.Generator,
    ) -> None:
        self._region, self._parameters, self._rng = region, parameters, rng
        self._fleet = VehiclePool(region)
        self.clusters = clusters
        self._settled: set[RouteSet] = set()
        self._seed = clusters[0]

    def next_subproblem(self) -> tuple[FleetSubproblem, RouteSet]:
        """A random seed cluster outside A, with its related routes and a few idle vehicles.

        Once A is full, the paper's POPMUSIC is over. Here A is emptied, and a sweep forms new clusters.
        """
        if self._settled.issuperset(self.clusters):
            self._settled.clear()
            self._balance([RouteSet.join(self.clusters)])
        candidates = [cluster for cluster in self.clusters if cluster not in self._settled]
        self._seed = candidates[self._rng.integers(len(candidates))]
        others = [cluster for cluster in self.clusters if cluster is not self._seed]
        related = related_routes(
            self._region.places.points, self._seed, others, self._parameters.related_routes
        )
        routes = RouteSet.join([self._seed, related])
        busy = np.concatenate([cluster.depots for cluster in self.clusters])
        (spare,) = self._fleet.deal([routes.customers], np.array([_SPARE_VEHICLES]), busy)
        return FleetSubproblem.cut(self._region, routes.customers, np.append(routes.depots, spare)), routes

    def update(self, better: RouteSet | None) -> None:
        """Better routes for the last subproblem become a cluster. Those that lent routes to it leave A."""
        if better is None:
            self._settled.add(self._seed)
        else:
            self._balance([better, *self._without(better.customers)])

    def _without(self, customers: Ints) -> Iterator[RouteSet]:
        is_gone = np.zeros(self._region.size, np.bool_)
        is_gone[customers] = True
        for cluster in self.clusters:
            kept = np.flatnonzero(~is_gone[cluster.customers[cluster.starts[:-1]]])
            if len(kept):
                yield cluster if len(kept) == len(cluster) else cluster.take(kept)

    def _balance(self, clusters: list[RouteSet]) -> None:
        self.clusters = balance(
            self._region.places.points, clusters, self._parameters.cluster_size, self._rng
        )
        self._settled.intersection_update(self.clusters)
