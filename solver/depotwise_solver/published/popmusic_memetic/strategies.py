"""The rounds of the search, for each of the paper's strategies."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.protocol import Pace, Round
from depotwise_solver.published.popmusic_memetic.balancing import balance, centre
from depotwise_solver.published.popmusic_memetic.job import MemeticJob
from depotwise_solver.published.popmusic_memetic.popmusic import PopmusicTask
from depotwise_solver.published.popmusic_memetic.state import MemeticState
from depotwise_solver.published.popmusic_memetic.subproblem import FleetSubproblem
from depotwise_solver.published.popmusic_memetic.tasks import EvolutionTask, MemeticResult
from depotwise_solver.regions.splitting import split

_FEWEST_ROUNDS = 5
"""Under an effort."""
_LONGEST_ROUND = 10.0
"""Seconds, so that a long job on fixed clusters has checkpoints."""
_ROUND_ITERATIONS_PER_CUSTOMER = 50
_REGION_CUSTOMERS = 400
_FEWEST_REGION_CLUSTERS = 3


class FixedClusters:
    """Strategies I and II. Each cluster keeps its customers, its vehicles and its population."""

    def __init__(self, job: MemeticJob) -> None:
        self._job = job

    def begin(self, state: MemeticState) -> MemeticState:
        """The largest cluster comes first, so that its task starts first."""
        clusters = tuple(sorted(state.clusters, key=lambda cluster: -len(cluster.customers)))
        vehicles = self._job.fleet.divide_idle(clusters)
        return replace(
            state, clusters=clusters, vehicles=vehicles, populations=tuple(zip(clusters, strict=True))
        )

    def next_round(self, state: MemeticState, pace: Pace) -> Round:
        """A cluster's share of the work grows with the square of its size."""
        job = self._job
        squares = np.array([len(cluster.customers) for cluster in state.clusters], np.float64) ** 2
        shares = squares / squares.sum()
        seconds = (
            job.seconds(pace, 1 / math.ceil(pace.seconds_left / _LONGEST_ROUND)) if job.is_timed else math.inf
        )
        iterations = np.ceil(shares * _round_iterations(job, state))
        tasks = [
            EvolutionTask(
                FleetSubproblem.cut(job.region, cluster.customers, state.vehicles[index]),
                job.parameters.model_dump_json(),
                job.seeds(state, index),
                iterations=float(iterations[index]),
                seconds=float(seconds * shares[index] * pace.workers),
                to_beat=cluster,
                population=state.populations[index],
                returns_population=True,
            )
            for index, cluster in enumerate(state.clusters)
        ]
        phase = "memetic search" + (f" in {len(tasks):,} clusters" if len(tasks) > 1 else "")
        return job.round(phase, tasks, state, pace, seconds, float(iterations.sum()))

    def merge(self, state: MemeticState, results: Sequence[MemeticResult]) -> MemeticState:
        clusters = (result.routes or old for result, old in zip(results, state.clusters, strict=True))
        return replace(
            state, clusters=tuple(clusters), populations=tuple(result.population for result in results)
        )

    def is_stuck(self, state: MemeticState) -> bool:
        """Only the end of the time stops these strategies."""
        return False


class PopmusicStrategy:
    """Strategies IIIa and IIIb. So that workers can share them, each round cuts the clusters into regions."""

    def __init__(self, job: MemeticJob) -> None:
        self._job = job

    def begin(self, state: MemeticState) -> MemeticState:
        job = self._job
        clusters = balance(
            job.region.places.points, state.clusters, job.parameters.cluster_size, job.rng(state)
        )
        return replace(state, clusters=tuple(clusters))

    def next_round(self, state: MemeticState, pace: Pace) -> Round:
        assert state.broken is not None
        job, regions = self._job, self._regions(state, pace)
        routes = [RouteSet.join(clusters) for clusters in regions]
        per_customer = min(_ROUND_ITERATIONS_PER_CUSTOMER, _round_iterations(job, state) / job.region.size)
        tasks = [
            PopmusicTask(
                FleetSubproblem.cut(job.region, routes[index].customers, vehicles),
                regions[index],
                np.flatnonzero(state.broken),
                job.parameters.model_dump_json(),
                job.seeds(state, index),
                math.ceil(per_customer * len(routes[index].customers)),
                job.subproblem_iterations,
            )
            for index, vehicles in enumerate(job.fleet.divide_idle(routes))
        ]
        iterations = sum(task.iterations for task in tasks)
        return job.round("POPMUSIC", tasks, state, pace, job.seconds(pace, 1), iterations)

    def merge(self, state: MemeticState, results: Sequence[MemeticResult]) -> MemeticState:
        return replace(state, clusters=tuple(cluster for result in results for cluster in result.clusters))

    def is_stuck(self, state: MemeticState) -> bool:
        """Whether a full round's work has gained nothing, and every cluster has had its turn in it."""
        job = self._job
        patience = max(
            _ROUND_ITERATIONS_PER_CUSTOMER * job.region.size, job.subproblem_iterations * len(state.clusters)
        )
        return state.iterations - state.last_gain >= patience

    def _regions(self, state: MemeticState, pace: Pace) -> list[tuple[RouteSet, ...]]:
        job, clusters = self._job, state.clusters
        wanted = pace.workers if job.is_timed else job.region.size // _REGION_CUSTOMERS
        count = max(min(wanted, len(clusters) // _FEWEST_REGION_CLUSTERS), 1)
        centres = np.array([centre(job.region.places.points, cluster) for cluster in clusters])
        sizes = np.array([len(cluster.customers) for cluster in clusters], np.float64)
        return [
            tuple(clusters[index] for index in group)
            for group in split(centres, count, job.rng(state), sizes)
        ]


def _round_iterations(job: MemeticJob, state: MemeticState) -> float:
    return min(job.iterations / _FEWEST_ROUNDS, job.iterations - state.iterations)
