"""Random mixes of the rules for vehicles and orders, and their optima by brute force."""

import itertools
import math
from collections import Counter

import numpy as np

from depotwise import Customers, Depots, Problem, Vehicles

_TIMES = "service_time", "release", "opens", "closes", "cost_per_hour", "max_duration", "reload_time"


def random_problem(seed, size=5, sites=2, rate=0.35):
    """Each rule is in it at this rate. Counts and capacities of depots grow with its size."""
    rng = np.random.default_rng(seed)
    rows, more = int(rng.integers(1, 4)), max(size // 6, 1)
    left_aside = () if rng.random() < 0.6 else _TIMES

    def some(count, /, **columns):
        """A column is the choices for each of its rows."""
        names = [name for name in columns if rng.random() < rate and name not in left_aside]
        return {name: rng.choice(columns[name], count) for name in names}

    opens = rng.integers(0, 250, size) * (rng.random() < rate and not left_aside)
    volume = rng.random() < rate
    customers = Customers(
        coordinates=rng.integers(0, 60, (size, 2)),
        demand=rng.integers(1, 7, size),
        opens=opens,
        closes=opens + 150 if opens.any() else math.inf,
        loads={"volume": rng.integers(0, 5, size)} if volume else None,
        **some(
            size, service_time=[0, 10], skip_cost=[20, 90, math.inf], pickup=[0, 3, 8], release=[0, 0, 70]
        ),
        **some(size, skills=["", "", "", "ice"]),
    )
    depots = Depots(
        coordinates=rng.integers(0, 60, (sites, 2)),
        opening_cost=rng.integers(0, 60, sites),
        **some(sites, capacity=[12 * more, 30 * more], vehicles=[more, 3 * more], closes=[420, 900]),
        **(some(sites, handling_cost=[0, 2], radius=[45, 90]) if rng.random() < rate else {}),
    )
    vehicles = Vehicles(
        type=[f"type {row}" for row in range(rows)],
        capacity=rng.choice([8, 12, 25], rows),
        capacities={"volume": rng.choice([5, 9], rows)} if volume else None,
        skills=["ice", *rng.choice(["", "ice;lift"], rows - 1)],
        **some(
            rows, count=[more, 2 * more], depot=["", "1", "2"], fixed_cost=[0, 15, 60], max_trips=[1, 2, 4]
        ),
        **some(rows, cost_per_km=[0.5, 1, 2], cost_per_hour=[0, 0.4], speed_factor=[0.7, 1, 1.5]),
        **some(rows, max_distance=[130, 200], max_duration=[170, 300], max_stops=[2, 4], reload_time=[0, 15]),
        **some(rows, opens=[0, 40], closes=[380, 600]),
    )
    return Problem(
        customers=customers,
        depots=depots,
        vehicles=vehicles,
        allow_unserved=bool(rng.random() < rate),
        **{
            name: value.item()
            for name, value in some(1, route_cost=[7], periods=[2], max_depots=[sites - 1]).items()
        },
    )


def optimum(problem):
    """The fewest left out of those without a skip cost, and then the least cost; None if infeasible."""
    size, skip_cost = len(problem.customers), problem.customers.skip_cost
    days = _cheapest_days(problem)

    def plans(left):
        if not left:
            yield [], 0, 0.0
            return
        first = min(left)
        if problem.allow_unserved or skip_cost[first] < math.inf:
            due, price = (0, skip_cost[first]) if skip_cost[first] < math.inf else (1, 0)
            yield from ((used, out + due, cost + price) for used, out, cost in plans(left - {first}))
        for day, price in days.items():
            if first in day[0] and day[0] <= left:
                yield from (([day, *used], out, cost + price) for used, out, cost in plans(left - day[0]))

    found = [
        (out, cost * problem.periods + _depots_cost(problem, used))
        for used, out, cost in plans(frozenset(range(size)))
    ]
    return min((each for each in found if each[1] < math.inf), default=None)


def _depots_cost(problem, days):
    depots, loads = problem.depots, Counter()
    for customers, depot, _ in days:
        loads[depot] += problem.customers.demand[list(customers)].sum() * problem.periods
    sent, used = Counter(depot for _, depot, _ in days), Counter(row for *_, row in days)
    if (
        len(sent) > (problem.max_depots or math.inf)
        or any(used[row] > problem.vehicles.count[row] for row in used)
        or any(sent[each] > depots.vehicles[each] or loads[each] > depots.capacity[each] for each in sent)
    ):
        return math.inf
    return sum(depots.opening_cost[each] + depots.handling_cost[each] * loads[each] for each in sent)


def _cheapest_days(problem):
    """By its customers, depot and type, the cost of the cheapest day."""
    size, table, days = len(problem.customers), problem.vehicles, {}
    for depot, row in itertools.product(range(len(problem.depots)), range(len(table))):
        if table.depot[row] not in ("", str(depot + 1)):
            continue
        pending = [[[customer]] for customer in range(size)]
        while pending:
            trips = pending.pop()
            if (cost := day_cost(problem, depot, row, trips)) < math.inf:
                served = frozenset(itertools.chain(*trips))
                days[served, depot, row] = min(cost, days.get((served, depot, row), math.inf))
                for customer in set(range(size)) - served:
                    pending += [[*trips[:-1], [*trips[-1], customer]], [*trips, [customer]]]
    return days


def day_cost(problem, depot, row, trips):
    """Drive a day stop by stop. Its cost is infinite if it breaks a limit."""
    orders, table, home = problem.customers, problem.vehicles, problem.depots.coordinates[depot]
    start = clock = max(table.opens[row], problem.depots.opens[depot])
    length = waited = 0.0
    delay, here = math.inf, home
    for number, trip in enumerate(trips):
        load = orders.demand[trip].sum()
        loads = load + np.cumsum(orders.pickup[trip] - orders.demand[trip])
        if (
            max(load, *loads) > table.capacity[row]
            or any(each[trip].sum() > table.capacities[name][row] for name, each in orders.loads.items())
            or any(orders.skills[stop] not in ("", *table.skills[row].split(";")) for stop in trip)
            or any(math.dist(home, orders.coordinates[stop]) > problem.depots.radius[depot] for stop in trip)
        ):
            return math.inf
        clock += table.reload_time[row] * (number > 0)
        stops = [(home, orders.release[trip].max(), math.inf, 0)]
        stops += [
            (orders.coordinates[each], orders.opens[each], orders.closes[each], orders.service_time[each])
            for each in trip
        ]
        for place, opens, closes, service in [
            *stops,
            (home, 0, min(table.closes[row], problem.depots.closes[depot]), 0),
        ]:
            leg = math.dist(here, place)
            length, clock, here = length + leg, clock + leg / table.speed_factor[row], place
            waited, clock = waited + max(opens - clock, 0), max(opens, clock)
            if clock > closes + 1e-9:
                return math.inf
            delay, clock = min(delay, waited + closes - clock), clock + service
    duration = clock - start - min(delay, waited)
    if (
        len(trips) > table.max_trips[row]
        or sum(map(len, trips)) > table.max_stops[row]
        or length > table.max_distance[row] + 1e-9
        or duration > table.max_duration[row] + 1e-9
    ):
        return math.inf
    rate = 1 if math.isnan(table.cost_per_km[row]) else table.cost_per_km[row]
    return (
        table.fixed_cost[row]
        + problem.route_cost * len(trips)
        + rate * length
        + table.cost_per_hour[row] * duration
    )
