"""Shares the cost of routes out among depots and customers.

A customer's cost to serve is the sum of:
- half of each leg between it and another customer;
- its share, by demand, of its route's cost and of that route's two legs from and to the depot;
- its share, by demand, of its vehicle's fixed cost and of the cost of that vehicle's time;
- its share, by demand, of its depot's opening, handling and inbound costs;
- its share, by demand among all customers, of the costs of sites that serve nobody.
Where the customers who share have no demand at all, they share equally.
"""

from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.breakdown import Breakdown
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem, always_open, cost_to_close, distance_rates
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import RouteVehicles


def break_down(
    problem: Problem, routes: RouteSet, inward: Floats, homeward: Floats, driver: RouteVehicles | None = None
) -> Breakdown:
    """The legs are those of `route_legs`, with no forbidden one. The routes may have any other fault."""
    sites, closing = problem.depots, cost_to_close(problem.depots)
    is_open = always_open(sites).copy()
    is_open[routes.depots] = True
    opened = np.flatnonzero(is_open)
    rows = np.concatenate([opened, np.flatnonzero(~is_open & (closing > 0))])
    home = np.searchsorted(opened, routes.depots)
    route = np.repeat(np.arange(len(routes)), routes.sizes)
    demand = problem.customers.demand[routes.customers]

    loads = np.bincount(home[route], demand, len(rows)) * problem.periods
    of_sites = Evaluation(
        opening_cost=np.where(is_open[rows], sites.cost_to_open[rows], 0.0),
        closing_cost=np.where(is_open[rows], 0.0, closing[rows]),
        handling_cost=sites.handling_cost[rows] * loads,
        inbound_cost=sites.inbound_cost[rows] * loads,
    )
    rates = distance_rates(problem)[driver.rows if driver else np.zeros(len(routes), np.int64)]
    per_route, per_distance = problem.route_cost * problem.periods, rates * problem.periods
    route_counts, is_first = np.bincount(home, minlength=len(rows)), np.diff(route, prepend=-1) > 0
    between = np.where(is_first, 0, inward) * per_distance[route]
    stems = (np.bincount(route[is_first], inward[is_first], len(routes)) + homeward) * per_distance
    of_routes = Evaluation(
        route_cost=per_route * route_counts,
        travel_cost=np.bincount(home, stems + np.bincount(route, between, len(routes)), len(rows)),
    )
    # An empty route has nobody to share its cost, and neither has a site without customers.
    idle = of_sites.cost[np.bincount(home, routes.sizes, len(rows)) == 0].sum()
    idle += per_route * np.count_nonzero(routes.sizes == 0)
    cost_to_serve = (
        (between + np.roll(between, -1)) / 2
        + _shared(stems + per_route, route, demand)
        + _shared(of_sites.cost, home[route], demand)
        + _shared(np.array([idle]), np.zeros_like(route), demand)
    )
    if driver is not None:
        vehicle = np.unique(driver.numbers, return_inverse=True)[1]
        by_vehicle = np.bincount(vehicle, driver.vehicle_costs + driver.time_costs).astype(float)
        cost_to_serve += _shared(by_vehicle, vehicle[route], demand)
        of_routes = replace(
            of_routes,
            vehicle_cost=np.bincount(home, driver.vehicle_costs, len(rows)),
            time_cost=np.bincount(home, driver.time_costs, len(rows)),
        )
    costs = {term: of_sites.costs.get(term, 0.0) + amounts for term, amounts in of_routes.costs.items()}
    return Breakdown(
        sites=sites.ids[rows],
        costs=costs,
        cost_to_serve=cost_to_serve,
        legs=inward,
        site_rows=rows,
        stop_rows=routes.customers,
    )


def _shared(amounts: Floats, group: Ints, demand: Floats) -> Floats:
    """Each stop's share of its group's amount."""
    weights = np.where(np.bincount(group, demand, len(amounts))[group] > 0, demand, 1.0)
    return amounts[group] * (weights / np.bincount(group, weights, len(amounts))[group])
