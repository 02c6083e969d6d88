"""The large variant's options: depots in a grid pattern (the paper's section 3.2 and Algorithm 1)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.packing import stored
from depotwise_solver.published.iterative_filtering.placed_problem import PlacedProblem
from depotwise_solver.published.shared.greedy_sites import greedy_sites
from depotwise_solver.travel.problems import places_at

_SAMPLE = 1000


@stored("filtering.grid-options")
@dataclass(frozen=True)
class GridOptions:
    """One option for each grid of up to `most_points` points."""

    most_points: int
    extra_depots: int = 0
    """Opened beyond what the demand needs, where the customers could not be packed without them."""
    first_points: int = 0
    """The grid to begin with, in case there is time for few. Smaller ones come last."""

    def count(self, placed: PlacedProblem) -> int:
        return len(self._grid_sizes(placed))

    def share(self, placed: PlacedProblem, first: int, stride: int) -> Iterator[Ints | None]:
        """Yield every `stride`-th option; None for one that lacks capacity."""
        sizes = self._grid_sizes(placed)
        start = min(self.first_points, sizes.stop - 1)
        for points in sorted(sizes, key=lambda size: size < start)[first::stride]:
            option = _GridOption(placed)
            if points:
                option.open_on_grid(points)
            while not placed.has_capacity(option.depots) and option.relieve_fullest_depot():
                pass
            for _ in range(self.extra_depots):
                option.relieve_fullest_depot()
            yield option.depots if placed.has_capacity(option.depots) else None

    def _grid_sizes(self, placed: PlacedProblem) -> range:
        capped = placed.most_new_depots < len(placed.candidates)
        most = placed.most_new_depots + len(placed.already_open) if capped else self.most_points
        return range(0 if len(placed.already_open) else 1, min(most, self.most_points) + 1)


def likely_depots(placed: PlacedProblem) -> int:
    """How many sites a greedy choice opens, on a sample, if customers pay their shares of a direct trip."""
    problem = placed.problem
    customers, sites = (
        np.arange(0, size, math.ceil(size / _SAMPLE)) for size in (len(placed.customers), len(placed.sites))
    )
    trips = 2 * placed.customers.take(customers).matrix(placed.sites.take(sites))
    share = placed.demand.sum() / problem.vehicle_capacity / len(customers)
    return len(greedy_sites(share * trips, problem.depots.cost_to_open[sites]))


def grid_points(count: int) -> Floats:
    """Spread points over the unit square, in rows of which every other one may be a point short."""
    columns = math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    short_rows = columns * rows - count
    make_short = short_rows >= rows / 2
    points: list[tuple[float, float]] = []
    for row in range(rows):
        short = short_rows > 0 and make_short
        points += [
            ((column + 0.5 + short / 2) / columns, (row + 0.5) / rows) for column in range(columns - short)
        ]
        short_rows, make_short = short_rows - short, not short
    return np.array(points)


class _GridOption:
    """An option that is built site by site. Under `max_depots`, it skips sites too small for the demand."""

    def __init__(self, placed: PlacedProblem) -> None:
        self._placed = placed
        self._is_open = np.zeros(len(placed.sites), np.bool_)
        self._nearest = np.zeros(len(placed.customers), np.int64)
        self._distance = np.full(len(placed.customers), np.inf)
        for site in placed.already_open:
            self._open(site)

    @property
    def depots(self) -> Ints:
        return np.flatnonzero(self._is_open)

    def open_on_grid(self, count: int) -> None:
        """In the circle around each point, open the site with the least distance + opening cost."""
        problem = self._placed.problem
        low, high = problem.customers.coordinates.min(axis=0), problem.customers.coordinates.max(axis=0)
        centres = places_at(low + grid_points(count) * (high - low), problem)
        spacing = centres.matrix(centres)
        np.fill_diagonal(spacing, np.inf)
        for distance, radius in zip(centres.matrix(self._placed.sites), spacing.min(axis=1) / 2, strict=True):
            self._open_cheapest(distance, (distance <= radius) & (self._admissible() | self._is_open))

    def relieve_fullest_depot(self) -> bool:
        """Open a site, if any is left, amid the customers who most overfill their nearest depot."""
        placed = self._placed
        crowd = np.ones(len(placed.customers), np.bool_)
        if len(in_use := np.flatnonzero(np.bincount(self._nearest, np.isfinite(self._distance)))):
            overload = np.bincount(self._nearest, placed.demand)[in_use] - placed.capacity[in_use]
            crowd = self._nearest == in_use[overload.argmax()]
        centre = placed.customers.take(np.flatnonzero(crowd)).centre()
        return self._open_cheapest(centre.matrix(placed.sites)[0], self._admissible())

    def _open_cheapest(self, distance: Floats, allowed: Flags) -> bool:
        if not allowed.any():
            return False
        self._open(np.where(allowed, distance + self._placed.problem.depots.cost_to_open, np.inf).argmin())
        return True

    def _open(self, site: np.integer) -> None:
        self._is_open[site] = True
        distance = self._placed.sites.take(np.array([site])).matrix(self._placed.customers)[0]
        self._nearest[distance < self._distance] = site
        np.minimum(self._distance, distance, out=self._distance)

    def _admissible(self) -> Flags:
        """The closed sites after which the largest of the rest could still cover the demand."""
        placed, closed = self._placed, ~self._is_open
        allowed = placed.most_new_depots + len(placed.already_open) - self._is_open.sum()
        if allowed <= 0:
            return np.zeros_like(closed)
        largest = np.sort(placed.capacity[closed])[::-1][: allowed - 1].sum()
        lacking = placed.capacity_needed - placed.capacity[self._is_open].sum() - largest
        return closed & (placed.capacity >= lacking)
