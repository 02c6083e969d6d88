"""Runs the compiled search on a region that is small enough for a dense matrix."""

from typing import Any

import numpy as np

from depotwise_solver.arrays import Flags
from depotwise_solver.kernels.randomness import Rng
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.contraction import Contraction
from depotwise_solver.regions.region import Region
from depotwise_solver.search.annealing import anneal, load_routes, read_routes
from depotwise_solver.search.cooling import Cooling
from depotwise_solver.search.fleet_state import Fleet
from depotwise_solver.search.moves.loading import load_days, read_days
from depotwise_solver.search.state import (
    NOWHERE,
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
_FIRST_FLEET_PENALTY = 20
"""The same with a mixed fleet, where a slight overload may save a whole size of vehicle."""
_FIRST_TIME_PENALTY = 15
"""A unit of lateness costs this many units of travel."""
_STAKES = 4
_STRICT_PENALTIES = 1e3, 1e3, 1e16
"""For loads of vehicles and of depots, and for lateness. The least excess then costs more than a breach."""
_WITH_WINDOWS = Tuning(mean_removed=10.0, near_customers=14, tail_rate=0.9, feasible_share=0.7)
"""Windows rule out most neighbours, so the search has to look further."""
_LONG_ROUTE = 40
"""Customers. Such routes need longer strings to change their shape."""


class Annealer:
    """One annealing run. Customers that are not `free` stay in their stretches of route.

    `fill_cost` draws spare room together in few routes (see `hooks.loads.added_fill`).

    Where customers without a skip cost are unserved, a run that `is_strict` serves them only within every
    limit. Any other serves them at once, and then tries to get back within the limits.
    """

    def __init__(
        self,
        region: Region,
        start: RouteSet,
        free: Flags | None = None,
        fill_cost: float = 0.0,
        is_strict: bool = False,
    ) -> None:
        self._size = region.size
        self._contraction = Contraction(region, start, free)
        self._tuning = _tuning(region, start, is_whole=free is None)
        region, start = self._contraction.region, self._contraction.routes
        problem, unit = scaled_subproblem(self._contraction)
        self._problem, self._change = problem, empty_change(problem)
        self._current, self._best = empty_routes(problem), empty_routes(problem)
        arrays, given = (
            (problem, self._current, self._change, self._best),
            (start.depots, start.starts, start.customers),
        )
        if problem.fleet is None:
            load_routes(*arrays, *given)
        else:
            load_days(problem.fleet, *arrays, (*given, *start.vehicles), _strict_penalties())
        self._may_go_on = True
        self._penalties = new_record(PENALTIES)
        self._penalties["vehicle"] = self._penalties["depot"] = _first_load_penalty(problem, self._current)
        self._penalties["time"] = unit * _first_time_penalty(region, self._current.totals["lateness"])
        if problem.fleet is None:
            self._penalties["fill"] = fill_cost * unit / float(problem.vehicle_capacity) ** 2
        elif is_strict and (self._current.totals["left_out"] or self._must_leave_out(region)):
            self._penalties = _strict_penalties()
        else:
            self._outweigh_skip_costs(problem.fleet)

    def _must_leave_out(self, region: Region) -> bool:
        return bool(region.mixed and region.mixed.allows_unserved and self._current.totals["depot_excess"])

    def _outweigh_skip_costs(self, fleet: Fleet) -> None:
        """Breaking a limit by a little must cost more than an unserved customer, or all would be served."""
        is_at_stake = self._current.stops["route"][: len(fleet.orders)] == NOWHERE
        is_at_stake |= self._current.totals["depot_excess"] > 0
        stake = _STAKES * fleet.orders["skip_cost"].max(where=is_at_stake, initial=0)
        leg_time = self._problem.spacing.mean() * fleet.time_per_length
        for name, amount in (("vehicle", fleet.stop_load), ("depot", fleet.stop_load), ("time", leg_time)):
            self._penalties[name] = max(self._penalties[name], stake / amount)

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
        if self._problem.fleet is None:
            read_routes(routes, *arrays)
            return self._contraction.expand(RouteSet(*arrays))
        (depots, starts, visits), types, follows = (
            arrays,
            np.empty(count, np.int32),
            np.empty(count, np.bool_),
        )
        read_days(routes, customers, (*arrays, types, follows))
        served = self._contraction.expand(RouteSet(depots, starts, visits[: starts[-1]], types, follows))
        return RouteSet.join([served, RouteSet.unserved(np.delete(np.arange(self._size), served.customers))])


def _strict_penalties() -> Any:
    penalties = new_record(PENALTIES)
    penalties["vehicle"], penalties["depot"], penalties["time"] = _STRICT_PENALTIES
    return penalties


def _first_load_penalty(problem: Subproblem, routes: Routes) -> float:
    """Far from its depot, an overloaded route saves a share of a long trip, which dwarfs any leg."""
    travel_per_customer = routes.totals["travel"] / len(problem.demand)
    if problem.fleet is not None:
        served = max(len(problem.demand) - routes.totals["unserved"], 1)
        travel_per_customer = (routes.totals["travel"] + routes.days.trips["booked_cost"].sum()) / served
        return (
            _FIRST_FLEET_PENALTY
            * max(problem.spacing.mean(), float(travel_per_customer))
            / problem.fleet.stop_load
        )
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
    served = routes.served
    if len(served.customers) >= _LONG_ROUTE * max(len(served), 1):
        tuning = tuning._replace(mean_removed=14.0, longest_string=20.0)
    if is_whole:
        # It has many iterations for each customer, so it can afford to be thorough.
        tuning = tuning._replace(near_customers=14, far_look_rate=0.1, depot_move_rate=0.15)
    if len(served) < len(routes):
        # Unserved neighbours offer no leg.
        share = max(len(served.customers) / region.size, 1 / 3)
        tuning = tuning._replace(near_customers=round(tuning.near_customers / share))
    return tuning if region.chooses_depots else tuning._replace(depot_move_rate=0.04)
