"""Routes as three flat arrays, the form in which they are cut, merged and stored."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.packing import stored

UNSERVED = -1
"""The type of a route that nobody drives. Within a plan, each unserved customer has one, and is its depot."""
UNDECIDED = -2
"""The type of a route that has no vehicle yet."""


@stored("route-set")
@dataclass(frozen=True, eq=False)
class RouteSet:
    """Route r leaves `depots[r]` and visits `customers[starts[r] : starts[r + 1]]`, by row numbers."""

    depots: Ints
    starts: Ints
    customers: Ints
    types: Ints | None = None
    """By route, the row of its vehicle's type. Like `follows`, it is None without rules for fleets."""
    follows: Flags | None = None
    """By route, whether it is the next trip of the vehicle of the route before it."""

    @staticmethod
    def from_sizes(depots: Ints, sizes: Ints, customers: Ints) -> "RouteSet":
        starts = np.zeros(len(sizes) + 1, np.int32)
        np.cumsum(sizes, out=starts[1:])
        return RouteSet(np.asarray(depots, np.int32), starts, np.asarray(customers, np.int32))

    @staticmethod
    def from_lists(routes: Iterable[tuple[int, Sequence[int] | Ints]]) -> "RouteSet":
        """Build from (depot, customers) pairs."""
        pairs = list(routes)
        return RouteSet.from_sizes(
            np.array([depot for depot, _ in pairs], np.int32),
            np.array([len(visits) for _, visits in pairs], np.int32),
            np.concatenate([np.empty(0, np.int32), *(visits for _, visits in pairs)]),
        )

    @staticmethod
    def join(parts: Sequence["RouteSet"]) -> "RouteSet":
        joined = RouteSet.from_sizes(
            np.concatenate([part.depots for part in parts]),
            np.concatenate([part.sizes for part in parts]),
            np.concatenate([part.customers for part in parts]),
        )
        if all(part.types is None for part in parts):
            return joined
        types, follows = map(np.concatenate, zip(*(part.vehicles for part in parts), strict=True))
        return replace(joined, types=types, follows=follows)

    @staticmethod
    def unserved(customers: Ints) -> "RouteSet":
        routes = RouteSet.from_sizes(customers, np.ones(len(customers), np.int32), customers)
        return routes.driven_by(np.full(len(customers), UNSERVED), np.zeros(len(customers), np.bool_))

    def __len__(self) -> int:
        return len(self.depots)

    def __iter__(self) -> Iterator[tuple[int, Ints]]:
        for depot, start, end in zip(self.depots.tolist(), self.starts, self.starts[1:], strict=False):
            yield depot, self.customers[start:end]

    @property
    def sizes(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    @property
    def vehicles(self) -> tuple[Ints, Flags]:
        """`types` and `follows`. Without them, each route has an undecided vehicle of its own."""
        if self.types is None or self.follows is None:
            return np.full(len(self), UNDECIDED, np.int32), np.zeros(len(self), np.bool_)
        return self.types, self.follows

    @property
    def firsts(self) -> Ints:
        """The first route of each day. A day is all the trips of one vehicle."""
        return np.arange(len(self)) if self.follows is None else np.flatnonzero(~self.follows)

    @property
    def days(self) -> "RouteSet":
        """The same routes, with each day's trips joined into one."""
        if self.follows is None or not self.follows.any():
            return self
        firsts = self.firsts
        days = RouteSet(self.depots[firsts], self.starts[np.append(firsts, len(self))], self.customers)
        return days.driven_by(self.vehicles[0][firsts], self.follows[firsts])

    @property
    def homes(self) -> Ints:
        """The depot of each vehicle in use."""
        if self.types is None:
            return self.depots
        return self.depots[(self.types != UNSERVED) & ~self.vehicles[1]]

    @property
    def served(self) -> "RouteSet":
        """The routes that are driven."""
        return self if self.types is None else self.take(np.flatnonzero(self.types != UNSERVED))

    def driven_by(self, types: Ints, follows: Flags) -> "RouteSet":
        return replace(self, types=np.asarray(types, np.int32), follows=np.asarray(follows, np.bool_))

    def like(self, other: "RouteSet") -> "RouteSet":
        """These routes, with the vehicles of as many others."""
        return self if other.types is None else self.driven_by(*other.vehicles)

    def trips_of(self, days: Ints) -> Ints:
        """The routes of these days, in order."""
        if self.follows is None:
            return days
        bounds = np.append(self.firsts, len(self))
        return _ranges(bounds[days + 1], bounds[days + 1] - bounds[days])

    def with_other_trips(self, routes: Ints) -> Ints:
        """These routes, and the others of their vehicles."""
        if self.follows is None:
            return routes
        return self.trips_of(np.unique((np.cumsum(~self.follows) - 1)[routes]))

    def take(self, routes: Ints) -> "RouteSet":
        """Return the given routes, in that order. A trip stays one of a day only behind the one before it."""
        sizes = self.starts[routes + 1] - self.starts[routes]
        visits = self.customers[_ranges(self.starts[routes + 1], sizes)]
        taken = RouteSet.from_sizes(self.depots[routes], sizes, visits)
        if self.types is None:
            return taken
        types, follows = self.vehicles
        return taken.driven_by(types[routes], follows[routes] & (np.diff(routes, prepend=-2) == 1))

    def renumbered(self, depots: Ints, customers: Ints) -> "RouteSet":
        """Return the same routes with depot d called `depots[d]` and customer c called `customers[c]`."""
        return RouteSet.from_sizes(depots[self.depots], self.sizes, customers[self.customers]).like(self)

    def depot_of(self) -> Ints:
        """Each customer's depot. The routes must visit customers 0 to n - 1."""
        depot_of = np.empty(len(self.customers), np.int32)
        depot_of[self.customers] = np.repeat(self.depots, self.sizes)
        return depot_of

    def totals(self, per_customer: Floats) -> Floats:
        """Sum a quantity over each route's customers. No route may be empty."""
        return np.add.reduceat(per_customer[self.customers], self.starts[:-1])


def _ranges(ends: Ints, sizes: Ints) -> Ints:
    """The ranges of these sizes before these ends, one after another."""
    shift = np.repeat(ends - np.cumsum(sizes), sizes)
    return np.arange(len(shift)) + shift
