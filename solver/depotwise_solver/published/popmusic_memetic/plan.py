"""Ostertag, Doerner, Hartl, Taillard and Waelti, "POPMUSIC for a real world large scale vehicle routing
problem with time windows".

1. `shared.p_median`: cluster the customers, with Lagrangian multipliers. Strategy I has one cluster.
2. `memetic`: build each cluster's first routes.
3. `repair`: repair routes that break a limit. This step is ours.
4. `strategies`: I and II run the memetic algorithm on each cluster.
   III (`popmusic`, `balancing`) runs it on a seed cluster with its nearest routes, again and again.
   Where that has come to its end with time to spare, a new run begins at step 1.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from depotwise_solver.model.outcome import Outcome, Statistic
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.protocol import Pace, Round
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.popmusic_memetic.description import MemeticParameters
from depotwise_solver.published.popmusic_memetic.job import MemeticJob
from depotwise_solver.published.popmusic_memetic.state import MemeticStage, MemeticState
from depotwise_solver.published.popmusic_memetic.strategies import FixedClusters, PopmusicStrategy
from depotwise_solver.published.popmusic_memetic.subproblem import FleetSubproblem
from depotwise_solver.published.popmusic_memetic.tasks import (
    ClusteringTask,
    EvolutionTask,
    MemeticResult,
    RepairTask,
)
from depotwise_solver.regions.region import first_site_node

# The most that these stages may take of the time left. The first routes have the same share of an effort.
_CLUSTERING_SHARE = 0.1
_FIRST_ROUTES_SHARE = 0.15
_REPAIR_SHARE = 0.8
_FIRST_SOLUTIONS_SHARE = 0.5
"""The first routes may take this much where a cluster still lacks its first solution."""


class MemeticPlan:
    def __init__(self, problem: Problem, settings: Settings, parameters: MemeticParameters) -> None:
        self._job = MemeticJob(problem, settings, parameters)
        self._strategy = PopmusicStrategy(self._job) if parameters.is_popmusic else FixedClusters(self._job)

    def start(self) -> MemeticState:
        return self._new_run(MemeticState(MemeticStage.CLUSTERING))

    def next_round(self, state: MemeticState, pace: Pace) -> Round | None:
        stage, job = state.stage, self._job
        may_end = stage is MemeticStage.SEARCH or (stage is MemeticStage.REPAIR and job.is_timed)
        if (may_end or state.best is not None) and job.is_over(state, pace):
            return None
        match stage:
            case MemeticStage.CLUSTERING:
                return self._clustering(state, pace)
            case MemeticStage.FIRST_ROUTES:
                return self._first_routes(state, pace)
            case MemeticStage.REPAIR:
                return self._repair(state, pace)
            case MemeticStage.SEARCH:
                return self._strategy.next_round(state, pace)

    def merge(self, state: MemeticState, results: Sequence[Any]) -> MemeticState:
        state, strategy = replace(state, rounds=state.rounds + 1), self._strategy
        match state.stage:
            case MemeticStage.CLUSTERING:
                return replace(state, stage=MemeticStage.FIRST_ROUTES, members=results[0])
            case MemeticStage.FIRST_ROUTES:
                clusters = tuple(result.routes for result in results)
                state = strategy.begin(replace(state, members=(), clusters=clusters))
            case MemeticStage.REPAIR:
                state = strategy.begin(replace(state, clusters=_regrouped(state.clusters, results[0].routes)))
            case MemeticStage.SEARCH:
                state = strategy.merge(state, results)
        state = self._with_best(self._tallied(state, results))
        if not state.feasible and state.stage is not MemeticStage.REPAIR and self._job.parameters.repair:
            return replace(state, stage=MemeticStage.REPAIR)
        return self._new_run(state) if strategy.is_stuck(state) else replace(state, stage=MemeticStage.SEARCH)

    def outcome(self, state: MemeticState) -> Outcome | None:
        if not state.clusters:
            return None
        job, routes = self._job, state.best or state.routes
        rows = replace(routes, depots=routes.depots - first_site_node(job.problem))
        if state.first_cost is None:
            return Outcome(rows, job.region.evaluate(routes).cost, feasible=False)
        statistics = (
            Statistic("starting clusters", job.cluster_count),
            Statistic("cost of the first feasible routes", state.first_cost),
            Statistic("iterations", state.iterations),
        )
        return Outcome(rows, job.region.evaluate(routes).cost, statistics=statistics)

    def _new_run(self, state: MemeticState) -> MemeticState:
        if self._job.cluster_count == 1:
            everyone = np.arange(self._job.region.size)
            return replace(state, stage=MemeticStage.FIRST_ROUTES, members=(everyone,))
        return replace(state, stage=MemeticStage.CLUSTERING)

    def _tallied(self, state: MemeticState, results: Sequence[MemeticResult]) -> MemeticState:
        broken = np.ones(self._job.region.size, np.bool_) if state.broken is None else state.broken.copy()
        for result in results:
            result.mark(broken)
        iterations = state.iterations + sum(result.iterations for result in results)
        gained = any(result.routes is not None for result in results)
        return replace(
            state, broken=broken, iterations=iterations, last_gain=iterations if gained else state.last_gain
        )

    def _with_best(self, state: MemeticState) -> MemeticState:
        if not state.feasible:
            return state
        routes, evaluate = state.routes, self._job.region.evaluate
        if state.best is None:
            return replace(state, best=routes, first_cost=evaluate(routes).cost)
        return replace(state, best=min(state.best, routes, key=lambda each: evaluate(each).cost))

    def _clustering(self, state: MemeticState, pace: Pace) -> Round:
        job, region, count = self._job, self._job.region, self._job.cluster_count
        task = ClusteringTask(
            points=region.places.points[: region.size],
            demand=region.demand,
            count=count,
            capacity=job.fleet.size / count * region.vehicle_capacity,
            iterations=job.parameters.clustering_iterations,
            seeds=job.seeds(state),
        )
        return job.round("clustering", [task], state, pace, job.seconds(pace, _CLUSTERING_SHARE))

    def _first_routes(self, state: MemeticState, pace: Pace) -> Round:
        job, count = self._job, len(state.members)
        seconds = job.seconds(pace, _FIRST_ROUTES_SHARE)
        iterations = float(min(job.first_iterations, np.ceil(job.iterations * _FIRST_ROUTES_SHARE / count)))
        tasks = [
            EvolutionTask(
                FleetSubproblem.cut(job.region, customers, vehicles),
                job.parameters.model_dump_json(),
                job.seeds(state, index),
                iterations=iterations,
                # With no time, a task builds one solution. Strategies I and II add the others later.
                seconds=seconds / math.ceil(count / pace.workers) if iterations else 0.0,
            )
            for index, (customers, vehicles) in enumerate(
                zip(state.members, job.fleet.divide(state.members), strict=True)
            )
        ]
        deadline = job.seconds(pace, _FIRST_SOLUTIONS_SHARE)
        return job.round("first routes", tasks, state, pace, deadline, iterations * count)

    def _repair(self, state: MemeticState, pace: Pace) -> Round:
        job, routes = self._job, state.routes
        (spare,) = job.fleet.deal([routes.customers], np.array([job.region.size]), routes.depots)
        whole = FleetSubproblem.cut(job.region, routes.customers, np.append(routes.depots, spare))
        task = RepairTask(whole, routes, job.seeds(state))
        return job.round("repair", [task], state, pace, job.seconds(pace, _REPAIR_SHARE))


def _regrouped(clusters: Sequence[RouteSet], repaired: RouteSet) -> tuple[RouteSet, ...]:
    """Each repaired route joins the cluster that had most of its customers."""
    cluster_of = np.empty(len(repaired.customers), np.int64)
    for index, cluster in enumerate(clusters):
        cluster_of[cluster.customers] = index
    joins = np.array([np.bincount(cluster_of[customers]).argmax() for _, customers in repaired])
    return tuple(repaired.take(np.flatnonzero(joins == index)) for index in np.unique(joins))
