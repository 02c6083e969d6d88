"""What the four searches share: a current and a best solution, penalties, and a sparse graph that widens."""

import math
from collections.abc import Iterator

import numpy as np

from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.kernels.ejection import reinsert
from depotwise_solver.published.granular.kernels.graph import Graph, sparse_graph
from depotwise_solver.published.granular.kernels.penalties import make_penalties
from depotwise_solver.published.granular.kernels.tours import LIMITS, make_tours, to_route_set
from depotwise_solver.published.granular.parameters import LocationParameters
from depotwise_solver.published.granular.solution import CostedRoutes, beats

_WITHOUT_FEASIBLE = 1e4
"""Until there is a feasible solution, penalties may grow this many times higher."""


class GranularSearch:
    """A search's state. It uses only the depots of its first solution, and those that are free to open."""

    def __init__(self, env: Environment, start: CostedRoutes) -> None:
        self.env, self.best = env, start
        network, parameters = env.network, env.parameters
        is_open = np.isin(np.arange(len(network.vehicles)), start.routes.depots) | (network.opening_cost == 0)
        self.network = network._replace(vehicles=np.where(is_open, network.vehicles, 0.0))
        self.tours = make_tours(self.network, start.routes)
        shares = [
            parameters.load_penalty,
            env.mdvrp.duration_penalty if env.mdvrp else 0.0,
            parameters.depot_penalty if isinstance(parameters, LocationParameters) else 0.0,
        ]
        first_cost = start.cost or 1.0
        self._highest = np.full(LIMITS, parameters.highest_penalty * first_cost)
        self.penalties = make_penalties(
            np.array(shares) * first_cost,
            np.minimum(self._highest, 1.0),
            self._highest * (1 if start.feasible else _WITHOUT_FEASIBLE),
            parameters.penalty_period,
            float(parameters.penalty_growth),
            float(parameters.penalty_decay),
        )
        self.iteration = self.improved_at = 0
        self._narrows_at: int | None = None
        self._narrowed_at, self._is_mended = 0, False
        self._graph: Graph | None = None

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            parameters, is_narrow = self.env.parameters, self._narrows_at is None
            factor = parameters.sparsification if is_narrow else parameters.wide_sparsification
            self._graph = sparse_graph(self.network, self.best.routes, factor, not self.env.mdvrp)
        return self._graph

    @property
    def penalised_cost(self) -> float:
        return float(self.tours.cost[0] + self.penalties.weight @ self.tours.excess)

    @property
    def cost_to_beat(self) -> float:
        return self.best.cost if self.best.feasible else math.inf

    def iterations(self, stride: int = 1) -> Iterator[tuple[int, int]]:
        """Yield ranges of iterations until the stopping rule ends the search, and set the graph for each."""
        env = self.env
        planned = env.iterations(env.parameters.iterations * env.effort)
        while self._goes_on(planned):
            first = self.iteration
            self.iteration = min(first + stride, planned) if first < planned else first + stride
            yield first, self.iteration
            self._widen_or_narrow()

    def _goes_on(self, planned: int) -> bool:
        """A search without a feasible solution goes on: for N stop iterations, or for a few once late."""
        env = self.env
        if not env.has_time():
            if not (self.best.feasible or self._is_mended):
                self._mend()
            return not self.best.feasible and self.iteration < env.customers
        needed = 0 if self.best.feasible else env.iterations(env.parameters.iterations)
        return self.iteration < max(planned, needed)

    def _mend(self) -> None:
        """Reinsert the customers of the best solution's broken routes, at the highest penalties."""
        network, tours = self.network, make_tours(self.network, self.best.routes)
        is_broken = (
            (tours.load > network.vehicle_capacity)
            | (network.overtimes(tours.duration) > 0)
            | (tours.depot_load > network.depot_capacity)[tours.depot]
        )
        penalties = self.penalties._replace(weight=self.penalties.highest)
        reinsert(network, tours, penalties, np.flatnonzero(is_broken[tours.route]))
        self._is_mended = True
        if beats(tours.cost[0], tours.excess.sum(), self.best, network.least_gain):
            self.go_to(to_route_set(tours))

    def _widen_or_narrow(self) -> None:
        """The first diversification: after a long time without gain, search a wider graph from the best."""
        env, stalled = self.env, self.iteration - max(self.improved_at, self._narrowed_at)
        if self._narrows_at is None and stalled >= env.iterations(env.parameters.widen_after):
            self._narrows_at = self.iteration + env.iterations(env.parameters.widen_for)
            self._graph = None
            self.go_to(self.best.routes)
        elif self._narrows_at is not None and self.iteration >= self._narrows_at:
            self._narrows_at, self._narrowed_at, self._graph = None, self.iteration, None

    def go_to(self, routes: RouteSet) -> None:
        self.tours = make_tours(self.network, routes)
        self.update_best()

    def update_best(self) -> None:
        """Keep the current solution if it is the best so far."""
        if beats(self.tours.cost[0], self.tours.excess.sum(), self.best, self.network.least_gain):
            self.set_best(CostedRoutes.from_tours(self.tours))

    def set_best(self, solution: CostedRoutes) -> None:
        self.best, self.improved_at, self._graph = solution, self.iteration, None
        if solution.feasible:
            self.penalties.highest[:] = self._highest
            np.minimum(self.penalties.weight, self._highest, out=self.penalties.weight)
