"""A solution with its cost, as the procedures hand it to each other."""

from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.published.granular.kernels.network import GranularNetwork
from depotwise_solver.published.granular.kernels.tours import TourTable, make_tours, to_route_set


@stored("granular.trial")
@dataclass(frozen=True, eq=False)
class CostedRoutes:
    """It may break capacities and durations, but never has more routes at a depot than vehicles."""

    routes: RouteSet
    cost: float
    excess: float
    """The sum over all capacities and durations."""

    @staticmethod
    def of(network: GranularNetwork, routes: RouteSet) -> "CostedRoutes":
        tours = make_tours(network, routes)
        return CostedRoutes(routes, float(tours.cost[0]), float(tours.excess.sum()))

    @staticmethod
    def from_tours(tours: TourTable) -> "CostedRoutes":
        return CostedRoutes(to_route_set(tours), float(tours.cost[0]), float(tours.excess.sum()))

    @property
    def feasible(self) -> bool:
        return self.excess == 0

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return self.excess, self.cost


def best_of(*trials: CostedRoutes | None) -> CostedRoutes:
    return min(filter(None, trials), key=lambda solution: solution.rank)


def beats(cost: float, excess: float, other: CostedRoutes, least_gain: float) -> bool:
    """Whether a solution is better by more than a rounding error."""
    if abs(excess - other.excess) > 1e-9 * other.excess:
        return excess < other.excess
    return cost < other.cost - least_gain


def closed_path(routes: RouteSet, route: int) -> Ints:
    """A route's nodes, with its depot at both ends."""
    home = [len(routes.customers) + routes.depots[route]]
    return np.concatenate([home, routes.customers[routes.starts[route] : routes.starts[route + 1]], home])


def with_visits(routes: RouteSet, changes: dict[int, Ints], *added: tuple[int, Ints]) -> RouteSet:
    """The routes with new customers for some, and further (depot, customers) pairs. Empty ones go."""
    pairs = [(depot, changes.get(route, visits)) for route, (depot, visits) in enumerate(routes)]
    return RouteSet.from_lists(pair for pair in (*pairs, *added) if len(pair[1]))
