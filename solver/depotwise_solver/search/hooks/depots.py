"""Opening costs, depot capacities and the cap on depots in the search. Only a capacity may be exceeded."""

from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.search.costs import DEAREST, added_excess
from depotwise_solver.search.hooks import loads, sites
from depotwise_solver.search.intrinsics import short_loop
from depotwise_solver.search.state import COARSE_BITS, LEG_BITS, Change, Routes, Subproblem, whole_vectors


@step
def add_load(problem: Subproblem, routes: Routes, node: int, added: int) -> None:
    if problem.limits_depots:
        sites.add_load(problem.site_rules, problem, routes, node, added)
        depot = routes.depots[node]
        routes.totals.depot_excess += added_excess(depot.room, added)
        depot.room -= added


@step
def add_route(problem: Subproblem, routes: Routes, change: Change, node: int, sign: int) -> None:
    """A depot gains (1) or loses (-1) a route, and so may open or close."""
    site, depot, totals = problem.sites[node], routes.depots[node], routes.totals
    was_open = depot.routes > 0
    depot.routes += sign
    sites.add_route(problem.site_rules, problem, routes, node, sign)
    if was_open != (depot.routes > 0) and not site.open_anyway:
        totals.fixed_cost += sign * site.opening_cost
        totals.depots += sign
        totals.capacity += sign * ((site.capacity >> COARSE_BITS) + 1)
        change.count.stale_offer = True


@step
def take_back(problem: Subproblem, routes: Routes, slot: Any, sign: int) -> None:
    """Take a route off its depot (1), or put it on (-1). The journal restores the totals."""
    if problem.limits_depots:
        routes.depots[slot.depot].room += sign * loads.load_of(problem, slot)
    routes.depots[slot.depot].routes -= sign * (slot.size > 0)


@step
def may_open_another(problem: Subproblem, routes: Routes) -> bool:
    return routes.totals.depots < problem.max_depots


@step
def allows(problem: Subproblem, now: Any, before: Any) -> bool:
    """No penalty buys too many depots, or too few for the demand: the search would not come back."""
    return now.capacity >= min(problem.needed_capacity, before.capacity) and now.depots <= problem.max_depots


@step
def penalty(depot: Any, added: int, penalties: Any) -> float:
    return penalties.depot * added_excess(depot.room, added)


@step
def price_loads(problem: Subproblem, routes: Routes, change: Change, customer: int, penalties: Any) -> None:
    """Add to `change.prices` what a customer costs at each route's depot."""
    if not problem.limits_depots:
        return
    # A depot in use was on offer when the change began, or else has opened in it.
    for index in range(change.count.offered_before):
        short_loop()
        _price_depot(problem, routes, change, whole(change.offered_before[index]), customer, penalties)
    for index in range(change.count.touched * change.count.stale_offer):
        short_loop()
        _price_depot(
            problem, routes, change, whole(routes.slots[change.touched[index]].depot), customer, penalties
        )
    for route in range(whole_vectors(routes.totals.slots)):
        change.prices[route] += change.depot_prices[routes.slots[route].depot]


@step
def _price_depot(
    problem: Subproblem, routes: Routes, change: Change, node: int, customer: int, penalties: Any
) -> None:
    price = penalty(routes.depots[node], problem.demand[customer], penalties)
    if sites.applies(problem.site_rules):
        price = max(
            price + sites.serving_price(problem.site_rules, problem, routes, customer, node, penalties),
            -DEAREST,
        )
    change.depot_prices[node] = int(min(price, DEAREST)) << LEG_BITS
