"""Each solved scenario's network, and how it differs from the baseline's."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from depotwise.studies.comparison import Comparison, ScenarioResult
from depotwise.writers.placed import PlacedSolution
from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.check.travel import travel
from depotwise_solver.model.ids import rows_of

_LEGS_AT_ONCE = 2**16
_MOST_DISTANCES = 6
_MOST_LISTED_SITES = 1000
_SITE_COLUMNS = {
    "status": "candidate",
    "opening_cost": -1,
    "closing_cost": 0,
    "handling_cost": 0,
    "inbound_cost": 0,
    "capacity": math.inf,
    "min_load": 0,
    "group": "",
    "radius": math.inf,
}
"""Each with the value that is not worth showing."""


class FleetUse(NamedTuple):
    """The vehicles of one type that one depot sends."""

    type: str
    depot: int | str
    vehicles: int
    trips: int


@dataclass(frozen=True, eq=False)
class ScenarioNetwork:
    """Depots are named by their ids as text, which is how they match between scenarios."""

    scenario: ScenarioResult
    placed: PlacedSolution
    baseline: "ScenarioNetwork | None"
    """None for the baseline itself, and where that has no solution."""

    @cached_property
    def depots(self) -> dict[str, str]:
        """Each open depot's title."""
        ids = map(str, self.placed.solution.depots.ids.tolist())
        return dict(zip(ids, self.placed.site_titles(self.placed.open_sites), strict=True))

    @property
    def opens(self) -> list[str]:
        return [depot for depot in self.depots if depot not in (self.baseline or self).depots]

    @property
    def closes(self) -> list[str]:
        return [depot for depot in (self.baseline or self).depots if depot not in self.depots]

    @cached_property
    def fleet(self) -> list[FleetUse]:
        """Empty without a table of vehicles."""
        routes = self.placed.solution.routes
        if (driver := routes.vehicles) is None:
            return []
        numbers = defaultdict[tuple[str, int | str], list[int]](list)
        for name, depot, number in zip(
            *(each.tolist() for each in (driver.types, routes.depots, driver.numbers)), strict=True
        ):
            numbers[name, depot].append(number)
        return [FleetUse(*key, len(set(trips)), len(trips)) for key, trips in numbers.items()]

    @cached_property
    def homes(self) -> Ints:
        """Each stop's depot, as a position among the open ones."""
        return self.placed.homes[self.placed.route_of_stop]

    @cached_property
    def moved(self) -> Flags:
        """By stop: whether the baseline serves that customer, and only from other depots."""
        if self.baseline is None:
            return np.zeros(len(self.homes), np.bool_)
        own, base = self.placed.solution, self.baseline.placed.solution
        # A split demand has several stops, with one id.
        known = np.unique(base.routes.customers)
        customers, before = (rows_of(each.routes.customers, known) for each in (own, base))
        depots = rows_of(own.depots.ids, base.depots.ids)[self.homes]
        width = len(base.depots) + 1
        stayed = np.isin(customers * width + depots, before * width + self.baseline.homes)
        return (customers >= 0) & ~stayed

    @property
    def moved_count(self) -> int:
        return len(np.unique(self.placed.solution.routes.customers[self.moved]))

    @cached_property
    def reach(self) -> Floats:
        """By stop: the direct distance from its depot, by the problem's own travel."""
        problem, visits = self.placed.problem, self.placed.routes.customers
        origins = len(problem.customers) + self.placed.open_sites[self.homes]
        blocks = (slice(start, start + _LEGS_AT_ONCE) for start in range(0, len(visits), _LEGS_AT_ONCE))
        return np.concatenate([[], *(travel(problem, origins[block], visits[block]) for block in blocks)])

    def shares_within(self, distances: Sequence[float]) -> list[float]:
        """The share of all demand that is served from within each distance; of the customers, if it is 0."""
        demand = self.placed.problem.customers.demand
        weights = demand if demand.any() else np.ones(len(demand))
        served = weights[self.placed.routes.customers]
        return [min(float(served[self.reach <= distance].sum() / weights.sum()), 1) for distance in distances]


@dataclass(frozen=True)
class Site:
    id: int | str
    title: str
    inputs: dict[str, Any]
    """Its status, costs and limits. All sites have the same keys."""
    is_open: tuple[bool, ...]
    """In each network."""

    @property
    def chosen(self) -> str:
        return "every" if all(self.is_open) else "some" if any(self.is_open) else "none"


def networks_of(comparison: Comparison) -> list[ScenarioNetwork]:
    networks: list[ScenarioNetwork] = []
    for scenario in comparison.scenarios:
        if scenario.problem and scenario.solution:
            baseline = networks[0] if networks and comparison.scenarios[0].solution else None
            networks.append(
                ScenarioNetwork(scenario, PlacedSolution(scenario.problem, scenario.solution), baseline)
            )
    return networks


def sites_of(networks: Sequence[ScenarioNetwork]) -> list[Site]:
    """The most often chosen first. Where every customer is a site, those never chosen are left out."""
    known: dict[str, tuple[int | str, str, dict[str, Any]]] = {}
    columns = [
        name
        for name, default in _SITE_COLUMNS.items()
        if any(np.any(getattr(each.placed.problem.depots, name) != default) for each in networks[:1])
    ]
    for network in networks:
        placed, sites = network.placed, network.placed.problem.depots
        is_anywhere = len(sites) >= len(placed.problem.customers) and len(sites) > _MOST_LISTED_SITES
        rows = (
            placed.open_sites if is_anywhere or placed.problem.depots_at_customers else np.arange(len(sites))
        )
        for row, site, title in zip(rows, sites.ids[rows].tolist(), placed.site_titles(rows), strict=True):
            if str(site) not in known:
                known[str(site)] = site, title, {name: getattr(sites, name).item(row) for name in columns}
    found = [Site(*names, tuple(key in each.depots for each in networks)) for key, names in known.items()]
    return sorted(found, key=lambda site: -sum(site.is_open))


def distances_of(comparison: Comparison, networks: Sequence[ScenarioNetwork]) -> Sequence[float]:
    """Those that were asked for, or else even steps of a round size that reach most customers."""
    reaches = [each.reach for each in networks if len(each.reach)]
    if comparison.within or not reaches:
        return comparison.within
    far = max(float(np.quantile(np.nan_to_num(reach, posinf=0), 0.95)) for reach in reaches)
    step = round_step(far, _MOST_DISTANCES)
    return [float(f"{step * count:.12g}") for count in range(1, max(math.ceil(far / step), 1) + 1)]


def round_step(span: float, most: int) -> float:
    """The least of 1, 2, 2.5 or 5 times a power of ten, of which `most` cover the span."""
    power = 10.0 ** math.floor(math.log10(span / most)) if span > 0 else 1.0
    return next(size * power for size in (1, 2, 2.5, 5, 10, 20) if size * power * most >= span)
