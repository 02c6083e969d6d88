"""The types of a mixed fleet, in a region's units, and the one typical vehicle that stands for them all."""

import copy
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.problem import Problem, distance_rates, time_rates, vehicles_of
from depotwise_solver.model.vehicles import ANY_DEPOT, home_rows, skill_set
from depotwise_solver.packing import stored
from depotwise_solver.travel.places import Places

_SAMPLED_CUSTOMERS, _SAMPLED_SITES = 200, 20
_USUAL_TRIPS = 2
"""Of a vehicle that may run more."""

Value = TypeVar("Value")


@stored("rule.vehicle-types")
@dataclass(frozen=True, eq=False)
class VehicleTypes:
    """By row of the problem's table. Costs are for all periods."""

    capacities: Floats
    """With the columns of `Orders.loads`."""
    fixed_cost: Floats
    rate: Floats
    """Its cost of travel, as a multiple of the region's."""
    time_rate: Floats
    pace: Floats
    """Its travel time, likewise."""
    max_length: Floats
    """Its range, as the region's cost of travel."""
    max_duration: Floats
    max_stops: Floats
    opens: Floats
    closes: Floats
    max_trips: Floats
    reload_time: Floats
    skill_set: Ints
    """Its column of `Orders.lacks_skills`."""
    home: Ints
    """The row of its depot among the problem's sites, or `ANY_DEPOT`."""

    @staticmethod
    def of(problem: Problem, cost_per_distance: float, longest_day: float) -> "VehicleTypes":
        """`cost_per_distance` is the region's."""
        table, sets = vehicles_of(problem), skill_sets(problem)
        return VehicleTypes(
            capacities=np.column_stack(
                [table.capacity, *(table.capacities[n] for n in problem.customers.loads)]
            ),
            fixed_cost=table.fixed_cost * problem.periods,
            rate=distance_rates(problem) / cost_per_distance,
            time_rate=time_rates(problem) * problem.periods,
            pace=1 / table.speed_factor,
            max_length=table.max_distance * cost_per_distance * problem.periods,
            max_duration=np.minimum(table.max_duration, min(problem.max_duration, longest_day)),
            skill_set=np.array([sets.index(skill_set(text)) for text in table.skills.tolist()]),
            home=home_rows(table, problem.depots.ids),
            **{
                name: getattr(table, name)
                for name in ("max_stops", "opens", "closes", "max_trips", "reload_time")
            },
        )

    def alike(self, *fields: str) -> tuple[Ints, Ints]:
        """Group the rows by these fields, or all but `home`. Return the first rows, and each row's group."""
        columns = [getattr(self, name) for name in fields or [each for each in vars(self) if each != "home"]]
        return np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)[1:]


def skill_sets(problem: Problem) -> list[frozenset[str]]:
    return list(dict.fromkeys(map(skill_set, vehicles_of(problem).skills.tolist())))


def typical_row(problem: Problem, places: Places) -> int:
    """The type that would serve the most customers, if the cheapest by customer were used first."""
    table, customers = vehicles_of(problem), problem.customers
    loads = [(table.capacity, np.maximum(customers.demand, customers.pickup))]
    loads += [(table.capacities[name], load) for name, load in customers.loads.items()]
    stops = np.minimum(table.max_stops, len(customers))
    for capacity, load in loads:
        stops = np.minimum(stops, capacity / load.mean()) if load.any() else stops
    trips = np.minimum(table.max_trips, _USUAL_TRIPS)
    points = places.points * places.scale / (problem.cost_per_distance * problem.periods)
    sample = points[: len(customers) : 1 + len(customers) // _SAMPLED_CUSTOMERS]
    sites = points[-len(problem.depots) :: 1 + len(problem.depots) // _SAMPLED_SITES]
    way_out = np.linalg.norm(sample[:, None] - sites, axis=2).min(axis=1).mean()
    leg = 2 * np.linalg.norm(sample.std(axis=0)) / np.sqrt(len(customers))
    by_trip = (
        problem.route_cost + table.fixed_cost / trips + _all_in_rates(problem) * (2 * way_out + stops * leg)
    )
    order = np.argsort(by_trip / np.maximum(stops, 1e-9), kind="stable")
    most = np.minimum(table.count, len(customers)) * stops * trips
    served = np.diff(np.minimum(most[order].cumsum(), len(customers)), prepend=0)
    _, name = np.unique(table.type[order], return_inverse=True)
    return int(order[np.where(served > 0, np.bincount(name, served)[name], -1).argmax()])


def typical_problem(problem: Problem, row: int) -> Problem:
    """The problem as if all vehicles were of this type. First routes and location models use it."""
    table, depots = vehicles_of(problem), problem.depots
    homes = home_rows(table, depots.ids)
    bound = np.flatnonzero(homes != ANY_DEPOT)
    vehicles = (
        np.bincount(homes[bound], table.count[bound], len(depots)) + np.delete(table.count, bound).sum()
    )
    day = min(problem.max_duration, table.max_duration[row], table.closes[row] - table.opens[row])
    return _changed(
        problem,
        vehicle_capacity=float(table.capacity[row]),
        route_cost=problem.route_cost + table.fixed_cost[row] / min(table.max_trips[row], _USUAL_TRIPS),
        cost_per_distance=float(_all_in_rates(problem)[row]) or problem.cost_per_distance,
        max_duration=day * min(table.speed_factor[row], 1),
        depots=_changed(depots, vehicles=np.minimum(depots.vehicles, vehicles)),
    )


def _all_in_rates(problem: Problem) -> Floats:
    """The cost of a unit of distance, with the time that it takes."""
    pace = problem.time_per_distance / vehicles_of(problem).speed_factor
    return distance_rates(problem) + time_rates(problem) * pace


def _changed(frozen: Value, **fields: Any) -> Value:
    """Unlike `replace`, it does not convert and check the other fields again."""
    changed = copy.copy(frozen)
    vars(changed).update(fields)
    return changed
