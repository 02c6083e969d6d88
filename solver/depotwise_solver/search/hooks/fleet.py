"""Route costs and the depots' vehicles in the search. It sheds routes too many, and adds none."""

from typing import Any

from depotwise_solver.kernels.compiling import step
from depotwise_solver.search.costs import added_excess
from depotwise_solver.search.state import Change, Routes, Subproblem

_SURPLUS_ROUTE_COST = 2.0**44
"""Far above any travel in a subproblem."""


@step
def add_route(problem: Subproblem, routes: Routes, node: int, sign: int) -> None:
    """A depot is about to gain (1) or lose (-1) a route."""
    totals = routes.totals
    totals.fleet_excess += added_excess(problem.sites[node].vehicles - routes.depots[node].routes, sign)
    totals.routes += sign
    totals.fixed_cost += sign * problem.route_cost


@step
def has_vehicle(problem: Subproblem, routes: Routes, node: int) -> bool:
    return routes.depots[node].routes < problem.sites[node].vehicles


@step
def has_surplus(problem: Subproblem, routes: Routes, node: int) -> bool:
    return routes.depots[node].routes > problem.sites[node].vehicles


@step
def may_restore_surplus(routes: Routes, change: Change, penalties: Any) -> bool:
    """A route too many that was emptied by chance may come back, unless this is the time to be rid of it."""
    return penalties.fleet == 0 and routes.totals.fleet_excess < change.before.totals.fleet_excess


@step
def allows(now: Any, before: Any) -> bool:
    return now.fleet_excess <= before.fleet_excess


@step
def price_surplus(routes: Routes, penalties: Any) -> bool:
    """Routes too many go one at a time, at any price, whenever the others keep their limits again."""
    totals = routes.totals
    due = totals.fleet_excess > 0 and totals.vehicle_excess == 0 and totals.late_routes == 0
    penalties.fleet = _SURPLUS_ROUTE_COST * due
    return due
