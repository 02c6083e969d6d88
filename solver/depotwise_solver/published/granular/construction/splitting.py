"""The splitting procedure (sections 2.3.2 and 4.2): a chain between two long edges becomes a route."""

from itertools import combinations

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.construction.single_tours import cluster_tours
from depotwise_solver.published.granular.environment import Environment
from depotwise_solver.published.granular.improvement.vrph import Vrph
from depotwise_solver.published.granular.solution import CostedRoutes, closed_path, with_visits


class Splitter:
    """Remembers the longest edge of each route that it tried, so that it takes another route each time."""

    def __init__(self, env: Environment) -> None:
        self._env, self._network, self._vrph = env, env.network, Vrph(env)
        self._tried: set[frozenset[int]] = set()
        self._changed: set[int] = set()

    def finish_construction(self, solution: CostedRoutes) -> CostedRoutes:
        for _ in range(self._env.parameters.splittings):
            if not self._env.has_time():
                break
            solution = self.split(solution)
        unchanged = set(solution.routes.depots.tolist()) - self._changed
        return self._vrph.improve(solution.routes, unchanged, with_savings=True)

    def split(self, solution: CostedRoutes) -> CostedRoutes:
        """Split the next route at each pair of its longest edges, run VRPH, and keep the best solution."""
        routes, best, changed = solution.routes, solution, set()
        if (route := self._next_route(routes)) is None:
            return solution
        longest = np.argsort(-self._legs(closed_path(routes, route)), kind="stable")
        for edges in combinations(sorted(longest[: 2 if self._env.mdvrp else 3]), 2):
            if not self._env.has_time():
                break
            if split := split_off(self._env, routes, route, *edges):
                depots = int(routes.depots[route]), int(split.depots[-1])
                if (found := self._vrph.after_handover(split, *depots)).rank < best.rank:
                    best, changed = found, set(depots)
        self._changed |= changed
        return best

    def _next_route(self, routes: RouteSet) -> int | None:
        longest = {}
        for route in range(len(routes)):
            legs = self._legs(path := closed_path(routes, route))
            edge = frozenset(path[legs.argmax() :][:2].tolist())
            if edge not in self._tried:
                longest[route] = legs.max(), edge
        if not longest:
            return None
        route = max(longest, key=lambda route: longest[route][0])
        self._tried.add(longest[route][1])
        return route

    def _legs(self, path: Ints) -> Floats:
        legs = self._network.cost[path[:-1], path[1:]]
        legs[[0, -1]] -= self._network.route_cost / 2
        return legs


def split_off(env: Environment, routes: RouteSet, route: int, first: int, second: int) -> RouteSet | None:
    """Give the chain between two edges of a route to its cheapest open depot, as the last route.

    Return None if no open depot has the room and a vehicle.
    """
    network, depots = env.network, len(env.network.vehicles)
    visits = closed_path(routes, route)[1:-1]
    chain, rest = visits[first:second], np.delete(visits, slice(first, second))
    orders, costs = cluster_tours(network, chain, env.has_time)
    is_source, demand = np.arange(depots) == routes.depots[route], network.demand[chain].sum()
    loads = np.bincount(routes.depots, routes.totals(network.demand), depots)
    fleets = np.bincount(routes.depots, minlength=depots)
    able = (
        ((fleets > 0) | (network.opening_cost == 0))
        & (is_source | (loads + demand <= network.depot_capacity))
        & (fleets - (is_source & (len(rest) == 0)) < network.vehicles)
    )
    if not able.any():
        return None
    depot = int(np.where(able, costs, np.inf).argmin())
    return with_visits(routes, {route: rest}, (depot, orders[depot]))
