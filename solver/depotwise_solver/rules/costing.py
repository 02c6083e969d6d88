"""The cost of routes, as the methods compute it. `check` does the same again with code of its own."""

import numpy as np

from depotwise_solver.arrays import Floats
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.travel.places import Places


def route_lengths(customers: Places, depots: Places, routes: RouteSet) -> Floats:
    """The travel of each route. No route may be empty."""
    first, last = routes.starts[:-1], routes.starts[1:] - 1
    stops, homes = customers.take(routes.customers), depots.take(routes.depots)
    previous = stops.take(np.arange(-1, len(stops) - 1))
    legs = previous.legs(stops)
    legs[first] = homes.legs(stops.take(first))
    return np.add.reduceat(legs, first) + stops.take(last).legs(homes)


def routes_cost(
    customers: Places, depots: Places, cost_to_open: Floats, route_cost: float, routes: RouteSet
) -> float:
    """Opening costs + route costs + travel."""
    opening = cost_to_open[np.unique(routes.depots)].sum()
    return float(opening + route_cost * len(routes) + route_lengths(customers, depots, routes).sum())
