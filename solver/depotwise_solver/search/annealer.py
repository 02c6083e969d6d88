"""Runs the compiled search on a region that is small enough for a dense matrix."""

import numpy as np

from depotwise_solver.arrays import Flags
from depotwise_solver.kernels.randomness import Rng
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.contraction import Contraction
from depotwise_solver.regions.region import Region
from depotwise_solver.search.annealing import anneal, load_routes, read_routes
from depotwise_solver.search.cooling import Cooling
from depotwise_solver.search.state import (
    PENALTIES,
    Routes,
    Subproblem,
    Tuning,
    empty_change,
    empty_routes,
    new_record,
)
from depotwise_solver.search.subproblem import scaled_subproblem

_FIRST_PENALTY = 15
"""A customer too many costs this many legs, which is about where the penalties settle."""
_FIRST_FAR_PENALTY = 3
"""Or it costs the travel of this many customers, if that is more."""
_FIRST_TIME_PENALTY = 15
"""A unit of lateness costs this many units of travel."""
_WITH_WINDOWS = Tuning(mean_removed=10.0, near_customers=14, tail_rate=0.9, feasible_share=0.7)
"""Windows rule out most neighbours, so the search has to look further."""
_LONG_ROUTE = 40
"""Customers. Such routes need longer strings to change their shape."""


class Annealer:
    """One annealing run. Customers that are not `free` stay in their stretches of route.

    `fill_cost` draws spare room together in few routes (see `hooks.loads.added_fill`).
    """

    def __init__(
        self, region: Region, start: RouteSet, free: Flags | None = None, fill_cost: float = 0.0
    ) -> None:
        self._contraction = Contraction(region, start, free)
        self._tuning = _tuning(region, start, is_whole=free is None)
        region, start = self._contraction.region, self._contraction.routes
        problem, unit = scaled_subproblem(self._contraction)
        self._problem, self._change = problem, empty_change(problem)
        self._current, self._best = empty_routes(problem), empty_routes(problem)
        load_routes(
            problem, self._current, self._change, self._best, start.depots, start.starts, start.customers
        )
        self._may_go_on = True
        self._penalties = new_record(PENALTIES)
        self._penalties["vehicle"] = self._penalties["depot"] = _first_load_penalty(problem, self._current)
        self._penalties["time"] = unit * _first_time_penalty(region, self._current.totals["lateness"])
        self._penalties["fill"] = fill_cost * unit / float(problem.vehicle_capacity) ** 2

    def run(self, iterations: int, cooling: Cooling, rng: Rng) -> None:
        arrays = self._problem, self._current, self._change, self._best, self._penalties
        self._may_go_on = anneal(*arrays, cooling.temperatures, iterations, self._tuning, rng)

    def best(self) -> RouteSet:
        """The cheapest routes seen, among those that break the limits least."""
        return self._route_set(self._best)

    def current(self) -> RouteSet:
        """Where the annealing stands, or the best routes if that breaks a limit further than they do."""
        return self._route_set(self._current if self._may_go_on else self._best)

    def _route_set(self, routes: Routes) -> RouteSet:
        count, customers = routes.totals["routes"], len(self._problem.demand)
        arrays = np.empty(count, np.int32), np.zeros(count + 1, np.int32), np.empty(customers, np.int32)
        read_routes(routes, *arrays)
        return self._contraction.expand(RouteSet(*arrays))


def _first_load_penalty(problem: Subproblem, routes: Routes) -> float:
    """Far from its depot, an overloaded route saves a share of a long trip, which dwarfs any leg."""
    travel_per_customer = routes.totals["travel"] / len(problem.demand)
    price = max(_FIRST_PENALTY * problem.spacing.mean(), _FIRST_FAR_PENALTY * travel_per_customer)
    return float(price / max(problem.demand.mean(), 1.0))


def _first_time_penalty(region: Region, lateness: float) -> float:
    """Only another depot may cure late routes, so their lateness has to cost more than one."""
    usual = _FIRST_TIME_PENALTY * (region.places.scale / region.places.time_scale)
    return (
        max(usual, 4 * region.depots.opening_cost[region.sites].max() / lateness) if lateness > 0 else usual
    )


def _tuning(region: Region, routes: RouteSet, is_whole: bool) -> Tuning:
    tuning = _WITH_WINDOWS if region.has_windows else Tuning()
    if region.size >= _LONG_ROUTE * len(routes):
        tuning = tuning._replace(mean_removed=14.0, longest_string=20.0)
    if is_whole:
        # It has many iterations for each customer, so it can afford to be thorough.
        tuning = tuning._replace(near_customers=14, far_look_rate=0.1, depot_move_rate=0.15)
    return tuning if region.chooses_depots else tuning._replace(depot_move_rate=0.04)
