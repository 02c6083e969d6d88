"""Procedure VRPH (Algorithm 2.1): improves the routes of one depot, after Groër, Golden and Wasil (2010)."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.construction.savings import savings_routes
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.kernels.annealing import CoolingSchedule, anneal
from depotwise_solver.published.granular.kernels.ejection import eject
from depotwise_solver.published.granular.kernels.graph import mean_edge, nearest_graph
from depotwise_solver.published.granular.kernels.network import GranularNetwork, part_of
from depotwise_solver.published.granular.kernels.penalties import Penalties, make_penalties
from depotwise_solver.published.granular.kernels.record_travel import sweep
from depotwise_solver.published.granular.kernels.tabu import make_memory
from depotwise_solver.published.granular.kernels.tours import (
    Snapshot,
    TourTable,
    blank_snapshot,
    make_tours,
    saved_routes,
)
from depotwise_solver.published.granular.solution import CostedRoutes, beats, best_of
from depotwise_solver.published.shared.depot_assignment import assign_to_depots, regardless
from depotwise_solver.published.shared.depot_savings import savings_by_depot
from depotwise_solver.travel.problems import customer_places, site_places

_NEIGHBOURS = 12
_DRAWS_PER_CUSTOMER = 3000
_DRAWS_PER_SLICE = 500_000
_COOLINGS = 100
_HOT, _COLD = 0.3, 0.03
"""In mean edges."""
_DEVIATION = 0.01
_UPHILL_SWEEPS, _MOST_DOWNHILL_SWEEPS = 4, 10
_EJECTIONS_PER_CUSTOMER = 3
_EJECTIONS_PER_SLICE = 500
_PENALTY_RANGE = 1000.0
_PERIOD = 100
_GROWTH = 1.1


class Vrph:
    def __init__(self, env: Environment) -> None:
        self._env, self._network = env, env.network

    def improve(self, routes: RouteSet, depots: Iterable[int], with_savings: bool = False) -> CostedRoutes:
        """Run VRPH on each of the depots, from its routes, or from those of savings if they are better."""
        for depot in sorted(set(depots) & set(routes.depots.tolist())):
            routes = self._improve_part(routes, np.array([depot]), with_savings)
        return CostedRoutes.of(self._network, routes)

    def after_handover(self, routes: RouteSet, source: int, target: int) -> CostedRoutes:
        """Run VRPH on the depot that gave customers away and the one that took them."""
        if self._env.mdvrp and self._env.mdvrp.pool_depots:
            return CostedRoutes.of(self._network, self._improve_part(routes, np.unique([source, target])))
        return self.improve(routes, [source, target])

    def initial_routes(self) -> RouteSet:
        """Savings from the nearest depots with room, for when no model gave the clusters depots."""
        network, count, problem = self._network, self._env.customers, self._env.problem
        trips = network.cost[:count, count:]
        homes, _ = assign_to_depots(
            trips, network.demand, problem.depots.capacity, regardless(self._env.has_time)
        )
        return savings_by_depot(problem, homes)

    def _improve_part(self, routes: RouteSet, depots: Ints, with_savings: bool = False) -> RouteSet:
        if not self._env.has_time():
            return routes
        is_own = np.isin(routes.depots, depots)
        own, others = routes.take(np.flatnonzero(is_own)), routes.take(np.flatnonzero(~is_own))
        network, customers = part_of(self._network, depots, own.customers), own.customers
        local = RouteSet.from_sizes(np.searchsorted(depots, own.depots), own.sizes, np.arange(len(customers)))
        start = CostedRoutes.of(network, local)
        if with_savings and len(saved := self._savings(depots[0], customers)) <= network.vehicles[0]:
            start = best_of(start, CostedRoutes.of(network, saved))
        improved = _Routing(self._env, network, start).run()
        return RouteSet.join([others, improved.renumbered(depots, customers)])

    def _savings(self, depot: int, customers: Ints) -> RouteSet:
        problem = self._env.problem
        return savings_routes(
            customer_places(problem).take(customers),
            self._network.demand[customers],
            site_places(problem).take(np.array([depot])),
            problem.vehicle_capacity,
            problem.route_cost,
        )


class _Routing:
    """The search itself. Each routine starts from the best routes, and may pass through overloads."""

    def __init__(self, env: Environment, network: GranularNetwork, start: CostedRoutes) -> None:
        self._env, self._network, self._best = env, network, start
        self._customers = len(network.demand)
        self._graph = nearest_graph(network, _NEIGHBOURS)
        self._edge = mean_edge(network, start.routes) or 1.0
        self._rng = make_rng(int(env.rng.integers(2**63)))
        self._weight = np.array([self._edge / (network.demand.mean() or 1), 1.0, 1.0])
        self._weight_range = self._weight / _PENALTY_RANGE, self._weight * _PENALTY_RANGE

    def run(self) -> RouteSet:
        routines = [self._anneal, self._travel, *([self._eject] if self._env.mdvrp else [])]
        turn = failures = 0
        while failures < len(routines) and self._env.has_time():
            if self._improves(routines[turn % len(routines)]):
                failures = 0
            else:
                turn, failures = turn + 1, failures + 1
        return self._best.routes

    def _improves(self, routine: Callable[[TourTable, Snapshot], None]) -> bool:
        tours = make_tours(self._network, self._best.routes)
        record = blank_snapshot(self._customers, self._best.cost if self._best.feasible else math.inf)
        routine(tours, record)
        saved = CostedRoutes(saved_routes(record), record.cost[0], 0.0) if record.routes[0] else None
        found = saved or CostedRoutes.from_tours(tours)
        if improves := beats(found.cost, found.excess, self._best, self._network.least_gain):
            self._best = found
        return improves and found.feasible

    def _penalties(self, period: int) -> Penalties:
        return make_penalties(self._weight, *self._weight_range, period, _GROWTH, 1 / _GROWTH)

    def _anneal(self, tours: TourTable, record: Snapshot) -> None:
        period = self._env.shortened(_DRAWS_PER_CUSTOMER * self._customers / _COOLINGS)
        cooling = CoolingSchedule(_HOT * self._edge, (_COLD / _HOT) ** (1 / _COOLINGS), period)
        penalties, draws = self._penalties(min(_PERIOD, period)), period * _COOLINGS
        for first in range(0, draws, _DRAWS_PER_SLICE):
            if self._env.has_time():
                part = first, min(first + _DRAWS_PER_SLICE, draws)
                anneal(self._network, tours, self._graph, penalties, record, cooling, part, self._rng)
        self._descend(tours, penalties, record)

    def _travel(self, tours: TourTable, record: Snapshot) -> None:
        penalties, memory = self._penalties(self._customers), make_memory(self._network)
        for _ in range(self._env.shortened(_UPHILL_SWEEPS)):
            if not self._env.has_time():
                break
            threshold = min(record.cost[0], self._best.cost) * (1 + _DEVIATION)
            sweep(self._network, tours, self._graph, penalties, memory, record, threshold)
        self._descend(tours, penalties, record)

    def _descend(self, tours: TourTable, penalties: Penalties, record: Snapshot) -> None:
        """Only moves that gain. The penalties rise steeply for as long as a limit is broken."""
        penalties = penalties._replace(period=self._customers, growth=3.0, decay=1.0)
        memory = make_memory(self._network)
        for _ in range(_MOST_DOWNHILL_SWEEPS):
            moves = sweep(self._network, tours, self._graph, penalties, memory, record, -math.inf)
            if (moves == 0 and not tours.excess.any()) or not self._env.has_time():
                return

    def _eject(self, tours: TourTable, record: Snapshot) -> None:
        trials = self._env.shortened(_EJECTIONS_PER_CUSTOMER * self._customers)
        penalties, undo = self._penalties(2), blank_snapshot(self._customers)
        for first in range(0, trials, _EJECTIONS_PER_SLICE):
            if self._env.has_time():
                count = min(_EJECTIONS_PER_SLICE, trials - first)
                eject(self._network, tours, self._graph, penalties, record, undo, count, self._rng)
