"""One iteration of the GRASP: the construction (section 3.1) and the local search (section 3.2)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.published.grasp_relinking.kernels.descent import descend
from depotwise_solver.published.grasp_relinking.kernels.extended_savings import merge_routes
from depotwise_solver.published.shared.depot_assignment import assign_to_depots, regardless
from depotwise_solver.published.shared.depot_savings import savings_by_depot
from depotwise_solver.published.shared.greedy_sites import sites_with_room
from depotwise_solver.published.shared.network import make_network
from depotwise_solver.published.shared.tours import make_tours, to_route_set, total_cost
from depotwise_solver.travel.problems import customer_places, site_places


@stored("grasp.trial")
@dataclass(frozen=True, eq=False)
class GraspSolution:
    """A solution. It is infeasible only if the customers could not be packed into all the sites."""

    routes: RouteSet
    cost: float
    feasible: bool = True
    hurried: bool = False
    """Whether plain savings built it, because there was no time for an iteration."""

    @property
    def rank(self) -> tuple[bool, float]:
        """Lower is better."""
        return not self.feasible, self.cost


class GraspSearch:
    """Builds and improves solutions of one problem, for as long as `has_time` says."""

    def __init__(self, problem: Problem, has_time: Callable[[], bool]) -> None:
        self._problem, self._has_time = problem, has_time
        self._opening_cost = np.array(problem.depots.cost_to_open, np.float64)
        self.network = make_network(
            customer_places(problem),
            problem.customers.demand,
            site_places(problem),
            problem.depots.capacity,
            problem.vehicle_capacity,
            problem.route_cost,
            neighbours=0,
        )
        count = len(problem.customers)
        self._trips = self.network.cost[:count, count:]

    def iterate(
        self, subset: Flags, confined: bool, most_candidates: int, rng: np.random.Generator
    ) -> GraspSolution:
        """Start with a route for each customer from a subset of the sites, merge routes, and improve them.

        The mergers choose among all sites, unless they are `confined` to the subset.
        """
        depots, overload = self._nearest_with_room(subset, rng)
        customers = np.arange(len(depots))
        tours = make_tours(self.network, RouteSet.from_sizes(depots, np.ones_like(depots), customers))
        usable = np.union1d(np.flatnonzero(subset), depots) if confined else np.arange(len(subset))
        draws = make_rng(int(rng.integers(2**63)))
        merge_routes(self.network, tours, self._opening_cost, usable, most_candidates, draws, self._has_time)
        return self.improve(to_route_set(tours), self._fits(overload))

    def hurried_solution(self) -> GraspSolution:
        """Plain savings from sites that are chosen greedily, by the customers' shares of a direct trip."""
        problem, network = self._problem, self.network
        shares = 2 * self._trips * network.demand[:, None] / network.vehicle_capacity
        sites = sites_with_room(shares, self._opening_cost, network.demand, network.depot_capacity)
        column, overload = assign_to_depots(
            self._trips[:, sites], network.demand, problem.depots.capacity[sites], regardless(self._has_time)
        )
        routes = savings_by_depot(problem, sites[column])
        return replace(self.improve(routes, self._fits(overload)), hurried=True)

    def improve(self, routes: RouteSet, feasible: bool = True) -> GraspSolution:
        tours = make_tours(self.network, routes)
        descend(self.network, tours, self._opening_cost, self._has_time)
        routes = to_route_set(tours)
        opening = self._opening_cost[np.unique(routes.depots)].sum()
        return GraspSolution(routes, float(opening + total_cost(self.network, tours)), feasible)

    def _fits(self, overload: float) -> bool:
        return bool(overload == 0 and self.network.demand.max() <= self.network.vehicle_capacity)

    def _nearest_with_room(self, subset: Flags, rng: np.random.Generator) -> tuple[Ints, float]:
        """Each customer's depot, and the overload. One who fits nowhere in the subset adds a site to it."""
        demand, capacity = self.network.demand, self.network.depot_capacity
        subset, room, depots = subset.copy(), capacity.copy(), np.zeros(len(demand), np.int64)
        for customer in rng.permutation(len(demand)):
            has_room = room >= demand[customer]
            if not has_room.any():
                return assign_to_depots(self._trips, demand, capacity, self._has_time)
            choices = has_room & subset if (has_room & subset).any() else has_room
            depots[customer] = depot = np.where(choices, self._trips[customer], np.inf).argmin()
            room[depot] -= demand[customer]
            subset[depot] = True
        return depots, 0.0
