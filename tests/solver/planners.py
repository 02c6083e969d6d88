"""Problems as planners have them, and their costs and optimum in plain Python."""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
from scipy.spatial.distance import cdist

from depotwise_solver.check import certify
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.planning import make_plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.validation import validate
from tests.solver.problems import partitions


def shops(count, sites=None, seed=0, degrees=1.0, windows=False, opening_cost=100, **changes):
    """Shops with fractional demands, a working day of eight hours, and a site at each unless listed."""
    rng = np.random.default_rng(seed)
    opens = rng.choice([480, 600, 780], count) if windows else 0
    customers = Customers(
        ids=[f"{row:03}" for row in range(count)],
        coordinates=rng.random((count, 2)) * degrees + [4, 45],
        demand=rng.integers(0, 10, count) / 10,
        service_time=10,
        opens=opens,
        closes=opens + 120 if windows else math.inf,
    )
    depots = Depots.at(customers, opening_cost)
    if sites:
        depots = Depots(coordinates=rng.random((sites, 2)) * degrees + [4, 45], opening_cost=opening_cost)
    usual = {"vehicle_capacity": 9, "max_duration": 480, "speed": 50, "route_cost": 20}
    usual |= {"cost_per_distance": 0.4, "detour_factor": 1.3, "clock_times": True}
    return Problem(customers=customers, depots=depots, metric=Metric.GREAT_CIRCLE, **usual | changes)


def on_roads(problem, forbidden=0.0, seed=0, spread=0.4):
    """The same places without coordinates. Distances and times differ by direction, and from each other."""
    rng, points = np.random.default_rng(seed), problem.customers.coordinates
    if problem.depots.ids is not problem.customers.ids:
        points = np.vstack([points, problem.depots.coordinates])
    distances = cdist(points * [79, 111], points * [79, 111])
    distances *= rng.uniform(1.3 - spread, 1.3 + spread, distances.shape)
    durations = distances * rng.uniform(1.2 - spread, 1.2 + spread, distances.shape)
    distances[rng.random(distances.shape) < forbidden] = math.inf
    return replace(
        problem,
        customers=changed(problem.customers, coordinates=None),
        depots=changed(problem.depots, coordinates=None),
        metric=Metric.MATRIX,
        distances=distances,
        durations=durations,
        speed=None,
        detour_factor=1,
        geographic=False,
    )


def without_times(problem):
    customers = changed(problem.customers, service_time=0, opens=0, closes=math.inf)
    return replace(problem, customers=customers, max_duration=math.inf)


def changed(table, **changes):
    names = table.__dataclass_fields__
    return type(table)(**{name: getattr(table, name) for name in names} | changes)


def solve(problem, effort=0.03, start=None, **settings):
    validate(problem)
    return certify(problem, run_plan(make_plan(problem, Settings(effort=effort, **settings), start), problem))


def haversine(here, there):
    (east, north), (other_east, other_north) = map(math.radians, here), map(math.radians, there)
    across = math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(math.sin((other_north - north) / 2) ** 2 + across))


def drive(problem, depot, order):
    """A route's distance, and whether it can be driven: leaving as late as the windows allow."""
    customers, count = problem.customers, len(problem.customers)
    if problem.distances is None:
        home = problem.depots.coordinates[depot]
        stops = [home, *customers.coordinates[list(order)], home]
        legs = [problem.detour_factor * haversine(*pair) for pair in pairwise(stops)]
        times = [leg / problem.speed * 60 for leg in legs]
    else:
        home = depot if len(problem.distances) == count else count + depot
        pairs = list(pairwise([home, *order, home]))
        legs, times = ([matrix[pair] for pair in pairs] for matrix in (problem.distances, problem.durations))
    if math.inf in legs:
        return math.inf, False
    departure = 1e6
    for row, time in zip(order[::-1], times[-2::-1], strict=True):
        departure = min(departure - customers.service_time[row], customers.closes[row]) - time
    now, on_time = departure, departure >= 0
    for row, time in zip(order, times, strict=False):
        now = max(now + time, customers.opens[row])
        on_time &= now <= customers.closes[row] + 1e-8
        now += customers.service_time[row]
    return sum(legs), on_time and now + times[-1] - departure <= problem.max_duration


def optimum(problem):
    """Over every split into routes, every order and every choice of depots; infinite if none is feasible."""

    @cache
    def cheapest(group, depot):
        if round(problem.customers.demand[list(group)].sum(), 9) > problem.vehicle_capacity:
            return math.inf
        drives = (drive(problem, depot, order) for order in permutations(group))
        shortest = min((distance for distance, on_time in drives if on_time), default=math.inf)
        return shortest * problem.cost_per_distance + problem.route_cost

    return min(
        sum(map(cheapest, groups, homes)) + problem.depots.opening_cost[list(set(homes))].sum()
        for groups in partitions(tuple(range(len(problem.customers))))
        for homes in product(range(len(problem.depots)), repeat=len(groups))
    )
