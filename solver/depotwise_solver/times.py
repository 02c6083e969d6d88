"""The windows, service times and opening hours of a region."""

from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.segments import summarise, trip_lateness
from depotwise_solver.packing import stored
from depotwise_solver.places import Places
from depotwise_solver.problem import Problem
from depotwise_solver.route_set import RouteSet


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
    def whole(problem: Problem, first_site: int) -> "Times":
        customers, depots = problem.customers, problem.depots
        hours = np.zeros((first_site + len(depots), 4))
        hours[first_site:, 2], hours[first_site:, 3] = depots.opens, depots.closes
        visits = np.column_stack(
            [customers.service_time, np.zeros(len(customers)), customers.opens, customers.closes]
        )
        return Times(visits, hours, float(problem.max_duration))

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
