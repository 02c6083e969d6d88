"""What the three searches with a tabu list share (section 2.4)."""

import math

import numpy as np

from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.improvement.search import GranularSearch
from depotwise_solver.published.granular.improvement.vrph import Vrph
from depotwise_solver.published.granular.kernels.ejection import reinsert
from depotwise_solver.published.granular.kernels.graph import edges_of
from depotwise_solver.published.granular.kernels.moves import KINDS
from depotwise_solver.published.granular.kernels.tabu import Criteria, make_best_move, make_memory
from depotwise_solver.published.granular.kernels.tours import DEPOT_LOAD, make_tours, to_route_set
from depotwise_solver.published.granular.parameters import TabuParameters
from depotwise_solver.published.granular.solution import CostedRoutes


class TabuSearch(GranularSearch):
    def __init__(self, env: Environment, parameters: TabuParameters, start: CostedRoutes) -> None:
        super().__init__(env, start)
        self._parameters = parameters
        self.memory = make_memory(self.network)
        self.cheapest = start
        """Since the last rerouting, among the solutions that keep the depots' capacities."""
        self._last_change = 0.0
        self._lowest = math.inf
        self._shaken_at = 0

    def advance(self) -> None:
        """Make an iteration with all five moves.

        A tabu move must also beat the penalised costs since the last jump. Otherwise two infeasible solutions
        below the best cost could take turns for ever.
        """
        self._lowest = min(self._lowest, self.penalised_cost)
        self.move((0, KINDS), self._lowest)

    def move(self, kinds: tuple[int, int], to_beat: float = math.inf) -> bool:
        """Make the best move of a range of kinds that is not tabu, and return whether there was one.

        The surcharge on infeasible solutions is the second diversification.
        """
        routes = int(self.tours.depot_routes.sum())
        choice = Criteria(
            customers=(0, self.env.customers),
            kinds=kinds,
            iteration=self.iteration,
            tenure=self._tenure(),
            aspiration=min(self.best.cost, to_beat) - self.network.least_gain
            if self.best.feasible
            else -math.inf,
            surcharge=self._last_change * math.sqrt(routes) * self._parameters.surcharge,
            ceiling=math.inf,
            ceiling_within_route=0.0,
        )
        cost = self.tours.cost[0]
        if (
            make_best_move(self.network, self.tours, self.graph, self.penalties, self.memory, choice)
            == math.inf
        ):
            return False
        self._last_change = float(abs(self.tours.cost[0] - cost))
        self.update_best()
        return True

    def go_to(self, routes: RouteSet) -> None:
        """Make these routes the current solution. As after a move, the removed edges become tabu."""
        expiry = self.iteration + self._tenure() + 1
        for (tails, heads), until in ((edges_of(to_route_set(self.tours)), expiry), (edges_of(routes), 0)):
            self.memory.tabu_until[tails, heads] = self.memory.tabu_until[heads, tails] = until
        self._lowest = math.inf
        super().go_to(routes)

    def start_from(self, solution: CostedRoutes) -> None:
        """Restart from a solution: rerouting starts from it too, and the count to a perturbation restarts."""
        self.cheapest, self._shaken_at = solution, self.iteration
        self.go_to(solution.routes)

    def update_best(self) -> None:
        super().update_best()
        if self.tours.cost[0] < self.cheapest.cost and self.tours.excess[DEPOT_LOAD] == 0:
            self.cheapest = CostedRoutes.from_tours(self.tours)

    def is_due(self, per_customer: float) -> bool:
        return self.iteration % self.env.iterations(per_customer) == 0

    def is_stuck(self, per_customer: float) -> bool:
        """Whether it is time for a perturbation. If so, the count starts again."""
        stalled = self.iteration - max(self.improved_at, self._shaken_at)
        if is_stuck := stalled >= self.env.iterations(per_customer):
            self._shaken_at = self.iteration
        return is_stuck

    def reroute(self) -> None:
        """The third diversification: go on from the cheapest solution, after VRPH on each of its depots."""
        routes = self.cheapest.routes
        self.go_to(Vrph(self.env).improve(routes, routes.depots.tolist()).routes)
        self.cheapest = CostedRoutes.from_tours(self.tours)

    def dissolve_small_routes(self) -> list[int]:
        """Put the customers of routes with one or two into the other routes. Return the depots involved."""
        routes = to_route_set(self.tours)
        if (is_small := routes.sizes <= 2).all() or not is_small.any():
            return []
        customers = routes.take(np.flatnonzero(is_small)).customers.astype(np.int64)
        without_new_routes = self.network._replace(vehicles=np.zeros_like(self.network.vehicles))
        tours = make_tours(without_new_routes, routes)
        reinsert(without_new_routes, tours, self.penalties, customers)
        self.go_to(to_route_set(tours))
        return np.union1d(routes.depots[is_small], tours.depot[tours.route[customers]]).tolist()

    def _tenure(self) -> int:
        parameters = self._parameters
        return int(self.env.rng.integers(parameters.shortest_tenure, parameters.longest_tenure + 1))
