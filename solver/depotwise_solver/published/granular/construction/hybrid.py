"""The initial hybrid procedure (sections 2.3.1 and 4.2), for some of the giant tour's starting customers."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.published.granular.construction.clusters import Cluster, cut_tour
from depotwise_solver.published.granular.construction.location_model import ClusterLocationModel, Relaxation
from depotwise_solver.published.granular.construction.single_tours import cluster_tours
from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.parameters import LocationParameters
from depotwise_solver.published.granular.solution import CostedRoutes


@stored("granular.assignment")
@dataclass(frozen=True, eq=False)
class Assignment:
    solution: CostedRoutes
    objective: float
    """The cost, plus the penalties on routes that last too long and on clusters that are too heavy."""


@dataclass(frozen=True, eq=False)
class _Clustering:
    orders: list[Ints]
    """By cluster and depot."""
    model: ClusterLocationModel


class HybridProcedure:
    """A model is solved only if its bounds leave it a chance against the best so far."""

    def __init__(self, env: Environment) -> None:
        self._env, self._network = env, env.network
        self._costed = cache(self._cost_cluster)
        self._best: Assignment | None = None

    def best_from(self, tour: Ints, starts: Ints, must_try: bool) -> Assignment | None:
        """The best assignment from these starts. With `must_try`, a late task guesses one."""
        clusterings = self._cut(tour, starts, must_try)
        fractional = self._relax(clusterings)
        for relaxation, clustering in fractional:
            if self._may_win(relaxation.bound):
                self._offer(clustering, clustering.model.round(relaxation, self._env.has_time))
        parameters = self._env.parameters
        most = parameters.integer_models if isinstance(parameters, LocationParameters) else None
        for relaxation, clustering in fractional[:most]:
            if self._may_win(relaxation.bound):
                self._offer(clustering, clustering.model.solve(self._least, self._env.seconds_left()))
        if must_try and not self._env.has_time():
            self._offer(clusterings[0], clusterings[0].model.guess())
        return self._best

    def _relax(self, clusterings: list[_Clustering]) -> list[tuple[Relaxation, _Clustering]]:
        """Solve the linear relaxations. Keep the best integer one, and return the others by bound."""
        fractional = []
        for clustering in sorted(clusterings, key=lambda clustering: clustering.model.quick_bound()):
            if not self._may_win(clustering.model.quick_bound()):
                break
            if relaxation := clustering.model.relax(self._env.seconds_left()):
                self._offer(clustering, relaxation.depots)
                fractional += [(relaxation, clustering)] if relaxation.depots is None else []
        return sorted(fractional, key=lambda pair: pair[0].bound)

    @property
    def _least(self) -> float:
        return self._best.objective if self._best else math.inf

    def _may_win(self, bound: float) -> bool:
        return bound < self._least - self._network.least_gain and self._env.has_time()

    def _cut(self, tour: Ints, starts: Ints, must_try: bool) -> list[_Clustering]:
        """The distinct clusterings, from as many starts as half of the time allows."""
        margin = self._env.mdvrp.duration_margin if self._env.mdvrp else 0.0
        found: dict[frozenset[Cluster], _Clustering] = {}
        halfway = max(self._env.seconds_left() / 2, 0) if self._is_timed() else 0
        for start in starts:
            if self._env.seconds_left() <= halfway and (found or not must_try):
                break
            clusters = cut_tour(self._network, np.roll(tour, -start), margin)
            if (key := frozenset(clusters)) not in found:
                orders, costs, loads = zip(*map(self._costed, clusters), strict=True)
                model = ClusterLocationModel(self._network, np.array(costs), np.array(loads))
                found[key] = _Clustering(list(orders), model)
        return list(found.values())

    def _is_timed(self) -> bool:
        return math.isfinite(self._env.seconds_left())

    def _cost_cluster(self, cluster: Cluster) -> tuple[Ints, Floats, float]:
        """By depot the order and the penalised cost, and then the load."""
        network, customers = self._network, np.array(cluster)
        orders, costs = cluster_tours(network, customers, self._env.has_time)
        load = float(network.demand[customers].sum())
        if mdvrp := self._env.mdvrp:
            overtime = network.overtimes(costs + network.service_time[customers].sum())
            overload = max(load / network.vehicle_capacity - 1, 0)
            costs = costs + mdvrp.overtime_weight * (overtime + overload * costs.min())
        return orders, costs, load

    def _offer(self, clustering: _Clustering, depots: Ints | None) -> None:
        if depots is not None and (objective := clustering.model.objective(depots)) < self._least:
            pairs = zip(depots.tolist(), clustering.orders, strict=True)
            routes = RouteSet.from_lists((depot, orders[depot]) for depot, orders in pairs)
            self._best = Assignment(CostedRoutes.of(self._network, routes), objective)
