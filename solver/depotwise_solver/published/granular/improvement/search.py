"""What the four searches share: a current and a best solution, penalties, and a sparse graph that widens."""

import math
from collections.abc import Iterator

import numpy as np

from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.job import Workshop
from depotwise_solver.published.granular.kernels.graph import Graph, sparse_graph
from depotwise_solver.published.granular.kernels.penalties import make_penalties
from depotwise_solver.published.granular.kernels.tours import LIMITS, make_tours
from depotwise_solver.published.granular.parameters import LocationParameters
from depotwise_solver.published.granular.trial import Trial, beats

_WITHOUT_FEASIBLE = 1e4
"""Until there is a feasible solution, penalties may grow this many times higher."""


class Search:
    """It keeps to the depots of its start, and those that cost nothing."""

    def __init__(self, workshop: Workshop, start: Trial) -> None:
        self.workshop, self.best = workshop, start
        network, parameters = workshop.network, workshop.parameters
        is_open = np.isin(np.arange(len(network.vehicles)), start.routes.depots) | (network.opening_cost == 0)
        self.network = network._replace(vehicles=np.where(is_open, network.vehicles, 0.0))
        self.tours = make_tours(self.network, start.routes)
        shares = [
            parameters.load_penalty,
            workshop.mdvrp.duration_penalty if workshop.mdvrp else 0.0,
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
        self._narrowed_at = 0
        self._graph: Graph | None = None

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            parameters, is_narrow = self.workshop.parameters, self._narrows_at is None
            factor = parameters.sparsification if is_narrow else parameters.wide_sparsification
            self._graph = sparse_graph(self.network, self.best.routes, factor, not self.workshop.mdvrp)
        return self._graph

    @property
    def penalised_cost(self) -> float:
        return float(self.tours.cost[0] + self.penalties.weight @ self.tours.excess)

    @property
    def cost_to_beat(self) -> float:
        return self.best.cost if self.best.feasible else math.inf

    def iterations(self, stride: int = 1) -> Iterator[tuple[int, int]]:
        """Yield ranges of iterations until the stopping rule ends the search, and set the graph for each."""
        workshop = self.workshop
        planned = workshop.iterations(workshop.parameters.iterations * workshop.effort)
        while self._goes_on(planned):
            first = self.iteration
            self.iteration = min(first + stride, planned) if first < planned else first + stride
            yield first, self.iteration
            self._widen_or_narrow()

    def _goes_on(self, planned: int) -> bool:
        """Without a feasible solution, a low effort gets the thesis's iterations, and a late task a few."""
        workshop = self.workshop
        if not workshop.has_time():
            return not self.best.feasible and self.iteration < workshop.customers
        needed = 0 if self.best.feasible else workshop.iterations(workshop.parameters.iterations)
        return self.iteration < max(planned, needed)

    def _widen_or_narrow(self) -> None:
        """The first diversification: after a long time without gain, search a wider graph from the best."""
        workshop, stalled = self.workshop, self.iteration - max(self.improved_at, self._narrowed_at)
        if self._narrows_at is None and stalled >= workshop.iterations(workshop.parameters.widen_after):
            self._narrows_at = self.iteration + workshop.iterations(workshop.parameters.widen_for)
            self._graph = None
            self.go_to(self.best.routes)
        elif self._narrows_at is not None and self.iteration >= self._narrows_at:
            self._narrows_at, self._narrowed_at, self._graph = None, self.iteration, None

    def go_to(self, routes: RouteSet) -> None:
        self.tours = make_tours(self.network, routes)
        self.take_note()

    def take_note(self) -> None:
        """Look at the current solution, which has changed."""
        if beats(self.tours.cost[0], self.tours.excess.sum(), self.best, self.network.least_gain):
            self.set_best(Trial.held_in(self.tours))

    def set_best(self, trial: Trial) -> None:
        self.best, self.improved_at, self._graph = trial, self.iteration, None
        if trial.feasible:
            self.penalties.highest[:] = self._highest
            np.minimum(self.penalties.weight, self._highest, out=self.penalties.weight)
