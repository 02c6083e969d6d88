"""The windows, service times and opening hours of a region."""

import math
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.segments import summarise, trip_lateness
from depotwise_solver.model.problem import TIME_TOLERANCE, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.travel.places import Places


@stored("times")
@dataclass(frozen=True, eq=False)
class Times:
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
    def has_windows(self) -> bool:
        """Whether any customer has a latest start."""
        _, _, _, latest = self.visits.T
        return bool(np.isfinite(latest).any())

    def take(self, nodes: Ints, size: int) -> "Times":
        return replace(self, visits=self.visits[nodes[:size]], hours=self.hours[nodes])

    def stretches(self, places: Places, routes: RouteSet) -> Floats:
        """The segment of each route's customers, without its depot."""
        stops = places.timed.take(routes.customers)
        legs = stops.take(np.arange(-1, len(stops) - 1)).legs(stops)
        stretches = np.empty((len(routes), 4))
        summarise(self.visits[routes.customers], legs, routes.starts, stretches)
        return stretches

    def lateness(self, places: Places, routes: RouteSet) -> Floats:
        """By how much each route misses its windows and its longest duration."""
        places = places.timed
        homes, late = places.take(routes.depots), np.empty(len(routes))
        out = homes.legs(places.take(routes.customers[routes.starts[:-1]]))
        back = places.take(routes.customers[routes.starts[1:] - 1]).legs(homes)
        trip_lateness(
            self.hours[routes.depots], out, self.stretches(places, routes), back, self.max_duration, late
        )
        return late

    def can_serve(self, places: Places, customers: Ints, depots: Ints) -> Flags:
        """Whether a trip from each depot to each customer alone is on time. The two arrays broadcast.

        A forbidden leg is taken to have a way round that is quick enough.
        """
        timed, shape = places.timed, np.broadcast_shapes(customers.shape, depots.shape)
        stops, homes = (timed.take(np.broadcast_to(nodes, shape).ravel()) for nodes in (customers, depots))
        out = homes.legs(stops).reshape(shape)
        back = out if places.table is None else stops.legs(homes).reshape(shape)
        if places.forbidden_time is not None:
            out, back = (np.where(legs == places.forbidden_time, 0, legs) for legs in (out, back))
        service, _, opens, closes = np.moveaxis(self.visits[customers], -1, 0)
        _, _, leaves, returns = np.moveaxis(self.hours[depots], -1, 0)
        start = np.maximum(leaves + out, opens)
        late = np.maximum(start - closes, start + service + back - returns)
        return np.maximum(late, out + service + back - self.max_duration) <= TIME_TOLERANCE / 10
