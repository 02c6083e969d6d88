"""The first solution, built region by region: the savings algorithm at each depot."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.improvement.regions import RegionRoutes, merged, region_count
from depotwise_solver.auto.location.clustering import clustered_depots, nearest_depots
from depotwise_solver.auto.location.covering import for_clustering, within_reach
from depotwise_solver.auto.lower_bound import bound_tasks, with_bound
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.construction.assignment import overflow
from depotwise_solver.construction.savings import savings_routes
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split


def first_routes(region: Region, depot_of: Ints) -> RouteSet:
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
        routes = savings_routes(
            places, region.demand[served], home, region.vehicle_capacity, route_cost, times=times
        )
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


class Build:
    """The round of the first routes, and of the lower bound."""

    share = 0.0

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        bound = bound_tasks(prepared, budget)
        count = region_count(prepared.region)

        def tasks() -> Iterator[Task]:
            yield from bound
            points = prepared.region.places.points[: prepared.region.size]
            for customers in split(points, count, np.random.default_rng(budget.seed)):
                yield _build_task(prepared.region, customers, state.depot_of)

        return "building the first routes", len(bound) + count, tasks()

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[Any]) -> State:
        state, regions = with_bound(prepared, state, results)
        return merged(prepared, replace(state, depot_of=None), regions)


def _build_task(region: Region, customers: Ints, depot_of: Ints | None) -> BuildRegion:
    if depot_of is None:
        return BuildRegion(
            region.take(customers, len(customers)).detached(), customers, np.broadcast_to(-1, len(customers))
        )
    # A depot at one of these customers gets a second node, which does no harm to the savings algorithm.
    depots, choice = np.unique(depot_of[customers], return_inverse=True)
    nodes = np.concatenate([customers, np.maximum(depots, 0)])
    return BuildRegion(
        region.take(nodes, len(customers)).detached(),
        nodes,
        np.where(depots[choice] < 0, -1, len(customers) + choice),
    )
