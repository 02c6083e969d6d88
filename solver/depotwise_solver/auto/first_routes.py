"""The first solution, built region by region: the savings algorithm at each depot."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.first_days import for_one_trip, share_of_fleet, with_vehicles
from depotwise_solver.auto.improvement.regions import RegionRoutes, merged, region_count
from depotwise_solver.auto.location.clustering import clustered_depots, nearest_depots
from depotwise_solver.auto.location.covering import for_clustering, within_reach
from depotwise_solver.auto.lower_bound import bound_tasks, with_bound
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.construction.assignment import overflow
from depotwise_solver.construction.fewer_routes import LONG_ROUTE, fewest_routes, within_fleets
from depotwise_solver.construction.savings import neighbours_for, savings_routes
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split

_JOINT_CUSTOMERS = 50_000
"""About the most in one task, of depots that are not cut into regions."""
_AMPLE_FLEET = 1.25
"""Times the vehicles that the demand fills. The search sheds what routes are too many for such a fleet."""


def first_routes(region: Region, depot_of: Ints) -> RouteSet:
    """Routes for a region of any size, from each customer's depot. It takes about O(n log n).

    Where the savings algorithm leaves more routes than a fleet has or than are worth their cost, the
    customers are packed into fewer. Some may then change their depot.
    """
    if region.mixed:
        return with_vehicles(region, typical_routes(region, depot_of))[0]
    routes = _by_savings(region, depot_of)
    if region.has_windows:
        return routes
    others = fewest_routes(region, routes)
    has_surplus = (np.bincount(routes.depots)[routes.depots] > region.fleet.vehicles[routes.depots]).any()
    if has_surplus and (packed := within_fleets(region, routes)) is not None:
        others.append(packed)
    return min(routes, *others, key=lambda each: Routing.of(region, each).rank) if others else routes


def typical_routes(region: Region, depot_of: Ints) -> RouteSet:
    """By the savings algorithm alone. With a mixed fleet they suit its typical type, and have no vehicles."""
    return _by_savings(
        region.with_demand(region.mixed.typical_demand()) if region.mixed else region, depot_of
    )


def _by_savings(region: Region, depot_of: Ints) -> RouteSet:
    order = np.argsort(depot_of, kind="stable")
    depots, firsts = np.unique(depot_of[order], return_index=True)
    # The savings algorithm knows one measure of travel, and with times that has to be the time.
    travel = region.places.timed if region.times else region.places
    route_cost, parts = region.fleet.route_cost * (travel.scale / region.places.scale), []
    for depot, served in zip(depots[:, None], np.split(order, firsts[1:]), strict=True):
        places, home = travel.take(served), travel.take(depot)
        times = region.times and replace(
            region.times, visits=region.times.visits[served], hours=region.times.hours[depot]
        )
        if times and region.mixed:
            times = for_one_trip(region.mixed, times, home.matrix(places)[0], region.demand[served])
        demand, neighbours = region.demand[served], neighbours_for(len(served))
        routes = savings_routes(places, demand, home, region.vehicle_capacity, route_cost, neighbours, times)
        parts.append(routes.renumbered(depot, served))
    return RouteSet.join(parts)


def fitted_routing(region: Region, depot_of: Ints) -> Routing:
    """First routes, with more depots if needed: capacities that add up to the demand may not hold it."""
    return Routing.of(region, first_routes(region, overflow(region, depot_of)))


@stored("auto.build-region")
@dataclass(frozen=True, eq=False)
class BuildRegion:
    """Routes a region's customers from their given depots, or from depots that it places among them."""

    region: Region
    nodes: Ints
    depot_of: Ints

    def run(self, context: Context) -> RegionRoutes:
        region, depot_of = self.region, self.depot_of.copy()
        unplaced = np.flatnonzero(depot_of < 0)
        if len(unplaced):
            rest = region.take(unplaced, len(unplaced))
            plain = for_clustering(rest)
            nearest = nearest_depots(plain, clustered_depots(plain))
            depot_of[unplaced] = unplaced[within_reach(rest, plain.demand, nearest)]
        return RegionRoutes.of(region, first_routes(region, depot_of), self.nodes)


@stored("auto.build-from-problem")
@dataclass(frozen=True, eq=False)
class BuildFromProblem:
    """The same, for customers whose part of a matrix is too large for a payload."""

    nodes: Ints
    depot_of: Ints
    vehicle_counts: Floats | None = None

    def run(self, context: Context) -> RegionRoutes:
        region = Region.whole(context.load_problem()).take(self.nodes, len(self.depot_of))
        region = region.with_vehicle_counts(self.vehicle_counts)
        return BuildRegion(region, self.nodes, self.depot_of).run(context)


class Build:
    """The round of the first routes, and of the lower bound."""

    share = 0.0

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        region, bound = prepared.region, bound_tasks(prepared, budget)
        rng, count = np.random.default_rng(budget.seed), region_count(region)
        joint = _joint_groups(region, state.depot_of) if count > 1 and state.depot_of is not None else []
        rest = np.delete(np.arange(region.size, dtype=np.int32), np.concatenate(joint) if joint else [])
        count = math.ceil(count * len(rest) / region.size)

        def tasks() -> Iterator[Task]:
            yield from bound
            for customers in joint:
                yield _build_task(region, customers, state.depot_of)
            for rows in split(region.places.points[rest], count, rng) if count else ():
                yield _build_task(region, rest[rows], state.depot_of)

        return "building the first routes", len(bound) + len(joint) + count, tasks()

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[Any]) -> State:
        state, regions = with_bound(prepared, state, results)
        return merged(prepared, replace(state, depot_of=None), regions)


def _joint_groups(region: Region, depot_of: Ints) -> list[Ints]:
    """The customers of depots with long routes or tight fleets, in groups that cut no depot in two.

    Each region would leave such a depot a part-filled route of its own, which it cannot afford.
    """
    placed = np.flatnonzero(depot_of >= 0)
    homes, nodes = depot_of[placed], len(region.places)
    served = np.bincount(homes, minlength=nodes)
    filled = np.bincount(homes, region.demand[placed], nodes) / region.vehicle_capacity
    regions = 2 * np.ceil(served * region_count(region) / region.size)
    is_tight = region.fleet.vehicles < _AMPLE_FLEET * filled + regions
    depots = np.flatnonzero((served > 0) & (is_tight | (served >= LONG_ROUTE * np.ceil(filled).clip(1))))
    if len(depots) == 0:
        return []
    count, rng = math.ceil(served[depots].sum() / _JOINT_CUSTOMERS), np.random.default_rng(0)
    groups = split(region.places.points[depots], count, rng, served[depots].astype(np.float64))
    return [placed[np.isin(homes, depots[group])] for group in groups]


def _build_task(region: Region, customers: Ints, depot_of: Ints | None) -> Task:
    counts = share_of_fleet(region.mixed, customers, depot_of) if region.mixed else None
    region = region.with_vehicle_counts(counts)
    if depot_of is None:
        return BuildRegion(
            region.take(customers, len(customers)).detached(), customers, np.broadcast_to(-1, len(customers))
        )
    # A depot at one of these customers gets a second node, which does no harm to the savings algorithm.
    depots, choice = np.unique(depot_of[customers], return_inverse=True)
    nodes = np.concatenate([customers, np.maximum(depots, 0)])
    homes = np.where(depots[choice] < 0, -1, len(customers) + choice)
    if len(customers) > 2 * region.places.largest_region:
        return BuildFromProblem(nodes, homes, counts)
    return BuildRegion(region.take(nodes, len(customers)).detached(), nodes, homes)
