"""Takes up the routes that a job is to start from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.auto.first_days import with_vehicles
from depotwise_solver.auto.first_routes import Build, first_routes, typical_routes
from depotwise_solver.auto.improvement.regions import (
    Improve,
    ImproveRegion,
    RegionRoutes,
    merged,
    region_count,
)
from depotwise_solver.auto.location.clustering import clustered_depots
from depotwise_solver.auto.location.covering import for_clustering
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Stage, State
from depotwise_solver.figures import counted
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.start import Start
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.cutting import Cutter, Part
from depotwise_solver.regions.region import Region, first_site_node
from depotwise_solver.search.cooling import Cooling
from depotwise_solver.tolerances import LOAD_TOLERANCE

_POLISH_SHARE = 0.06
_POLISH = Cooling(0.15, 0.05)


def with_start(stages: list[Stage], start: Start) -> list[Stage]:
    """The usual stages still choose depots of their own, in case that the start's are poor.

    Both sets of routes get the same brief polish, and the search goes on from the better.
    """
    resumed: list[Stage] = [Repair(start), Polish("polishing the start")]
    for stage in stages:
        resumed += [stage, Polish("polishing the first routes")] if isinstance(stage, Build) else [stage]
    return resumed


@stored("auto.repair-region")
@dataclass(frozen=True, eq=False)
class RepairRegion:
    """Routes the loose customers anew, with those of each route that is overloaded or late."""

    part: Part
    loose: Flags

    def run(self, context: Context) -> tuple[RegionRoutes, int]:
        """Return the routes, and how many of the start's were broken; with a mixed fleet, how many stops."""
        region, routes = self.part.region, self.part.routes
        is_loose = self.loose[routes.customers[routes.starts[:-1]]]
        if region.mixed:
            given, moved = with_vehicles(region, routes.take(np.flatnonzero(~is_loose)))
            routes = with_vehicles(region, RouteSet.join([given, _anew(region, routes, is_loose)]))[0]
            return RegionRoutes.of(region, routes, self.part.nodes), moved
        broken = routes.totals(region.demand) > region.vehicle_capacity * (1 + LOAD_TOLERANCE)
        if region.times is not None:
            broken |= region.times.lateness(region.places, routes) > 0
        kept = routes.take(np.flatnonzero(~broken & ~is_loose))
        routes = RouteSet.join([kept, _anew(region, routes, broken | is_loose)])
        return RegionRoutes.of(region, routes, self.part.nodes), int((broken & ~is_loose).sum())


def _anew(region: Region, routes: RouteSet, is_redone: Flags) -> RouteSet:
    """Other routes for the customers of some, from the same depots."""
    redone = routes.take(np.flatnonzero(is_redone))
    if len(redone) == 0:
        return redone
    nodes = np.concatenate([redone.customers, np.arange(len(region.places))])
    depot_of = len(redone.customers) + np.repeat(redone.depots, redone.sizes)
    build = typical_routes if region.mixed else first_routes
    return build(region.take(nodes, len(depot_of)), depot_of).renumbered(nodes, nodes)


@dataclass(frozen=True)
class Repair:
    """Makes routes for all customers of a start. Overloaded depots and fleets are left to the search."""

    start: Start
    share: float = 0.0

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        region, given = prepared.region, self._at_usable_depots(prepared)
        given = _without_barred(region, given)
        loose = np.bincount(given.customers, minlength=region.size) == 0
        unserved = np.flatnonzero(loose & _may_stay_unserved(region))
        loose[unserved] = False
        added = np.flatnonzero(loose)
        singles = RouteSet.from_sizes(np.full(len(added), -1), np.ones(len(added), np.int32), added)
        routes = _attached(region, RouteSet.join([given, singles]), _depots(prepared, given))
        routes = RouteSet.join([routes, RouteSet.unserved(unserved)]) if region.mixed else routes
        count = min(region_count(region), len(routes.firsts))
        parts = Cutter(region, routes).disjoint(count, np.random.default_rng(budget.seed))
        tasks = (RepairRegion(part, loose[part.nodes[: part.region.size]]) for part in parts)
        return "repairing the start", count, tasks

    def merge(
        self, prepared: PreparedProblem, state: State, results: Sequence[tuple[RegionRoutes, int]]
    ) -> State:
        state = merged(prepared, state, [routes for routes, _ in results])
        given, routing, notes = self._at_usable_depots(prepared), state.standings[0], self.start.notes
        if moved := int((given.depots < 0).sum() - (self.start.routes.depots < 0).sum()):
            notes += (f"The start has {counted(moved, 'route')} from depots that the limits rule out.",)
        if broken := sum(count for _, count in results):
            what = (
                f"{counted(broken, 'stop')} on routes" if prepared.region.mixed else counted(broken, "route")
            )
            notes += (f"The start has {what} that had to be rebuilt to keep the limits.",)
        if barred := len(given.customers) - len(_without_barred(prepared.region, given).customers):
            notes += (f"The start has {counted(barred, 'stop')} that their depots may not serve.",)
        is_due = np.delete(~_may_stay_unserved(prepared.region), given.customers)
        is_whole = not (is_due.any() or barred or broken) and given.depots.min() >= 0
        return replace(state, notes=notes, start_cost=routing.cost if is_whole and routing.feasible else None)

    def _at_usable_depots(self, prepared: PreparedProblem) -> RouteSet:
        """The routes with depots as nodes; -1 for one that can send none, and the least busy of too many."""
        region, routes = prepared.region, self.start.routes
        known, nodes = routes.depots >= 0, routes.depots + first_site_node(prepared.problem)
        stops = np.bincount(nodes[known], routes.sizes[known], len(region.places))
        usable = (stops > 0) & (region.fleet.vehicles > 0) & np.isfinite(region.depots.opening_cost)
        opened = np.flatnonzero(usable & ~region.depots.open_anyway)
        busiest_first = opened[np.argsort(-stops[opened], kind="stable")]
        usable[opened] = False
        usable[region.depots.first_of_groups(busiest_first)[: region.depots.cap]] = True
        return replace(routes, depots=np.where(known & usable[nodes], nodes, -1))


