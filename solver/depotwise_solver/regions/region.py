"""A part of a problem that can be solved on its own. The whole problem is a region too."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.problem import LOAD_TOLERANCE, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.rules.costing import routes_cost
from depotwise_solver.rules.times import Times
from depotwise_solver.travel.places import Places, customer_places, matrix_places, site_places

SEARCH_TOLERANCE = LOAD_TOLERANCE / 2
"""Half of what the check allows, which leaves the other half for its own rounding."""


@stored("region")
@dataclass(frozen=True, eq=False)
class Region:
    """Customers and sites, numbered together as nodes: the customers first, then the other sites.

    Routes in a region name their depots by node.
    """

    places: Places
    demand: Floats
    opening_cost: Floats
    """By node; infinite where no depot may stand, and 0 where one is open anyway."""
    depot_capacity: Floats
    open_anyway: Flags
    """A depot that is already open, or that routes outside the region keep open."""
    vehicle_capacity: float
    route_cost: float
    max_depots: int
    """How many depots may be used, beside those that are open anyway."""
    vehicles: Floats
    """By node, the most routes that a depot there may send."""
    times: Times | None
    """Also set where pairs are forbidden, since their time is what rules them out."""

    @staticmethod
    def whole(problem: Problem) -> "Region":
        depots, skipped = problem.depots, first_site_node(problem)
        limit = len(depots) if problem.max_depots is None else min(problem.max_depots, len(depots))
        places, is_timed = _places(problem), problem.has_times or problem.has_forbidden_pairs
        return Region(
            places=places,
            demand=np.ascontiguousarray(problem.customers.demand),
            opening_cost=np.concatenate([np.full(skipped, math.inf), depots.cost_to_open]),
            depot_capacity=np.concatenate([np.full(skipped, math.inf), depots.capacity]),
            open_anyway=np.concatenate([np.zeros(skipped, np.bool_), depots.already_open]),
            vehicle_capacity=float(problem.vehicle_capacity),
            route_cost=float(problem.route_cost),
            max_depots=limit - int(depots.already_open.sum()),
            vehicles=np.concatenate([np.full(skipped, math.inf), depots.vehicles]),
            times=Times.whole(problem, skipped, places) if is_timed else None,
        )

    @property
    def size(self) -> int:
        """The number of customers."""
        return len(self.demand)

    @property
    def sites(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.opening_cost))

    @property
    def chooses_depots(self) -> bool:
        return not self.open_anyway[self.sites].all()

    @property
    def has_windows(self) -> bool:
        return self.times is not None and self.times.has_windows

    def take(self, nodes: Ints, size: int) -> "Region":
        """The region of these nodes, of which the first `size` are its customers."""
        return replace(
            self,
            places=self.places.take(nodes),
            demand=self.demand[nodes[:size]],
            opening_cost=self.opening_cost[nodes],
            depot_capacity=self.depot_capacity[nodes],
            open_anyway=self.open_anyway[nodes],
            vehicles=self.vehicles[nodes],
            times=self.times and self.times.take(nodes, size),
        )

    def detached(self) -> "Region":
        """The same region, fit for a task's payload."""
        return replace(self, places=self.places.detached())

    @cached_property
    def usable_capacity(self) -> Floats:
        """By node, what a depot can hold and its vehicles can carry."""
        return np.minimum(self.depot_capacity, self.vehicles * self.vehicle_capacity)

    def distances_to(self, sites: Ints) -> Floats:
        """Half the round trip, by customer and site. One that cannot be on time is longer than all others."""
        customers, places = np.arange(self.size), self.places
        distances = places.take(customers).matrix(places.take(sites))
        if places.table is not None:
            distances = (distances + places.take(sites).matrix(places.take(customers)).T) / 2
        if self.times is not None:
            surcharge = 10 * distances.max() + 1
            for column, site in enumerate(sites[:, None]):
                distances[~self.times.can_serve(places, customers, site), column] += surcharge
        return distances

    def fixed_cost(self, routes: RouteSet) -> float:
        """Opening costs + route costs."""
        return float(self.opening_cost[np.unique(routes.depots)].sum() + self.route_cost * len(routes))

    def cost(self, routes: RouteSet) -> float:
        return routes_cost(self.places, self.places, self.opening_cost, self.route_cost, routes)

    def lateness(self, routes: RouteSet) -> float:
        return 0.0 if self.times is None else float(self.times.lateness(self.places, routes).sum())

    def excess(self, routes: RouteSet, route_loads: Floats) -> float:
        """The demand that depots serve above their capacity, and a vehicle load for each route too many."""
        used, depot, sent = np.unique(routes.depots, return_inverse=True, return_counts=True)
        loads, capacity = np.bincount(depot, route_loads), self.depot_capacity[used]
        overload = (loads - capacity)[loads > capacity * (1 + 1.5 * SEARCH_TOLERANCE)].sum()
        return float(overload + self.vehicle_capacity * np.maximum(sent - self.vehicles[used], 0).sum())

    def with_depots(self, depots: Ints) -> "Region":
        """The same customers, with these depots open anyway and no other site."""
        is_open = np.zeros(len(self.places), np.bool_)
        is_open[depots] = True
        return replace(self, opening_cost=np.where(is_open, 0, math.inf), open_anyway=is_open, max_depots=0)


def _places(problem: Problem) -> Places:
    if problem.distances is not None:
        return matrix_places(problem)
    places = customer_places(problem)
    return places if problem.depots_at_customers else places.followed_by(site_places(problem))


def first_site_node(problem: Problem) -> int:
    """Site i of a problem is this node + i of its whole region."""
    return 0 if problem.depots_at_customers else len(problem.customers)
