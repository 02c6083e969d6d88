"""Problems for the solver's tests, their exact optimum, and a way to run a plan as the service does."""

import math
from collections import Counter
from functools import cache
from itertools import permutations, product

import numpy as np

from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.packing import pack, unpack
from depotwise_solver.plans.in_process import LocalContext
from depotwise_solver.plans.protocol import Pace


def scattered(customers=40, sites=6, seed=0, demand=None, vehicle_capacity=30, max_depots=None, **depots):
    rng = np.random.default_rng(seed)
    return Problem(
        customers=Customers(
            coordinates=rng.random((customers, 2)) * 100,
            demand=rng.integers(1, 10, customers) if demand is None else demand,
        ),
        depots=Depots(coordinates=rng.random((sites, 2)) * 100, **{"opening_cost": 60, **depots}),
        vehicle_capacity=vehicle_capacity,
        route_cost=5,
        max_depots=max_depots,
    )


def world(coordinates, demand=None, vehicle_capacity=300, opening_cost=100_000, max_depots=None):
    demand = np.random.default_rng(0).integers(1, 30, len(coordinates)) if demand is None else demand
    customers = Customers(coordinates=coordinates, demand=demand)
    return Problem(
        customers=customers,
        depots=Depots.at(customers, opening_cost),
        vehicle_capacity=vehicle_capacity,
        metric=Metric.GRS80_CHORD,
        max_depots=max_depots,
    )


def towns(count, seed=0):
    """Longitudes and latitudes, a few kilometres apart."""
    return np.random.default_rng(seed).random((count, 2)) * math.sqrt(count) / 20 + [5, 45]


def run_stored(plan, problem, workers):
    """Run tasks last to first, with everything passing through its stored form. Return rounds and outcome."""
    state, rounds = plan.start(), []
    while round_ := plan.next_round(state, Pace(math.inf, workers)):
        tasks = [unpack(pack(task)) for task in round_.tasks]
        assert len(tasks) == round_.size
        results = [unpack(pack(task.run(LocalContext(problem)))) for task in reversed(tasks)]
        state = unpack(pack(plan.merge(state, results[::-1])))
        rounds.append(round_)
    return rounds, plan.outcome(state)


def brute_force(problem):
    """The optimum in the plane, over every split into routes, every order and every choice of depots."""
    customers, depots = problem.customers, problem.depots

    @cache
    def shortest(group, depot):
        home = depots.coordinates[depot]
        tours = ([home, *customers.coordinates[list(order)], home] for order in permutations(group))
        return min(sum(map(math.dist, tour, tour[1:])) for tour in tours)

    best = math.inf
    for groups in partitions(tuple(range(len(customers)))):
        loads = [customers.demand[list(group)].sum() for group in groups]
        if max(loads) > problem.vehicle_capacity:
            continue
        for homes in product(range(len(depots)), repeat=len(groups)):
            sent = Counter()
            for home, load in zip(homes, loads, strict=True):
                sent[home] += load
            in_all = len(set(homes) | set(np.flatnonzero(depots.already_open)))
            if in_all <= (problem.max_depots or math.inf) and all(
                sent[d] <= depots.capacity[d] for d in sent
            ):
                fixed = sum(depots.cost_to_open[home] for home in sent) + problem.route_cost * len(groups)
                best = min(best, fixed + sum(map(shortest, groups, homes)))
    return best


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [items[:1], *rest]
        for index, group in enumerate(rest):
            yield [*rest[:index], items[:1] + group, *rest[index + 1 :]]
