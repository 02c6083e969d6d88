"""Problems with random mixes of the rules for sites, and their optimum by brute force."""

import math
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np

from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from tests.solver.problems import partitions


def with_random_rules(seed, customers=6, sites=4, share=0.35, timed=True):
    """Each rule is there with the chance `share`. Many such problems have no solution."""
    rng = np.random.default_rng(seed)

    def maybe(**arguments):
        return {name: value for name, value in arguments.items() if rng.random() < share}

    def some(values, others, chance=0.5):
        return np.where(rng.random(sites) < chance, values, others)

    demand, periods = rng.integers(1, 10, customers), maybe(periods=3).get("periods", 1)
    total, points = demand.sum() * periods, rng.random((customers + sites, 2)) * 100
    lists = [rng.choice(sites, rng.integers(1, sites), replace=False) + 1 for _ in demand]
    status = rng.choice(
        ["candidate", "existing", "existing", "fixed", "closed"], sites, p=[0.3, 0.25, 0.25, 0.1, 0.1]
    )
    status = maybe(status=status).get("status", "candidate")
    columns = maybe(
        capacity=some(np.ceil(total * rng.uniform(0.4, 0.8, sites)), math.inf, 0.8),
        handling_cost=rng.integers(0, 6, sites),
        inbound_cost=rng.random(sites) * 4,
        min_load=some(np.floor(total * rng.uniform(0.1, 0.4, sites)), 0),
        group=rng.choice(["", "north", "south"], sites),
        radius=some(rng.uniform(35, 80, sites), math.inf, 0.7),
        vehicles=some(1 + customers // 6, math.inf),
        already_open=(np.arange(sites) == 0) & (status != "closed") & (rng.random() < 0.5),
    )
    limits = maybe(min_depots=int(rng.integers(2, 4)), max_depots=3, route_cost=20, cost_per_distance=0.7)
    if timed:
        limits |= maybe(max_duration=220)
    if rng.random() < share / 2:
        straight = np.linalg.norm(points[:, None] - points, axis=2)
        limits |= {"metric": Metric.MATRIX, "distances": straight * rng.uniform(1, 1.3, straight.shape)}
    return Problem(
        customers=Customers(
            coordinates=points[:customers],
            demand=demand,
            **maybe(allowed_depots=[each if rng.random() < 0.5 else "" for each in lists]),
        ),
        depots=Depots(
            coordinates=points[customers:],
            opening_cost=rng.integers(20, 150, sites) * periods,
            status=status,
            closing_cost=rng.integers(0, 200, sites) * periods,
            **columns,
        ),
        vehicle_capacity=18,
        periods=periods,
        **limits,
    )


def optimum(problem):
    """Over every assignment to depots, split into routes and order; infinite if nothing is feasible."""
    customers, sites, count = problem.customers, problem.depots, len(problem.customers)
    points = np.vstack([customers.coordinates, sites.coordinates])
    way = np.linalg.norm(points[:, None] - points, axis=2) if problem.distances is None else problem.distances
    way, demand = way.tolist(), customers.demand.tolist()

    @cache
    def route_cost(stops, site):
        tours = ([count + site, *order, count + site] for order in permutations(stops))
        length = min(sum(way[a][b] for a, b in pairwise(tour)) for tour in tours)
        fits = (
            sum(demand[stop] for stop in stops) <= problem.vehicle_capacity and length <= problem.max_duration
        )
        return problem.route_cost + length * problem.cost_per_distance if fits else math.inf

    @cache
    def site_cost(served, site):
        is_open = bool(served) or sites.already_open[site] or sites.status[site] == "fixed"
        if not is_open:
            return sites.closing_cost[site] * (sites.status[site] == "existing"), False
        load = problem.periods * sum(demand[stop] for stop in served)
        if sites.status[site] == "closed" or not sites.min_load[site] <= load <= sites.capacity[site]:
            return math.inf, True
        splits = (routes for routes in partitions(served) if len(routes) <= sites.vehicles[site])
        driving = min(sum(route_cost(stops, site) for stops in routes) for routes in splits)
        rate = sites.handling_cost[site] + sites.inbound_cost[site]
        return sites.opening_cost[site] * (
            not sites.already_open[site]
        ) + rate * load + problem.periods * driving, True

    def may_serve(site, customer):
        names = customers.allowed_depots[customer]
        is_allowed = not names or str(sites.ids[site]) in names.split(";")
        return is_allowed and way[count + site][customer] <= sites.radius[site]

    best, rows, group = math.inf, range(len(sites)), sites.group.tolist()
    for homes in product(*([site for site in rows if may_serve(site, each)] for each in range(count))):
        served = (tuple(each for each in range(count) if homes[each] == site) for site in rows)
        costs, is_open = zip(*map(site_cost, served, rows), strict=True)
        groups = [group[site] for site in rows if is_open[site] and group[site]]
        is_counted = len(set(homes)) >= (problem.min_depots or 0) and sum(is_open) <= (
            problem.max_depots or math.inf
        )
        if is_counted and len(groups) == len(set(groups)):
            best = min(best, sum(costs))
    return best
