"""Service starts within a customer's window, and a route keeps its depot's hours and the longest duration."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.segments import Shifts, summarise, trip_lateness
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem, vehicles_of
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.rules.rule import Rule, Stretches
from depotwise_solver.tolerances import LOAD_TOLERANCE, TIME_TOLERANCE
from depotwise_solver.travel.places import Places


@stored("times")
@dataclass(frozen=True, eq=False)
class Times(Rule):
    """Both arrays hold segments (see `kernels.segments`)."""

    visits: Floats
    """By customer."""
    hours: Floats
    """By node, for a depot there."""
    max_duration: float

    @staticmethod
    def whole(problem: Problem, first_site: int, places: Places) -> "Times":
        customers, depots = problem.customers, problem.depots
        hours = np.zeros((first_site + len(depots), 4))
        hours[first_site:, 2], hours[first_site:, 3] = depots.opens, depots.closes
        visits = np.column_stack(
            [customers.service_time, np.zeros(len(customers)), customers.opens, customers.closes]
        )
        shorter_than_forbidden = (places.forbidden_time or math.inf) / 2
        return Times(visits, hours, float(min(problem.max_duration, shorter_than_forbidden)))

    @property
    def shifts(self) -> Shifts:
        return Shifts(self.hours, self.max_duration)

    @property
    def has_windows(self) -> bool:
        """Whether any customer has a latest start."""
        _, _, _, latest = self.visits.T
        return bool(np.isfinite(latest).any())

    def working_day(self, depot: int) -> float:
        """The most time that a route from this depot can spend."""
        service, _, opens, closes = self.visits.T
        span = closes.max() + service.max() - opens.min()
        return float(min(self.max_duration, span, np.ptp(self.hours[depot, 2:])))

    def take(self, nodes: Ints, size: int) -> "Times":
        return replace(self, visits=self.visits[nodes[:size]], hours=self.hours[nodes])

    def contract(self, stretches: Stretches) -> "Times":
        visits = stretch_segments(stretches.places, self.visits, stretches.customers)
        return replace(self, visits=visits, hours=self.hours[stretches.entries])

    def evaluate_routes(self, places: Places, routes: RouteSet) -> Evaluation:
        return Evaluation(lateness=float(self.lateness(places, routes).sum()))

    def lateness(self, places: Places, routes: RouteSet) -> Floats:
        """By how much each route misses its windows and its longest duration."""
        places = places.timed
        homes, late = places.take(routes.depots), np.empty(len(routes))
        out = homes.legs(places.take(routes.customers[routes.starts[:-1]]))
        back = places.take(routes.customers[routes.starts[1:] - 1]).legs(homes)
        shifts = Shifts(self.hours[routes.depots], self.max_duration)
        trip_lateness(shifts, out, stretch_segments(places, self.visits, routes), back, late)
        return late

    def can_serve(self, places: Places, customers: Ints, depots: Ints) -> Flags:
        """Whether a trip to the customer alone is on time. A forbidden leg may have a quick way round."""
        _, _, leaves, returns = np.moveaxis(self.hours[depots], -1, 0)
        legs = direct_legs(places.timed, customers, depots)
        return trip_is_on_time(self.visits[customers], legs, (leaves, returns), self.max_duration)


def direct_legs(places: Places, customers: Ints, depots: Ints) -> tuple[Floats, Floats]:
    """Out and back, with 0 for the time of a forbidden leg. The two arrays broadcast."""
    shape = np.broadcast_shapes(customers.shape, depots.shape)
    stops, homes = (places.take(np.broadcast_to(nodes, shape).ravel()) for nodes in (customers, depots))
    out = homes.legs(stops).reshape(shape)
    back = out if places.is_symmetric else stops.legs(homes).reshape(shape)
    if places.forbidden_time is not None:
        out, back = (np.where(legs == places.forbidden_time, 0, legs) for legs in (out, back))
    return out, back


def trip_is_on_time(
    visits: Floats, legs: Iterable[Floats], hours: tuple[Floats, Floats], longest: float
) -> Flags:
    (service, _, opens, closes), (out, back), (leaves, returns) = np.moveaxis(visits, -1, 0), legs, hours
    start = np.maximum(leaves + out, opens)
    late = np.maximum(start - closes, start + service + back - returns)
    return np.maximum(late, out + service + back - longest) <= TIME_TOLERANCE / 10


def stretch_segments(places: Places, visits: Floats, routes: RouteSet, pace: Floats | float = 1.0) -> Floats:
    """The segment of each route's customers, without its depot. `pace` multiplies the way to each stop."""
    stops = places.timed.take(routes.customers)
    legs = stops.take(np.arange(-1, len(stops) - 1)).legs(stops)
    segments = np.empty((len(routes), 4))
    summarise(visits[routes.customers], legs * pace, routes.starts, segments)
    return segments


def forbidden_time(problem: Problem, longest_leg: float) -> float:
    """Twice a time that no feasible route exceeds. A leg that takes this long is thereby ruled out."""
    customers, depots = problem.customers, problem.depots
    room = problem.vehicle_capacity * (1 + 2 * LOAD_TOLERANCE)
    most_stops = np.count_nonzero(np.sort(customers.demand).cumsum() <= room)
    table = vehicles_of(problem)
    legs = min((most_stops + 1) * table.max_trips.max(), 2 * len(customers))
    busy = legs * (
        longest_leg / table.speed_factor.min() + customers.service_time.max() + table.reload_time.max()
    )
    begun = max(customers.opens.max(), customers.release.max())
    longest = min(begun + busy, problem.max_duration, depots.closes.max())
    return 2 * (float(longest) + 1) * max(float(table.speed_factor.max()), 1)
