"""Alvim and Taillard (2013), "POPMUSIC for the world location-routing problem", EURO Journal on
Transportation and Logistics. Steps 1 to 6 are its Algorithm 2.

1. `clusters`: place sqrt(n) superclusters on a sample, and give each customer to the nearest.
2. `clusters`: decompose each into clusters that about fill a vehicle.
3. `tours`: find a tour for each cluster.
4. `tours`: split the tours that are longer than a depot costs.
5. `depots`: open a depot for each tour, and merge depots while that pays.
6. `tours`: cut the overloaded tours.
7. `popmusic`, `optimisers`: improve the routes by POPMUSIC, with a tabu search on r routes at a time.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.shapes import has_forest_bound
from depotwise_solver.plans.protocol import Pace, Round
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.alvim_taillard.clusters import (
    LARGEST_CLUSTER,
    Decompose,
    Medians,
    Supercentres,
    superclusters,
)
from depotwise_solver.published.alvim_taillard.depots import MergeDepots
from depotwise_solver.published.alvim_taillard.description import WorldParameters
from depotwise_solver.published.alvim_taillard.optimisers import Recluster, SearchRoutes
from depotwise_solver.published.alvim_taillard.report import table_2
from depotwise_solver.published.alvim_taillard.rounds import REPEATED, WorldRounds
from depotwise_solver.published.alvim_taillard.state import StageRecord, WorldStage, WorldState
from depotwise_solver.published.alvim_taillard.tasks import StepResult
from depotwise_solver.published.alvim_taillard.tours import BuildTours, CutTours, SplitTours

_SHORTEST_ROUND = 0.1
_SECONDS_PER_CUSTOMER = 1e-6
"""What a round takes to cut and to merge, even if its tasks do nothing."""


class WorldPlan:
    def __init__(self, problem: Problem, settings: Settings, parameters: WorldParameters) -> None:
        self._problem, self._parameters = problem, parameters
        self._rounds = WorldRounds(problem, settings, parameters)
        self._search = SearchRoutes(parameters.taboo_iterations * (settings.effort or 1))
        wanted = {
            WorldStage.BETTER_CLUSTERS: parameters.improve_clusters,
            WorldStage.POPMUSIC: parameters.taboo_iterations,
        }
        self._stages = [*(stage for stage in WorldStage if wanted.get(stage, True)), None]

    def start(self) -> WorldState:
        return WorldState()

    def next_round(self, state: WorldState, pace: Pace) -> Round | None:
        rounds, medians = self._rounds, self._medians
        match state.stage:
            case WorldStage.SUPERCLUSTERS:
                return rounds.of_sample(state, pace, medians)
            case WorldStage.CLUSTERS:
                return rounds.of_regions(state, pace, Decompose(medians))
            case WorldStage.BETTER_CLUSTERS:
                return rounds.of_popmusic(state, pace, Recluster(medians))
            case WorldStage.TOURS:
                return rounds.of_regions(state, pace, BuildTours())
            case WorldStage.SPLITTING:
                return rounds.of_regions(state, pace, SplitTours(medians))
            case WorldStage.MERGING:
                return rounds.of_depots(state, pace, MergeDepots())
            case WorldStage.CUTTING:
                return rounds.of_regions(state, pace, CutTours())
            case WorldStage.POPMUSIC if (
                pace.seconds_left >= _SHORTEST_ROUND + _SECONDS_PER_CUSTOMER * rounds.region.size
            ):
                return rounds.of_popmusic(state, pace, self._search)
        return None

    def merge(self, state: WorldState, results: Sequence[Any]) -> WorldState:
        if state.stage is WorldStage.SUPERCLUSTERS:
            return self._after_sample(state, *results)
        state = _recorded(state, results)
        if _is_done(state, results):
            return self._next_stage(state)
        spreads = [result.tried_spread for result in results if result.tried_spread is not None]
        return replace(
            state, rounds=state.rounds + 1, tried_spread=np.concatenate(spreads) if spreads else None
        )

    def outcome(self, state: WorldState) -> Outcome | None:
        if state.routes is None or state.record(WorldStage.CUTTING) is None:
            return None
        region = self._rounds.region
        by_depots = region.evaluate_depots(state.routes, state.routes.totals(region.demand))
        cost = replace(by_depots, travel_cost=state.records[-1].length).cost
        return Outcome(
            state.routes,
            cost,
            lower_bound=state.lower_bound,
            notes=self._notes(state),
            statistics=table_2(region, state, cost),
        )

    @cached_property
    def _medians(self) -> Medians:
        parameters = self._parameters
        return Medians(
            target=parameters.target_load or default_target(self._problem),
            capacity=self._problem.vehicle_capacity,
            iterations=parameters.median_iterations,
            step_decay=parameters.median_step_decay,
            starts=parameters.median_starts,
        )

    def _after_sample(
        self, state: WorldState, centres: Supercentres, lower_bound: float | None = None
    ) -> WorldState:
        began, rng = time.thread_time(), np.random.default_rng(self._rounds.seeds(state))
        routes = superclusters(self._rounds.region.places.points, centres.points, rng)
        result = StepResult(routes, cpu_seconds=centres.cpu_seconds + time.thread_time() - began)
        return self._next_stage(replace(_recorded(state, [result]), lower_bound=lower_bound))

    def _next_stage(self, state: WorldState) -> WorldState:
        stage = self._stages[self._stages.index(state.stage) + 1]
        return replace(state, stage=stage, rounds=0, tried_spread=None)

    def _notes(self, state: WorldState) -> tuple[str, ...]:
        demand, notes = self._problem.customers.demand, []
        if state.lower_bound is None and has_forest_bound(self._problem):
            notes.append("The time limit is too short for the lower bound.")
        if hurried := [record.stage for record in state.records if record.ran_out]:
            notes.append(f"The time limit cut these steps short: {', '.join(hurried)}.")
        if state.stage is WorldStage.POPMUSIC and WorldStage.POPMUSIC not in hurried:
            notes.append("POPMUSIC has not run to its end.")
        if len(demand) > LARGEST_CLUSTER and demand.mean() * LARGEST_CLUSTER < self._medians.target:
            notes.append(f"Clusters were kept to {LARGEST_CLUSTER} customers, although a vehicle holds more.")
        return tuple(notes)


def default_target(problem: Problem) -> float:
    """The paper's Q for equal demands. Its Q - 10 for demands of up to 29 is scaled to the largest demand."""
    demand = problem.customers.demand
    return problem.vehicle_capacity - (0.0 if np.ptp(demand) == 0 else 10 * float(demand.max()) / 29)


def _recorded(state: WorldState, results: Sequence[StepResult]) -> WorldState:
    assert state.stage is not None
    routes, earlier = RouteSet.join([result.routes for result in results]), state.record(state.stage)
    record = StageRecord(
        state.stage,
        routes=len(routes),
        depots=len(np.unique(routes.depots)),
        length=math.fsum(result.length for result in results),
        cpu_seconds=sum(result.cpu_seconds for result in results) + (earlier.cpu_seconds if earlier else 0.0),
        ran_out=any(result.ran_out for result in results),
    )
    return replace(
        state, routes=routes, records=(*(old for old in state.records if old is not earlier), record)
    )


def _is_done(state: WorldState, results: Sequence[StepResult]) -> bool:
    """Whether a stage has nothing left to gain from regions with new borders, or has used up its time."""
    if state.stage not in REPEATED:
        return True
    if any(result.ran_out for result in results):
        return state.stage is not WorldStage.POPMUSIC
    return len(results) == 1 or not any(result.improved for result in results)
