"""The path from one solution to a guiding one (section 4.1.2).

In the guide, each customer follows another, or starts a route at a depot. A repair restores one such link
and breaks none, so a path reaches the guide after at most one repair for each customer.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.grasp_relinking.search import GraspSearch, GraspSolution
from depotwise_solver.published.shared.network import Network


@stored("grasp.path-result")
@dataclass(frozen=True, eq=False)
class PathResult:
    best: GraspSolution | None
    searches: int


@stored("grasp.path-task")
@dataclass(frozen=True, eq=False)
class PathTask:
    """Improves each feasible solution on a path. The path itself goes on from the unimproved one."""

    problem: Problem
    start: RouteSet
    guide: RouteSet

    def run(self, context: Context) -> PathResult:
        search = GraspSearch(self.problem, lambda: context.seconds_left() > 0)
        best, searches = None, 0
        for routes in path(search.network, self.start, self.guide):
            if context.seconds_left() <= 0:
                break
            solution, searches = search.improve(routes), searches + 1
            best = solution if best is None or solution.cost < best.cost else best
        return PathResult(best, searches)


def path(network: Network, start: RouteSet, guide: RouteSet) -> Iterator[RouteSet]:
    """Repair links in the guide's order, and yield the routes after each repair and its corrections."""
    walk = _Walk(network, start, guide)
    for customer in guide.customers.tolist():
        if walk.is_linked(customer):
            continue
        walk.repair(customer)
        while (misplaced := walk.first_to_correct()) is not None:
            walk.repair(misplaced)
        yield walk.route_set()


class _Walk:
    """Routes on their way to the guide. A route that is emptied keeps its number."""

    def __init__(self, network: Network, start: RouteSet, guide: RouteSet) -> None:
        self._network = network
        self._follows = {j: i for _, visits in guide for i, j in pairwise(visits.tolist())}
        self._starts_at = {int(visits[0]): depot for depot, visits in guide}
        self._depots = start.depots.tolist()
        self._routes: list[list[int]] = [visits.tolist() for _, visits in start]
        self._route_of = np.repeat(np.arange(len(start)), start.sizes)[np.argsort(start.customers)]
        for depot, visits in zip(self._depots, self._routes, strict=True):
            if self._starts_at.get(visits[-1]) == depot:
                visits.reverse()

    def route_set(self) -> RouteSet:
        return RouteSet.from_lists(pair for pair in zip(self._depots, self._routes, strict=True) if pair[1])

    def is_linked(self, customer: int) -> bool:
        visits, position = self._place_of(customer)
        if customer in self._starts_at:
            return position == 0 and self._depots[self._route_of[customer]] == self._starts_at[customer]
        return self._follows[customer] in visits[max(position - 1, 0) : position + 2]

    def repair(self, customer: int) -> None:
        """Shift the customer, with those who follow as in the guide, to where the guide has it."""
        chain = self._take_chain(customer)
        if customer in self._starts_at:
            self._route_of[chain] = len(self._routes)
            self._routes.append(chain)
            self._depots.append(self._starts_at[customer])
            return
        leader = self._follows[customer]
        visits, position = self._place_of(leader)
        if self._follows.get(leader) in visits[position + 1 : position + 2]:
            visits[position:position] = chain[::-1]
        else:
            visits[position + 1 : position + 1] = chain
        self._route_of[chain] = self._route_of[leader]

    def first_to_correct(self) -> int | None:
        """The first unlinked customer of an overloaded route or depot. Linked ones alone always fit."""
        network, depots = self._network, np.array(self._depots)
        loads = np.bincount(self._route_of, network.demand, len(depots))
        full_depots = np.bincount(depots, loads, len(network.depot_capacity)) > network.depot_capacity
        suspects = [*np.flatnonzero(loads > network.vehicle_capacity), *np.flatnonzero(full_depots[depots])]
        customers = (customer for route in suspects for customer in self._routes[route])
        return next((customer for customer in customers if not self.is_linked(customer)), None)

    def _place_of(self, customer: int) -> tuple[list[int], int]:
        visits = self._routes[self._route_of[customer]]
        return visits, visits.index(customer)

    def _take_chain(self, customer: int) -> list[int]:
        visits, position = self._place_of(customer)
        direction = -1 if position > 0 and self._follows.get(visits[position - 1]) == customer else 1
        chain = [customer]
        for following in visits[position::direction][1:]:
            if self._follows.get(following) != chain[-1]:
                break
            chain.append(following)
        first = position if direction > 0 else position + 1 - len(chain)
        del visits[first : first + len(chain)]
        return chain