def _may_stay_unserved(region: Region) -> Flags:
    return region.mixed.orders.due == 0 if region.mixed else np.zeros(region.size, np.bool_)


def _without_barred(region: Region, routes: RouteSet) -> RouteSet:
    """Leave out the customers whose depot may not serve them."""
    if region.access is None:
        return routes
    homes = routes.depots.repeat(routes.sizes)
    is_kept = (homes < 0) | region.access.can_serve(region.places, routes.customers, homes)
    sizes = np.add.reduceat(is_kept, routes.starts[:-1], dtype=np.int32)
    shorter = RouteSet.from_sizes(routes.depots, sizes, routes.customers[is_kept]).like(routes)
    return shorter.take(np.flatnonzero(sizes))


def _depots(prepared: PreparedProblem, routes: RouteSet) -> Ints:
    """Those in use or open anyway. Where they may stand anywhere, others take the place of the lost ones."""
    region = prepared.region
    depots = np.union1d(
        routes.depots[routes.depots >= 0],
        np.flatnonzero(region.depots.open_anyway & (region.fleet.vehicles > 0)),
    )
    orphans = routes.take(np.flatnonzero(routes.depots < 0)).customers
    if prepared.depots_anywhere and len(orphans) and len(depots) < region.depots.cap:
        theirs = region.take(orphans, len(orphans)).with_cap(region.depots.cap - len(depots))
        return np.union1d(depots, orphans[clustered_depots(for_clustering(theirs))])
    return depots if len(depots) else _central_site(region)


def _attached(region: Region, routes: RouteSet, depots: Ints) -> RouteSet:
    """Give each route without a depot the one that is nearest to its two ends."""
    points, visits = region.places.points, routes.customers
    ends = (points[visits[routes.starts[:-1]]] + points[visits[routes.starts[1:] - 1]]) / 2
    nearest = depots[KDTree(points[depots]).query(ends)[1]]
    if region.access is not None:
        rows = np.flatnonzero((routes.depots < 0) & (routes.sizes == 1))
        nearest[rows] = _nearest_allowed(region, visits[routes.starts[rows]], depots, nearest[rows])
    nearest = np.repeat(nearest[routes.firsts], np.diff(routes.firsts, append=len(routes)))
    return replace(routes, depots=np.where(routes.depots < 0, nearest, routes.depots).astype(np.int32))


def _nearest_allowed(region: Region, customers: Ints, depots: Ints, nearest: Ints) -> Ints:
    """A customer that none of the depots may serve stays with the nearest."""
    nearest, points = nearest.copy(), region.places.points
    rows = np.flatnonzero(~region.can_serve(customers, nearest))
    least = np.full(len(rows), np.inf)
    for depot in depots[:, None]:
        distance = np.linalg.norm(points[customers[rows]] - points[depot], axis=1)
        is_better = (distance < least) & region.can_serve(customers[rows], depot)
        nearest[rows[is_better]], least[is_better] = depot, distance[is_better]
    return nearest


def _central_site(region: Region) -> Ints:
    sites, points = region.sites[region.fleet.vehicles[region.sites] > 0], region.places.points
    offsets = points[sites] - points[: region.size].mean(axis=0)
    return sites[np.square(offsets).sum(axis=1).argmin(keepdims=True)]


@dataclass(frozen=True)
class Polish:
    """One cool round on the newest routes. The next stage begins from the leader."""

    phase: str
    share: float = _POLISH_SHARE

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        _, count, tasks = Improve(self.share, 0, 1).tasks(prepared, state, budget)
        return self.phase, count, (replace(cast(ImproveRegion, task), cooling=_POLISH) for task in tasks)

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[RegionRoutes]) -> State:
        return replace(merged(prepared, state, results), current=None)
