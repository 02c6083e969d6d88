"""The repair procedure (section 4.2): moves customers who are too far from their depot for any route."""

import numpy as np

from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.kernels.network import GranularNetwork, within_reach
from depotwise_solver.published.granular.solution import closed_path, with_visits


def repair(network: GranularNetwork, routes: RouteSet) -> RouteSet:
    """Each goes to the route with the nearest node, among the routes whose depot can reach it."""
    reach = within_reach(network)
    for customer in np.flatnonzero(~reach[np.arange(len(reach)), routes.depot_of()]):
        paths = [closed_path(routes, route) for route in range(len(routes))]
        fleets = np.bincount(routes.depots, minlength=len(network.vehicles))
        paths += [np.full(2, len(reach) + depot) for depot in np.flatnonzero(fleets < network.vehicles)]
        able = [route for route, path in enumerate(paths) if reach[customer, path[0] - len(reach)]]
        if not able:
            continue
        source = next(route for route, path in enumerate(paths) if customer in path)
        target = min(able, key=lambda route: network.cost[customer, paths[route]].min())
        path, near = paths[target], network.cost[customer, paths[target]]
        visits = np.insert(
            path[1:-1], (near[:-1] + near[1:] - network.cost[path[:-1], path[1:]]).argmin(), customer
        )
        changes = {source: paths[source][paths[source] != customer][1:-1]}
        if target < len(routes):
            routes = with_visits(routes, changes | {target: visits})
        else:
            routes = with_visits(routes, changes, (path[0] - len(reach), visits))
    return routes
