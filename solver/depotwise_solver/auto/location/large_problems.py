"""Chooses the depots of a problem that is too large for a race, before its first routes are built."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.location.clustering import clustered_depots, nearest_depots
from depotwise_solver.auto.location.coverage_repair import with_full_coverage
from depotwise_solver.auto.location.covering import cheapest_depots, within_reach
from depotwise_solver.auto.location.model import LocationModel
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, State
from depotwise_solver.construction.assignment import assign, overflow, rebalance
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.coarsening import coarsen
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split

MOST_SITES = 1000
"""In one location model."""

_SAMPLE = 20_000
_SAMPLED_PER_DEPOT = 10
_LARGE_DEPOT = 1000
"""With more customers than this, a depot should not depend on where the regions were cut."""
_CELLS = 5000
_CELLS_WITH_MATRIX = 2000
"""Their task carries the matrix of all cells and sites."""
_FEWEST_DEPOTS_PER_DISTRICT = 8


@stored("auto.locate-on-sample")
@dataclass(frozen=True, eq=False)
class LocateOnSample:
    sample: Region
    nodes: Ints
    customers: int

    def run(self, context: Context) -> tuple[Ints, Floats]:
        """Return the depots, and about how many of all customers each would serve."""
        depots, served = np.unique(
            nearest_depots(self.sample, clustered_depots(self.sample)), return_counts=True
        )
        return self.nodes[depots], served * (self.customers / self.sample.size)


class LocateAnywhere:
    """Where every customer is a site: places the large depots on a sample. The regions add the rest."""

    share = 0.0

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        region = prepared.region
        cap = region.depots.cap if region.depots.cap < region.size else 0
        size = min(max(_SAMPLE, _SAMPLED_PER_DEPOT * max(cap, region.size // _LARGE_DEPOT)), region.size)
        nodes = np.random.default_rng(budget.seed).choice(region.size, size, replace=False)
        sample = prepared.for_clustering.take(nodes, size)
        sample = sample.with_demand(sample.demand * (region.size / size))
        return "locating depots", 1, [LocateOnSample(sample, nodes, region.size)]

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[tuple[Ints, Floats]]) -> State:
        region, (depots, served) = prepared.region, results[0]
        # The regions of a matrix are too small to choose depots of their own.
        places_all = region.depots.cap < region.size or not region.places.points_are_exact
        large = depots if places_all else depots[served >= _LARGE_DEPOT]
        if len(large) == 0:
            return state
        nearest = nearest_depots(region, depots)
        depot_of = np.where(np.isin(nearest, large), nearest, -1).astype(np.int32)
        smallest = 0 if places_all else _LARGE_DEPOT // 2
        return replace(
            state, depot_of=within_reach(region, prepared.for_clustering.demand, depot_of, smallest)
        )


class _District(NamedTuple):
    customers: Ints
    sites: Ints
    max_depots: int


@stored("auto.locate-district")
@dataclass(frozen=True, eq=False)
class LocateDistrict:
    """Chooses among a district's sites. Its result is the depot of each cell, as a node of the problem."""

    cells: Region
    sites: Ints

    def run(self, context: Context) -> Ints:
        option = LocationModel(self.cells, weight=1.0).best_options(1, evaluations=5, context=context)[0]
        return self.sites[assign(self.cells, option) - self.cells.size]


class LocateAtSites:
    """Solves the location model on cells of customers, in districts if the sites are many."""

    share = 0.0

    def __init__(self) -> None:
        self._districts: list[tuple[Ints, Ints, LocateDistrict]] = []

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        tasks = [task for _, _, task in self._cut(prepared.region)]
        return "locating depots", len(tasks), tasks

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[Ints]) -> State:
        depot_of = np.empty(prepared.region.size, np.int32)
        for (customers, cell_of, _), depots in zip(self._cut(prepared.region), results, strict=True):
            depot_of[customers] = depots[cell_of]
        option = np.unique(depot_of)
        if (mended := with_full_coverage(prepared.region, option)) is not option:
            cheapest = cheapest_depots(prepared.region, np.arange(prepared.region.size), mended)
            depot_of = np.where(cheapest < 0, nearest_depots(prepared.region, mended), cheapest).astype(
                np.int32
            )
        return replace(
            state,
            depot_of=overflow(prepared.region, rebalance(prepared.region, np.unique(depot_of), depot_of)),
        )

    def _cut(self, region: Region) -> list[tuple[Ints, Ints, LocateDistrict]]:
        """Each district's customers, their cells, and its task. The merge needs the same again."""
        if not self._districts:
            rng = np.random.default_rng(0)
            for district in _districts(region, rng):
                sites = _shortlist(region, district, rng)
                cells = min(_CELLS, _CELLS * MOST_SITES // len(sites))
                cells = cells if region.places.points_are_exact else min(cells, _CELLS_WITH_MATRIX)
                coarse, cell_of = coarsen(region, district.customers, sites, cells, rng)
                task = LocateDistrict(coarse.detached().with_cap(district.max_depots), sites)
                self._districts.append((district.customers, cell_of, task))
        return self._districts


def _holds(region: Region, district: _District) -> bool:
    """Whether as many of a district's sites as may open can hold its demand."""
    capacity, free = region.usable_capacity[district.sites], region.depots.open_anyway[district.sites]
    usable = np.append(capacity[free], np.sort(capacity[~free])[::-1][: district.max_depots])
    return bool(len(usable) and usable.sum() >= region.demand[district.customers].sum())


def _districts(region: Region, rng: np.random.Generator) -> list[_District]:
    """As many districts as are useful and can each hold their demand."""
    sites = region.sites
    allowed = region.depots.cap + int(region.depots.open_anyway.sum())
    count = min(math.ceil(len(sites) / MOST_SITES), allowed // _FEWEST_DEPOTS_PER_DISTRICT, region.size)
    nearest = nearest_depots(region, sites) if count > 1 else sites
    candidates = max(int((~region.depots.open_anyway[sites]).sum()), 1)
    while count > 1:
        districts = []
        for group in split(region.places.points[sites], count, rng):
            most = region.depots.cap * int((~region.depots.open_anyway[sites[group]]).sum()) // candidates
            districts.append(_District(np.flatnonzero(np.isin(nearest, sites[group])), sites[group], most))
        districts = [district for district in districts if len(district.customers)]
        if all(_holds(region, district) for district in districts):
            return districts
        count //= 2
    return [_District(np.arange(region.size), sites, region.depots.cap)]


def _shortlist(region: Region, district: _District, rng: np.random.Generator) -> Ints:
    """Thin too many sites out to the largest of each neighbourhood, as far as the demand allows."""
    sites, count = district.sites, MOST_SITES
    while count < len(sites):
        groups = [sites[group] for group in split(region.places.points[sites], count, rng)]
        picks = [
            own[np.lexsort((region.depots.opening_cost[own], -region.usable_capacity[own]))[0]]
            for own in groups
        ]
        shortlist = np.union1d(picks, sites[region.depots.open_anyway[sites]])
        if _holds(region, district._replace(sites=shortlist)):
            return shortlist
        count *= 2
    return sites
