"""Routes as three flat arrays, the form in which they are cut, merged and stored."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.packing import stored


@stored("route-set")
@dataclass(frozen=True, eq=False)
class RouteSet:
    """Route r leaves `depots[r]` and visits `customers[starts[r] : starts[r + 1]]`, by row numbers."""

    depots: Ints
    starts: Ints
    customers: Ints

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
        return RouteSet.from_sizes(
            np.concatenate([part.depots for part in parts]),
            np.concatenate([part.sizes for part in parts]),
            np.concatenate([part.customers for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.depots)

    def __iter__(self) -> Iterator[tuple[int, Ints]]:
        for depot, start, end in zip(self.depots.tolist(), self.starts, self.starts[1:], strict=False):
            yield depot, self.customers[start:end]

    @property
    def sizes(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    def take(self, routes: Ints) -> "RouteSet":
        """Return the given routes, in that order."""
        sizes = self.starts[routes + 1] - self.starts[routes]
        shift = np.repeat(self.starts[routes + 1] - np.cumsum(sizes), sizes)
        return RouteSet.from_sizes(self.depots[routes], sizes, self.customers[np.arange(len(shift)) + shift])

    def renumbered(self, depots: Ints, customers: Ints) -> "RouteSet":
        """Return the same routes with depot d called `depots[d]` and customer c called `customers[c]`."""
        return RouteSet.from_sizes(depots[self.depots], self.sizes, customers[self.customers])

    def depot_of(self) -> Ints:
        """Each customer's depot. The routes must visit customers 0 to n - 1."""
        depot_of = np.empty(len(self.customers), np.int32)
        depot_of[self.customers] = np.repeat(self.depots, self.sizes)
        return depot_of

    def totals(self, per_customer: Floats) -> Floats:
        """Sum a quantity over each route's customers. No route may be empty."""
        return np.add.reduceat(per_customer[self.customers], self.starts[:-1])
