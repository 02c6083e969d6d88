"""Puts the removed customers back, one by one, each where it costs least."""

from typing import Any

from depotwise_solver.kernels.compiling import step, whole
from depotwise_solver.kernels.randomness import Rng, below, uniform
from depotwise_solver.search.costs import LEFT_OUT, penalised_cost
from depotwise_solver.search.edits import insert, start_route
from depotwise_solver.search.fleet_state import Fleet
from depotwise_solver.search.hooks import days, depots, fleet, orders, sites, vehicles
from depotwise_solver.search.moves.positions import best_depot, best_leg, price_routes
from depotwise_solver.search.moves.trips import best_place
from depotwise_solver.search.state import (
    LANES,
    NO_LEG,
    NOWHERE,
    Change,
    Routes,
    Subproblem,
    Tuning,
    whole_vectors,
)


@step
def reinsert(
    problem: Subproblem,
    routes: Routes,
    change: Change,
    penalties: Any,
    ceiling: float,
    tuning: Tuning,
    rng: Rng,
) -> bool:
    """Return whether all are back at a cost of at most `ceiling`. If not, the change must be undone."""
    reopens_freely, looks_far = uniform(rng) < 0.5, uniform(rng) < tuning.far_look_rate
    neighbours = min(tuning.near_customers + 1, problem.near_customers.shape[1])
    retypes, eager, eagerness = _fleet_choices(problem.fleet, change, tuning, rng)
    inserted = -1
    for index in range(change.count.removed + 1):
        vehicles.settle(problem.fleet, problem, routes, change, penalties, retypes and index == 0, inserted)
        if index == change.count.removed:
            break
        customer = inserted = whole(change.removed[index])
        # Where the insertions to come can save little or nothing, a lost cause is left early.
        savings = 1 + problem.largest_shortcut * (change.count.removed - index)
        savings += sites.most_regained(problem.site_rules, routes, penalties)
        affordable = ceiling - penalised_cost(routes.totals, penalties) + savings
        skip_price = orders.skip_price(problem.fleet, customer)
        cost = min(affordable, skip_price * (eagerness if index < eager and skip_price < LEFT_OUT else 1.0))
        price_routes(problem, routes, change, customer, penalties)
        cost, leg = best_leg(problem, routes, change, customer, neighbours, looks_far, cost, penalties)
        cost, trip, is_first = best_place(problem.fleet, problem, routes, change, customer, cost, penalties)
        depot, row = best_depot(problem, routes, change, customer, reopens_freely, cost, penalties)
        if depot >= 0 or trip != NOWHERE:
            leg = start_route(
                problem, routes, change, depot if depot >= 0 else whole(routes.slots[trip].depot)
            )
            route, inserted = whole(routes.stops[leg].route), -1
            if depot >= 0:
                vehicles.enlist(problem.fleet, routes, route, row)
            else:
                vehicles.link(problem.fleet, routes, change, route, trip, is_first)
        if leg != NO_LEG:
            insert(problem, routes, change, customer, leg)
        elif days.is_mixed(problem.fleet) and skip_price <= affordable:
            orders.set_unserved(problem.fleet, routes, customer, 1)
        else:
            return False
    now, before = routes.totals, change.before.totals
    is_allowed = depots.allows(problem, now, before) and fleet.allows(now, before)
    return is_allowed and penalised_cost(now, penalties) <= ceiling


@step
def _fleet_choices(mixed: Fleet | None, change: Change, tuning: Tuning, rng: Rng) -> tuple[bool, int, float]:
    """Whether the ruined routes take new types; how many customers are served eagerly, and how eagerly."""
    if mixed is None:
        return False, 0, 1.0
    retypes = uniform(rng) < tuning.retype_rate or change.count.pinned != NOWHERE
    return retypes, below(rng, change.count.removed + 1) * below(rng, 2), 1 + tuning.eagerness * uniform(rng)


@step
def order_removed(problem: Subproblem, change: Change, rng: Rng) -> None:
    """Sort at random, by falling demand, or far from or close to the depot first, with odds 4:4:2:1."""
    rule, count, keys = below(rng, 11), whole(change.count.removed), change.sort_keys
    depot = change.before.slots[change.touched[0]].depot
    for index in range(count):
        customer = change.removed[index]
        key = below(rng, 1 << 12)
        if rule >= 8:
            key += (-1 if rule < 10 else 1) * problem.leaving[depot, customer] << 12
        elif rule >= 4:
            key -= problem.demand[customer] >> 28 << 12
        keys[index] = (key << 16) + customer
    for index in range(LANES):
        keys[count + index] = 1 << 62
    # Counting the smaller keys needs no branch, and runs on vector instructions.
    for index in range(count):
        rank = 0
        for other in range(whole_vectors(count)):
            rank += keys[other] < keys[index]
        change.removed[rank] = keys[index] & 0xFFFF
