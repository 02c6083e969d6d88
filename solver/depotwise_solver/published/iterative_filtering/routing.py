"""The later stages' task: improve routes by guided local search."""

import time
from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.iterative_filtering.kernels.search import Guidance, guided_search
from depotwise_solver.published.iterative_filtering.placed_problem import PlacedProblem
from depotwise_solver.published.shared.network import make_network
from depotwise_solver.travel.places import Places


@stored("filtering.subproblem")
@dataclass(frozen=True, eq=False)
class RoutingSubproblem:
    """Routes, and all that a search needs to know of their customers and depots."""

    routes: RouteSet
    """In the subproblem's own numbers, which `customer_rows` and `depot_rows` turn into the problem's."""
    customer_rows: Ints
    depot_rows: Ints
    customers: Places
    demand: Floats
    depots: Places
    depot_capacity: Floats
    vehicle_capacity: float
    route_cost: float

    @staticmethod
    def cut(
        placed: PlacedProblem, routes: RouteSet, depot_rows: Ints, depot_capacity: Floats
    ) -> "RoutingSubproblem":
        """`depot_rows` is sorted, and holds every depot of the routes."""
        own_depots = np.searchsorted(depot_rows, routes.depots)
        return RoutingSubproblem(
            routes=RouteSet.from_sizes(own_depots, routes.sizes, np.arange(len(routes.customers))),
            customer_rows=routes.customers,
            depot_rows=depot_rows,
            customers=placed.customers.take(routes.customers),
            demand=placed.demand[routes.customers],
            depots=placed.sites.take(depot_rows),
            depot_capacity=depot_capacity,
            vehicle_capacity=placed.problem.vehicle_capacity,
            route_cost=placed.problem.route_cost,
        )


@stored("filtering.search-result")
@dataclass(frozen=True, eq=False)
class GuidedSearchResult:
    routes: tuple[RouteSet, ...]
    """By subproblem."""
    cpu_seconds: float


@stored("filtering.search-task")
@dataclass(frozen=True, eq=False)
class GuidedSearchTask:
    """Searches each subproblem in turn, and returns its routes in the problem's numbers."""

    subproblems: tuple[RoutingSubproblem, ...]
    iterations: int | None
    seconds: float | None
    """For each subproblem. One of these two limits is set."""
    seeds: tuple[int, ...]
    neighbours: int
    moves_per_perturbation: int
    penalty_weight: float
    longest_chain: int

    def run(self, context: Context) -> GuidedSearchResult:
        began = time.thread_time()
        routes = tuple(
            self._search(subproblem, context).renumbered(subproblem.depot_rows, subproblem.customer_rows)
            for subproblem in self.subproblems
        )
        return GuidedSearchResult(routes, time.thread_time() - began)

    def _search(self, subproblem: RoutingSubproblem, context: Context) -> RouteSet:
        end = np.inf if self.seconds is None else time.monotonic() + self.seconds

        def has_time() -> bool:
            return context.seconds_left() > 0 and time.monotonic() < end

        if not has_time():
            return subproblem.routes
        network = make_network(
            subproblem.customers,
            subproblem.demand,
            subproblem.depots,
            subproblem.depot_capacity,
            subproblem.vehicle_capacity,
            subproblem.route_cost,
            self.neighbours,
        )
        guidance = Guidance(self.moves_per_perturbation, self.penalty_weight, self.longest_chain)
        rng = np.random.default_rng(self.seeds)
        return guided_search(network, subproblem.routes, guidance, self.iterations, rng, has_time)
