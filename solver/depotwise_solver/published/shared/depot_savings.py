"""Clarke and Wright's routes for customers who have their depots."""

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.construction.savings import savings_routes
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.travel.problems import customer_places, site_places


def savings_by_depot(problem: Problem, homes: Ints, neighbours: int = 30) -> RouteSet:
    """`homes` holds each customer's site."""
    customers, sites, parts = customer_places(problem), site_places(problem), []
    for depot in np.unique(homes)[:, None]:
        rows = np.flatnonzero(homes == depot)
        routes = savings_routes(
            customers.take(rows),
            problem.customers.demand[rows],
            sites.take(depot),
            problem.vehicle_capacity,
            problem.route_cost,
            neighbours,
        )
        parts.append(routes.renumbered(depot, rows))
    return RouteSet.join(parts)
