"""Chooses depots district by district, where they are too many for one model.

That is so from a few hundred where they are full: a customer too many is passed on across the network, and
one flow over all of them would take minutes.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.location.coverage_repair import with_full_coverage
from depotwise_solver.auto.location.facility.model import Calibration
from depotwise_solver.auto.location.first_choice import SolveModel
from depotwise_solver.auto.location.survey import survey
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, State
from depotwise_solver.construction.assignment import assign, overflow
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.nearness import nearest_sites
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import long_axis, split

_DEPOTS_PER_DISTRICT, _FREE_DEPOTS_PER_DISTRICT = 80, 300
_HURRIED = 20
"""Iterations by customer."""
_KEPT_SLACK = 0.5
"""Each half keeps at least this much of its share of the spare capacity."""


class _District(NamedTuple):
    customers: Ints
    sites: Ints
    cap: int


@stored("auto.locate-district")
@dataclass(frozen=True, eq=False)
class LocateDistrict:
    region: Region
    nodes: Ints
    budget: Budget
    seed: tuple[int, ...]

    def run(self, context: Context) -> tuple[Ints, Ints]:
        """Return the customers and their depots, as nodes of the problem."""
        region, option = self.region, self.region.sites
        if region.chooses_depots:
            iterations = self.budget.iterations or 0
            model = survey(
                region if iterations > _HURRIED * region.size else _with_margin(region), iterations
            ).model
            option = SolveModel(model, Calibration(), self.budget, self.seed).run(context).depots
        depot_of = overflow(region, assign(region, with_full_coverage(region, option)))
        return self.nodes[: region.size], self.nodes[depot_of]


def _with_margin(region: Region) -> Region:
    """Room for half a customer is left free at each depot. Filling that too takes most of the time."""
    capacity = np.maximum(region.depots.capacity - region.demand.mean() / 2, 0)
    loose, demand = replace(region, depots=replace(region.depots, capacity=capacity)), region.demand.sum()
    return loose if _room(loose, region.sites, region.depots.cap, demand) >= demand else region


@dataclass(frozen=True)
class LocateByDistrict:
    share: float
    expected_depots: int
    searching: float = 1.0
    """The part of the share that is for iterations. The rest leaves time to make every district's model."""

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        whole, rng = prepared.region, np.random.default_rng(budget.seed)
        if prepared.depots_anywhere:
            count = math.ceil(self.expected_depots / _FREE_DEPOTS_PER_DISTRICT)
            districts = [_District(rows, rows, len(rows)) for rows in split(whole.places.points, count, rng)]
        else:
            districts = list(_districts(whole, math.ceil(self.expected_depots / _DEPOTS_PER_DISTRICT), rng))

        def tasks() -> Iterator[Task]:
            for index, (customers, sites, cap) in enumerate(districts):
                nodes = customers if sites is customers else np.append(customers, sites).astype(np.int32)
                region = whole.take(nodes, len(customers)).detached().with_cap(cap)
                is_site = np.arange(len(nodes)) >= len(nodes) - len(sites)
                region = replace(region, depots=region.depots.only_at(is_site))
                own = budget.counted(self.searching * region.size / whole.size)
                yield LocateDistrict(region, nodes, own, (*budget.seed, index))

        return "locating depots", len(districts), tasks()

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[tuple[Ints, Ints]]) -> State:
        depot_of = np.empty(prepared.region.size, np.int32)
        for customers, depots in results:
            depot_of[customers] = depots
        return replace(state, depot_of=depot_of)


def _districts(region: Region, count: int, rng: np.random.Generator) -> Iterator[_District]:
    """About `count` districts of equal demand, each of which can hold it."""
    sites, largest = region.sites, 1.5 * region.demand.sum() / count
    home = sites[nearest_sites(region, sites, 1)[:, 0]]
    pending = [_District(np.arange(region.size), sites, region.depots.cap)]
    while pending:
        district = pending.pop()
        is_large = (
            region.demand[district.customers].sum() > largest and len(district.sites) > _DEPOTS_PER_DISTRICT
        )
        if is_large and (halves := _halves(region, district, home, rng)):
            pending += halves
        else:
            yield district


def _halves(region: Region, district: _District, home: Ints, rng: np.random.Generator) -> list[_District]:
    """Customers go with their `home`, the nearest site, but for those that a half has no room for."""
    customers, sites, cap = district
    points, axis = region.places.points, long_axis(region.places.points[customers], rng)
    position, of_sites = points[home[customers]] @ axis, points[sites] @ axis
    order = np.argsort(position, kind="stable")
    running = region.demand[customers[order]].cumsum()
    line = position[order[np.searchsorted(running, running[-1] / 2)]]
    groups, cut = (sites[of_sites <= line], sites[of_sites > line]), int((position <= line).sum())
    choices = [int((~region.depots.open_anyway[group]).sum()) for group in groups]
    near_cap = int(np.clip(round(cap * running[cut - 1] / running[-1]), cap - choices[1], choices[0]))
    caps = choices if cap >= sum(choices) else [max(near_cap, 0), cap - max(near_cap, 0)]
    near, far = (_room(region, group, most, running[-1]) for group, most in zip(groups, caps, strict=True))
    if min(near, far) == 0 or near + far < running[-1]:
        return []
    usable = 1 - _KEPT_SLACK * (1 - running[-1] / (near + far))
    fewest, most = np.searchsorted(running, [running[-1] - usable * far, usable * near], side="right")
    if not fewest < cut <= most:
        order = np.argsort(points[customers] @ axis, kind="stable")
        running = region.demand[customers[order]].cumsum()
        cut = int(np.searchsorted(running, usable * near if cut > most else running[-1] - usable * far))
    if not 0 < cut < len(order) or running[cut - 1] > near or running[-1] - running[cut - 1] > far:
        return []
    return [
        _District(customers[rows], group, own_cap)
        for rows, group, own_cap in zip(np.split(order, [cut]), groups, caps, strict=True)
    ]


def _room(region: Region, sites: Ints, cap: int, demand: float) -> float:
    capacity: Floats = np.minimum(region.usable_capacity[sites], demand)
    is_open = region.depots.open_anyway[sites]
    return float(capacity[is_open].sum() + np.sort(capacity[~is_open])[::-1][:cap].sum())
