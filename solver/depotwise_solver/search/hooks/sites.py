"""Costs per unit, access, least loads, least numbers of depots and groups in the search.

Each step takes the subproblem's `site_rules` first, and compiles away where that is None.

A load below a depot's least is penalised like one above its capacity. A *breach* is a customer at a depot
that may not serve it, a second depot of a group, or a depot too few. Its penalty is fixed, and too high to be
paid by choice. A *refund* is what a site without routes would save by opening, because closing it is dearer.
"""

from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.search.costs import BREACH, added_excess
from depotwise_solver.search.hooks import loads
from depotwise_solver.search.state import Routes, SiteRules, Subproblem


@step
def applies(rules: SiteRules | None) -> bool:
    return rules is not None


@step
def serve(rules: SiteRules | None, routes: Routes, customer: int, route: int, sign: int) -> None:
    """A customer joins (1) or leaves (-1) a route."""
    if rules is None:
        return
    node = routes.slots[route].depot
    routes.totals.fixed_cost += sign * rules.charge[customer, node]
    routes.totals.breaches += sign * rules.is_barred[customer, node]


@step
def serve_all(rules: SiteRules | None, routes: Routes, route: int, sign: int) -> None:
    """The same for all customers of a route."""
    if rules is None:
        return
    stop = whole(routes.stops[len(rules.charge) + route].after)
    while stop < len(rules.charge):
        serve(rules, routes, stop, route, sign)
        stop = whole(routes.stops[stop].after)


@step
def add_load(rules: SiteRules | None, problem: Subproblem, routes: Routes, node: int, added: int) -> None:
    """A depot's load is about to change."""
    if rules is None:
        return
    if routes.depots[node].routes > 0 or rules.is_due[node]:
        _add_shortfall(routes, added_excess(_above_least(rules, problem, routes, node), -added))


@step
def add_route(rules: SiteRules | None, problem: Subproblem, routes: Routes, node: int, sign: int) -> None:
    """A depot has gained (1) or lost (-1) a route."""
    if rules is None:
        return
    if routes.depots[node].routes == (sign > 0):
        totals = routes.totals
        if not rules.is_due[node]:
            _add_shortfall(routes, sign * max(-_above_least(rules, problem, routes, node), 0))
        counted = sign * rules.counts[node]
        totals.breaches += added_excess(whole(totals.counted_depots) - rules.least_depots, -counted)
        totals.counted_depots += counted
        totals.breaches += sign * (open_rival(rules, routes, node) >= 0)
        totals.refunds += sign * min(problem.sites[node].opening_cost, 0.0)


@step
def _above_least(rules: SiteRules, problem: Subproblem, routes: Routes, node: int) -> int:
    return problem.sites[node].capacity - routes.depots[node].room - rules.least_load[node]


@step
def _add_shortfall(routes: Routes, added: int) -> None:
    routes.totals.shortfall += added
    routes.totals.depot_excess += added


@step
def open_rival(rules: SiteRules | None, routes: Routes, node: int) -> int:
    """Another site of the node's group that has a route, or -1."""
    if rules is None:
        return -1
    rival = whole(rules.next_rival[node])
    while rival != node and routes.depots[rival].routes == 0:
        rival = whole(rules.next_rival[rival])
    return -1 if rival == node else rival


@step
def is_barred(rules: SiteRules | None, routes: Routes, customer: int, route: int) -> bool:
    if rules is None:
        return False
    return rules.is_barred[customer, routes.slots[route].depot]


@step
def most_regained(rules: SiteRules | None, routes: Routes, penalties: Any) -> float:
    """The most by which insertions can lower the penalised cost."""
    if rules is None:
        return 0.0
    totals = routes.totals
    missing = max(rules.least_depots - totals.counted_depots, 0)
    return penalties.depot * totals.shortfall + BREACH * missing + totals.refunds


@step
def serving_price(
    rules: SiteRules | None, problem: Subproblem, routes: Routes, customer: int, node: int, penalties: Any
) -> float:
    """What these rules add where a depot serves a customer, if it is open or counts as paid for."""
    if rules is None:
        return 0.0
    shortfall = added_excess(_above_least(rules, problem, routes, node), -problem.demand[customer])
    return (
        rules.charge[customer, node] + BREACH * rules.is_barred[customer, node] + penalties.depot * shortfall
    )


@step
def opening_price(
    rules: SiteRules | None, problem: Subproblem, routes: Routes, node: int, is_paid: bool, penalties: Any
) -> float:
    """What a site's first route adds to `serving_price`, and to the opening cost unless that `is_paid`."""
    if rules is None:
        return 0.0
    is_needed = rules.counts[node] and routes.totals.counted_depots < rules.least_depots
    price = BREACH * ((open_rival(rules, routes, node) >= 0) - is_needed)
    if is_paid:
        return price + min(problem.sites[node].opening_cost, 0.0)
    return price + penalties.depot * rules.least_load[node] * (not rules.is_due[node])


@step
def moving_price(
    rules: SiteRules | None, problem: Subproblem, routes: Routes, route: int, node: int, penalties: Any
) -> float:
    """About what these rules add where a route moves to another depot.

    A customer that the depot may not serve will be put elsewhere, which is taken to cost a round trip.
    """
    if rules is None:
        return 0.0
    slot, stop = routes.slots[route], whole(routes.stops[len(rules.charge) + route].after)
    load, home = loads.load_of(problem, slot), whole(slot.depot)
    shortfall = added_excess(_above_least(rules, problem, routes, node), -load)
    shortfall += added_excess(_above_least(rules, problem, routes, home), load)
    price = penalties.depot * shortfall
    while stop < len(rules.charge):
        price += rules.charge[stop, node] - rules.charge[stop, home]
        if rules.is_barred[stop, node]:
            price += 2 * problem.leaving[node, stop]
        elif rules.is_barred[stop, home]:
            price -= BREACH
        stop = whole(routes.stops[stop].after)
    return price
