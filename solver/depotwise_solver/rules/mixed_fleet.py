"""Vehicles of several types run days of several trips, and customers may stay unserved.

The search hands on only days that keep their vehicle's limits, and leaves out the customers of any other. So
this rule evaluates what days cost, who is unserved, and whether there are enough vehicles.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.segments import summarise
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem, vehicles_of
from depotwise_solver.model.route_set import UNSERVED, RouteSet
from depotwise_solver.model.shapes import is_searched_with_times
from depotwise_solver.model.vehicles import ANY_DEPOT
from depotwise_solver.packing import stored
from depotwise_solver.rules.orders import Orders
from depotwise_solver.rules.rule import SEARCH_TOLERANCE, DepotUse, Rule, Sharing, Stretches, by_node, dealt
from depotwise_solver.rules.times import Times, direct_legs, stretch_segments, trip_is_on_time
from depotwise_solver.rules.vehicle_types import VehicleTypes, skill_sets
from depotwise_solver.tolerances import RADIUS_TOLERANCE
from depotwise_solver.travel.places import Places

_KEENNESS = 0.6


@stored("rule.mixed-fleet")
@dataclass(frozen=True, eq=False)
class MixedFleet(Rule):
    """Beside it, a region's loads, times and fleet describe only the `typical` type."""

    types: VehicleTypes
    count: Floats
    """By type."""
    typical: int
    orders: Orders
    site_rows: Ints
    """By node, its row among the problem's sites, or -2."""
    trip_cost: float
    allows_unserved: bool
    times: Times | None
    paced_visits: Floats | None = None
    """After a contraction, `times.visits` for each of the types' paces, in rising order."""

    @staticmethod
    def whole(problem: Problem, typical: int, rate: float, first_site: int, places: Places) -> "MixedFleet":
        """`rate` is the places' cost of a unit of distance."""
        table, is_timed = vehicles_of(problem), is_searched_with_times(problem)
        longest_day = (places.forbidden_time or math.inf) / 2 / max(table.speed_factor.max(), 1)
        return MixedFleet(
            types=VehicleTypes.of(problem, rate, longest_day),
            count=np.array(table.count),
            typical=typical,
            orders=Orders.whole(problem, skill_sets(problem)),
            site_rows=by_node(np.arange(len(problem.depots), dtype=np.int32), first_site, -2),
            trip_cost=problem.route_cost * problem.periods,
            allows_unserved=bool(problem.allow_unserved),
            times=Times.whole(problem, first_site, places) if is_timed else None,
        )

    def take(self, nodes: Ints, size: int) -> "MixedFleet":
        orders, times = self.orders.take(nodes, size), self.times and self.times.take(nodes, size)
        return replace(self, orders=orders, times=times, site_rows=self.site_rows[nodes])

    def contract(self, stretches: Stretches) -> "MixedFleet":
        short = replace(super().contract(stretches), orders=self.orders.contract(stretches))
        if self.times is None:
            return short
        runs, paces = stretches.customers, np.unique(self.types.pace)
        visits = [stretch_segments(stretches.places, self.times.visits, runs, pace) for pace in paces]
        return replace(short, paced_visits=np.array(visits))

    def share(self, sharing: Sharing) -> "MixedFleet":
        """A part keeps its vehicles. Spare ones go by its share of their depot's, or of all days."""
        rows = np.flatnonzero(np.isfinite(self.count))
        spare, count = self.count[rows] - sharing.all_types[rows], self.count.copy()
        if not sharing.is_alone:
            is_home = self.types.home[rows, None] == self.site_rows[sharing.shared]
            at_home = sharing.earlier_routes, sharing.own_routes, sharing.all_routes
            earlier, own, whole = (
                np.where(self.types.home[rows] == ANY_DEPOT, days, is_home @ routes[sharing.shared])
                for days, routes in zip(sharing.days, at_home, strict=True)
            )
            spare = np.where(whole > 0, dealt(spare, earlier, own, np.maximum(whole, 1)), spare)
        count[rows] = np.maximum(sharing.own_types[rows] + spare, 0)
        return replace(self, count=count)

    def evaluate_routes(self, places: Places, routes: RouteSet) -> Evaluation:
        sums: dict[str, Any] = {
            name: float(np.sum(each)) for name, each in vars(self.by_day(places, routes)).items()
        }
        if not self.allows_unserved:
            sums["barred_visits"], sums["left_out"] = sums["left_out"], 0.0
        return Evaluation(**sums)

    def by_day(self, places: Places, routes: RouteSet) -> Evaluation:
        days, types, firsts = routes.days, self.types, routes.firsts
        rows = days.vehicles[0]
        is_driven, lengths = rows != UNSERVED, np.add.reduceat(places.route_lengths(routes), firsts)
        durations = self._durations(places, routes, self.times) if self.times and types.time_rate.any() else 0
        return replace(
            self.orders.by_day(days),
            route_cost=is_driven * self.trip_cost * np.diff(firsts, append=len(routes)),
            travel_cost=is_driven * types.rate[rows] * lengths,
            vehicle_cost=is_driven * types.fixed_cost[rows],
            time_cost=is_driven * types.time_rate[rows] * durations,
        )

    def _durations(self, places: Places, routes: RouteSet, times: Times) -> Floats:
        """By day. Each trip is three segments: its departure, its customers, and its return."""
        (rows, follows), types, timed = routes.vehicles, self.types, places.timed
        pace, homes, is_last = types.pace[rows], timed.take(routes.depots), np.append(~follows[1:], True)
        _, _, opens, closes = times.hours[routes.depots].T
        opens, closes = np.maximum(opens, types.opens[rows]), np.minimum(closes, types.closes[rows])
        release = np.maximum.reduceat(self.orders.release[routes.customers], routes.starts[:-1])
        segments, legs = np.zeros((len(routes), 3, 4)), np.zeros((len(routes), 3))
        segments[:, 0, 2], segments[:, 0, 3] = np.maximum(opens, release), np.inf
        segments[:, 1] = stretch_segments(places, times.visits, routes, np.repeat(pace, routes.sizes))
        segments[:, 2, 3] = np.where(is_last, closes, np.inf)
        legs[:, 0] = types.reload_time[rows]
        legs[:, 1] = pace * homes.legs(timed.take(routes.customers[routes.starts[:-1]]))
        legs[:, 2] = pace * timed.take(routes.customers[routes.starts[1:] - 1]).legs(homes)
        days, starts = np.empty((len(routes.firsts), 4)), 3 * np.append(routes.firsts, len(routes))
        summarise(segments.reshape(-1, 4), legs.ravel(), starts.astype(np.int32), days)
        return days[:, 0]

    def evaluate_depots(self, use: DepotUse) -> Evaluation:
        used = np.bincount(use.types, minlength=len(self.count))
        return Evaluation(surplus_routes=float(np.maximum(used - self.count, 0).sum()))

    def can_serve(self, places: Places, customers: Ints, depots: Ints) -> Flags:
        """Whether some type of the depot can serve the customer on a trip of its own."""
        types, orders, (firsts, kind) = self.types, self.orders, self.types.alike()
        allowed = np.zeros(np.broadcast_shapes(customers.shape, depots.shape), np.bool_)
        lengths = (
            np.add(*direct_legs(places, customers, depots)) if np.isfinite(types.max_length).any() else 0
        )
        legs = direct_legs(places.timed, customers, depots) if self.times else None
        for number, row in enumerate(firsts.tolist()):
            homes = types.home[(kind == number) & (self.count > 0)]
            room = types.capacities[row] * (1 + SEARCH_TOLERANCE)
            fits = (orders.loads[customers] <= room).all(axis=-1) & (orders.peak[customers] <= room[0])
            fits = fits & ~orders.lacks_skills[customers, types.skill_set[row]]
            fits = fits & (np.isin(self.site_rows[depots], homes) | (ANY_DEPOT in homes))
            fits = fits & (lengths <= types.max_length[row] * (1 + RADIUS_TOLERANCE / 2))
            if self.times and legs:
                _, _, opens, closes = np.moveaxis(self.times.hours[depots], -1, 0)
                leaves = np.maximum(np.maximum(opens, types.opens[row]), orders.release[customers])
                hours, ways = (
                    (leaves, np.minimum(closes, types.closes[row])),
                    types.pace[row] * np.array(legs),
                )
                fits = fits & trip_is_on_time(
                    self.times.visits[customers], ways, hours, types.max_duration[row]
                )
            allowed |= fits
        return allowed

    @property
    def limits_reach(self) -> bool:
        return bool(np.isfinite(self.types.max_length).any() or (self.types.home != ANY_DEPOT).any())

    def carried(self, vehicles: Floats) -> Floats:
        """By node, the most demand that its vehicles carry, if it may send so many."""
        types, size = self.types, len(self.orders.due)
        each = types.capacities[:, 0] * np.minimum(types.max_trips, size)
        by_type, is_free = np.minimum(self.count, size) * each, types.home == ANY_DEPOT
        by_site = np.bincount(types.home[~is_free], by_type[~is_free], self.site_rows.max() + 3)
        return np.minimum(
            by_site[self.site_rows] + by_type[is_free].sum(), np.minimum(vehicles, size) * each.max()
        )

    def guided(self, weight: float) -> "MixedFleet":
        """The same with other costs, which lead an early search to gains that no single step shows.

        Skip costs count more, since a route that is dropped while it is still poor seldom comes back. And the
        time of a vehicle that reloads costs a share of the vehicle, so that days leave room for more trips.
        """
        types, orders = (
            self.types,
            replace(self.orders, skip_cost=(1 + _KEENNESS * weight) * self.orders.skip_cost),
        )
        if self.times and 0 < (day := self.times.working_day(int(self.site_rows.argmax()))) < math.inf:
            shares = (types.max_trips > 1) * types.fixed_cost / np.minimum(types.max_duration, day)
            types = replace(types, time_rate=types.time_rate + min(weight, 1) * shares)
        return replace(self, types=types, orders=orders)

    def typical_demand(self) -> Floats:
        """By customer, the demand that would fill as much of the typical vehicle as its fullest load does."""
        capacities, orders = self.types.capacities[self.typical], self.orders
        shares = (orders.loads / np.maximum(capacities, 1e-100)).max(axis=1)
        shares = np.maximum(
            shares, np.maximum(orders.peak / capacities[0], 1 / self.types.max_stops[self.typical])
        )
        return np.minimum(shares, 1) * capacities[0]
