"""Random routes with tight limits, and their cost worked out from nothing."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np

from depotwise_solver.model.problem import Metric
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.published.shared.network import make_network
from depotwise_solver.travel.coordinates import CoordinatePlaces

VEHICLE_CAPACITY = 20


def random_case(seed, customers, longest_route, depots=4):
    """Return a network, opening costs, and routes that keep its limits."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(0, VEHICLE_CAPACITY // longest_route + 1 if longest_route > 1 else 8, customers)
    order, routes = rng.permutation(customers).tolist(), []
    while order:
        size = rng.integers(1, longest_route + 1)
        routes.append((int(rng.integers(depots)), order[:size]))
        del order[:size]
    capacity = np.bincount(RouteSet.from_lists(routes).depot_of(), demand, depots)
    capacity = capacity + rng.choice([0, 5, 15, 30, 1000], depots)
    stops, sites = (
        CoordinatePlaces(rng.random((count, 2)) * 100, Metric.EUCLIDEAN) for count in (customers, depots)
    )
    network = make_network(stops, demand, sites, capacity, VEHICLE_CAPACITY, rng.choice([0, 20]), 0)
    return network, rng.random(depots) * rng.choice([10, 200]), routes


def full_cost(network, opening_cost, routes):
    """Infinite if a limit is broken."""
    routes, sent = [(depot, list(visits)) for depot, visits in routes if len(visits)], Counter()
    assert sorted(stop for _, visits in routes for stop in visits) == list(range(len(network.demand)))
    total = 0.0
    for depot, visits in routes:
        home, load = len(network.demand) + depot, network.demand[visits].sum()
        sent[depot] += load
        if load > VEHICLE_CAPACITY or sent[depot] > network.depot_capacity[depot]:
            return math.inf
        total += sum(network.cost[leg] for leg in pairwise([home, *visits, home]))
    return total + sum(opening_cost[depot] for depot in sent)
