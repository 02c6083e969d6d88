"""Recombines routes of different solutions, as a set-partitioning problem solved by HiGHS."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.stage import Routing
from depotwise_solver.model.route_set import UNSERVED, RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE

_POOL_SIZE = 10_000
_COLUMNS = 1000
_MOST_SECONDS = 10.0
"""HiGHS does not look up while it runs, so a cancelled job may hold its worker this long."""
_ITERATIONS_PER_NODE = 5000


def distinct_routes(region: Region, solutions: Sequence[RouteSet]) -> RouteSet:
    """The cheapest day for each depot, type and set of customers. If they are too many, the earliest stay."""
    routes = RouteSet.join(solutions)
    marks = np.random.default_rng(0).integers(0, 2**63, (2, len(region.places)), np.uint64)
    days = routes.days
    keys = np.add.reduceat(marks[0, days.customers], days.starts[:-1]) + marks[1, days.depots]
    if region.mixed:
        keys += (days.vehicles[0] + 2).astype(np.uint64)
    order = np.argsort(
        _day_costs(region, routes) if region.mixed else region.places.route_lengths(routes), kind="stable"
    )
    return routes.take(
        routes.trips_of(np.sort(order[np.unique(keys[order], return_index=True)[1]])[:_POOL_SIZE])
    )


def _day_costs(region: Region, routes: RouteSet) -> Floats:
    days = routes.days
    if region.mixed:
        costs = region.mixed.by_day(region.places, routes).cost
    else:
        costs = region.places.route_lengths(routes) + region.fleet.route_cost
    if region.unit_costs is not None:
        costs += region.unit_costs.rates(days.depots) * days.totals(region.demand) * (days.types != UNSERVED)
    return costs


@stored("auto.recombine")
@dataclass(frozen=True, eq=False)
class Recombine:
    """Finds the cheapest routes of the pool, from the leader's depots, that serve each customer once.

    A column of the model is a vehicle's whole day, or an unserved customer.
    """

    region: Region
    pool: RouteSet
    leader: Routing
    budget: Budget

    def run(self, context: Context) -> Routing:
        days, is_unserved = self.pool.days, self.pool.days.types == UNSERVED
        is_usable = np.isin(days.depots, self.leader.option)
        if (access := self.region.access) is not None:
            allowed = access.can_serve(self.region.places, days.customers, days.depots.repeat(days.sizes))
            is_usable &= np.logical_and.reduceat(allowed, days.starts[:-1])
        routes = RouteSet.join(
            [self.leader.routes, self.pool.take(self.pool.trips_of(np.flatnonzero(is_usable | is_unserved)))]
        )
        end = time.monotonic() + self._seconds(context)
        promising = self._promising(routes, end, context)
        if promising is None:
            return self.leader
        routes = routes.take(routes.trips_of(promising))
        model = self._model(routes, end, context)
        columns = np.arange(len(promising), dtype=np.int32)
        model.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        model.setSolution(len(columns), columns, (columns < len(self.leader.routes.firsts)).astype(float))
        if self.budget.iterations is not None:
            model.setOptionValue("mip_max_nodes", 1 + self.budget.iterations // _ITERATIONS_PER_NODE)
        model.run()
        context.seconds_left()
        chosen = routes.take(routes.trips_of(np.flatnonzero(np.array(model.getSolution().col_value) > 0.5)))
        if not np.array_equal(np.sort(chosen.customers), np.arange(self.region.size)):
            return self.leader
        return min(self.leader, Routing.of(self.region, chosen), key=lambda routing: routing.rank)

    def _seconds(self, context: Context) -> float:
        """Under an effort, a count of nodes ends the search instead, so that the result cannot vary."""
        seconds = self.budget.time_share * context.seconds_left()
        return min(seconds, _MOST_SECONDS) if self.budget.iterations is None else seconds

    def _promising(self, routes: RouteSet, end: float, context: Context) -> Ints | None:
        """The leader's routes, and those of the lowest reduced cost in the linear relaxation."""
        model = self._model(routes, end, context)
        model.run()
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        reduced = np.array(model.getSolution().col_dual)
        own = len(self.leader.routes.firsts)
        gap = self._costs(self.leader.routes).sum() - model.getObjectiveValue()
        order = np.argsort(reduced[own:], kind="stable")[:_COLUMNS] + own
        return np.concatenate([np.arange(own), order[reduced[order] < gap]])

    def _costs(self, routes: RouteSet) -> Floats:
        """In thousandths of the leader's cost, which suits HiGHS's tolerances whatever the units."""
        return _day_costs(self.region, routes) * (1000 / (self.leader.cost or 1))

    def _fleet_rows(self, days: RouteSet) -> tuple[Floats, Floats, Floats]:
        """Rows with their bounds: the fewest routes, or else each type's count and who is left out."""
        region, types = self.region, days.vehicles[0]
        if (mixed := region.mixed) is None:
            fewest = np.ceil(region.demand.sum() / region.vehicle_capacity / (1 + 2 * SEARCH_TOLERANCE))
            return np.ones((1, len(days))), np.array([fewest]), np.array([np.inf])
        left_out, by_leader = (mixed.orders.by_day(each).left_out for each in (days, self.leader.routes.days))
        rows = np.vstack([types == np.arange(len(mixed.count))[:, None], left_out])
        return rows, np.zeros(len(rows)), np.append(mixed.count, np.sum(by_leader))

    def _model(self, routes: RouteSet, end: float, context: Context) -> Any:
        region, depots, costs, routes = self.region, self.leader.option, self._costs(routes), routes.days
        count = len(routes)
        visits = sparse.csc_array(
            (np.ones(len(routes.customers)), routes.customers, routes.starts), (region.size, count)
        )
        loads = routes.totals(region.demand) / region.vehicle_capacity
        homes = ((routes.depots == depots[:, None]) & (routes.types != UNSERVED)).astype(float)
        of_fleet, least, most = self._fleet_rows(routes)
        matrix = sparse.vstack(
            [visits, sparse.csc_array(homes * loads), sparse.csc_array(homes), sparse.csc_array(of_fleet)],
            format="csc",
        )
        least_loads = region.minimums.load[depots] if region.minimums else np.zeros(len(depots))
        # Under the rules for sites, a depot that loses its last route may break one, or cost more.
        least_routes = np.full(len(depots), float(region.has_site_rules))
        lower = np.concatenate(
            [np.ones(region.size), least_loads / region.vehicle_capacity, least_routes, least]
        )
        upper = np.concatenate(
            [
                np.ones(region.size),
                region.depots.capacity[depots] / region.vehicle_capacity,
                region.fleet.vehicles[depots],
                most,
            ]
        )

        model = highspy.Highs()
        model.silent()
        for option, value in {
            "threads": 1,
            "mip_rel_gap": 1e-6,
            "time_limit": max(end - time.monotonic(), 0.0),
        }.items():
            model.setOptionValue(option, value)
        model.addRows(len(lower), lower, upper, 0, [], [], [])
        model.addCols(
            count,
            costs,
            np.zeros(count),
            np.ones(count),
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )
        return model
