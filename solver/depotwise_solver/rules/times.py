"""Service starts within a customer's window, and a route keeps its depot's hours and the longest duration."""

import math
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.segments import Shifts, summarise, trip_lateness
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem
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
        visits = self._segments(stretches.places, stretches.customers)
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
        trip_lateness(shifts, out, self._segments(places, routes), back, late)
        return late

    def can_serve(self, places: Places, customers: Ints, depots: Ints) -> Flags:
        """Whether a trip to the customer alone is on time. A forbidden leg may have a quick way round."""
        timed, shape = places.timed, np.broadcast_shapes(customers.shape, depots.shape)
        stops, homes = (timed.take(np.broadcast_to(nodes, shape).ravel()) for nodes in (customers, depots))
        out = homes.legs(stops).reshape(shape)
        back = out if places.is_symmetric else stops.legs(homes).reshape(shape)
        if places.forbidden_time is not None:
            out, back = (np.where(legs == places.forbidden_time, 0, legs) for legs in (out, back))
        service, _, opens, closes = np.moveaxis(self.visits[customers], -1, 0)
        _, _, leaves, returns = np.moveaxis(self.hours[depots], -1, 0)
        start = np.maximum(leaves + out, opens)
        late = np.maximum(start - closes, start + service + back - returns)
        return np.maximum(late, out + service + back - self.max_duration) <= TIME_TOLERANCE / 10

    def _segments(self, places: Places, routes: RouteSet) -> Floats:
        """The segment of each route's customers, without its depot."""
        stops = places.timed.take(routes.customers)
        legs = stops.take(np.arange(-1, len(stops) - 1)).legs(stops)
        segments = np.empty((len(routes), 4))
        summarise(self.visits[routes.customers], legs, routes.starts, segments)
        return segments


def forbidden_time(problem: Problem, longest_leg: float) -> float:
    """Twice a time that no feasible route exceeds. A leg that takes this long is thereby ruled out."""
    customers, depots = problem.customers, problem.depots
    room = problem.vehicle_capacity * (1 + 2 * LOAD_TOLERANCE)
    most_stops = np.count_nonzero(np.sort(customers.demand).cumsum() <= room)
    busy = (most_stops + 1) * (longest_leg + customers.service_time.max())
    return 2 * (float(min(customers.opens.max() + busy, problem.max_duration, depots.closes.max())) + 1)
