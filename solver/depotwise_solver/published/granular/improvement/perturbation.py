"""The perturbation (sections 2.5 and 4.3.1): a customer goes to a second route, and one on to a third."""

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.granular.kernels.network import GranularNetwork
from depotwise_solver.published.granular.kernels.tours import DEPOT_LOAD, DURATION, LOAD
from depotwise_solver.published.granular.solution import closed_path, with_visits


def centres_of_gravity(points: Floats, routes: RouteSet) -> Floats:
    return np.add.reduceat(points[routes.customers], routes.starts[:-1]) / routes.sizes[:, None]


def neighbouring_routes(points: Floats, routes: RouteSet, first: int) -> list[int]:
    """A route, its nearest, and the nearest to that, by their centres of gravity."""
    centres, chosen = centres_of_gravity(points, routes), [first]
    for _ in range(2):
        distance = np.linalg.norm(centres - centres[chosen[-1]], axis=1)
        distance[chosen] = np.inf
        chosen.append(int(distance.argmin()))
    return chosen


def perturb(network: GranularNetwork, routes: RouteSet, chosen: list[int], weight: Floats) -> RouteSet:
    """Make the move on three routes whose cost, with a `weight` on each excess, is the least.

    The arrays run over the customer who leaves the first route, and the one who leaves the second.
    """
    first, second, third = paths = [closed_path(routes, route) for route in chosen]
    movers, leavers = first[1:-1], second[1:-1]
    if len(leavers) < 2:
        return routes
    into_second, detour = _best_edges_apart(_detours(network, movers, second), len(leavers))
    into_third = _detours(network, leavers, third)
    travel = [-_savings(network, first)[:, None], detour - _savings(network, second), into_third.min(axis=1)]
    load, service = (_changes(own, movers, leavers) for own in (network.demand, network.service_time))
    value = sum(travel, np.zeros(detour.shape))
    for path, more_travel, more_load, more_service in zip(paths, travel, load, service, strict=True):
        duration = network.cost[path[:-1], path[1:]].sum() + network.service_time[path[1:-1]].sum()
        value += weight[LOAD] * _above(network.demand[path[1:-1]].sum() + more_load, network.vehicle_capacity)
        value += weight[DURATION] * network.overtimes(duration + more_travel + more_service)
    depot_loads, homes = np.bincount(routes.depots, routes.totals(network.demand)), routes.depots[chosen]
    for depot in np.unique(homes):
        after = depot_loads[depot] + sum(
            more for more, home in zip(load, homes, strict=True) if home == depot
        )
        value += weight[DEPOT_LOAD] * _above(after, network.depot_capacity[depot])
    mover, leaver = np.unravel_index(value.argmin(), value.shape)
    visited = np.insert(leavers, into_second[mover, leaver], movers[mover])
    changed = (
        np.delete(movers, mover),
        visited[visited != leavers[leaver]],
        np.insert(third[1:-1], into_third[leaver].argmin(), leavers[leaver]),
    )
    return with_visits(routes, dict(zip(chosen, changed, strict=True)))


def _detours(network: GranularNetwork, customers: Ints, path: Ints) -> Floats:
    """By customer and edge of the path."""
    near = network.cost[np.ix_(customers, path)]
    return near[:, :-1] + near[:, 1:] - network.cost[path[:-1], path[1:]]


def _savings(network: GranularNetwork, path: Ints) -> Floats:
    """What leaving out each customer saves."""
    legs = network.cost[path[:-1], path[1:]]
    return legs[:-1] + legs[1:] - network.cost[path[:-2], path[2:]]


def _best_edges_apart(detours: Floats, leavers: int) -> tuple[Ints, Floats]:
    """The best edge that does not touch the leaver, and its detour. One of the best three will do."""
    best = np.argsort(detours, axis=1, kind="stable")[:, :3]
    offset = best[:, None, :] - np.arange(leavers)[:, None]
    edges = np.take_along_axis(best, ((offset < 0) | (offset > 1)).argmax(axis=2), axis=1)
    return edges, np.take_along_axis(detours, edges, axis=1)


def _changes(own: Floats, movers: Ints, leavers: Ints) -> list[Floats]:
    """How a quantity of the customers changes in each of the three routes."""
    return [-own[movers, None], own[movers, None] - own[leavers], own[leavers]]


def _above(amount: Floats, limit: float) -> Floats:
    return np.maximum(amount - limit, 0)
