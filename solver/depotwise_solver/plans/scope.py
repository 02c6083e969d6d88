"""The problems that a method takes. It lists its features, so a new one is refused until it is honoured."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from depotwise_solver.model.problem import (
    Problem,
    has_allowed_depots,
    has_durations,
    has_groups,
    has_min_depots,
    has_min_loads,
    has_optional_customers,
    has_pickups,
    has_radii,
    has_releases,
    has_skills,
    has_statuses,
    has_unit_costs,
    has_windows,
)


class Feature(Enum):
    """What a problem may have beyond customers and vehicles. The value completes "a problem with"."""

    LISTED_SITES = "a list of depot sites to choose from"
    SITES_AT_CUSTOMERS = "a depot site at every customer"
    OPEN_DEPOTS = "depots that are open already"
    DEPOT_CAPACITIES = "depot capacities"
    MAX_DEPOTS = "a limit on the number of depots"
    ROUTE_COST = "a cost per route"
    FLEETS = "a limited number of vehicles"
    TIME_WINDOWS = "time windows"
    DURATIONS = "service times or a longest duration"
    MATRIX = "a distance matrix"
    ROADS = "travel on real roads"
    TRAVEL_TIMES = "travel times that differ from the cost of travel"
    FORBIDDEN_PAIRS = "forbidden pairs in its matrix"
    STATUSES = "fixed, existing or closed sites"
    UNIT_COSTS = "handling or inbound costs"
    MIN_LOADS = "least loads of depots"
    MIN_DEPOTS = "a least number of depots"
    GROUPS = "groups of sites"
    RADII = "a radius around sites"
    ALLOWED_DEPOTS = "customers that allow only some depots"
    PERIODS = "periods"
    VEHICLE_TYPES = "a table of vehicles"
    PICKUPS = "pickups"
    SKILLS = "skills"
    RELEASES = "release times"
    OPTIONAL_CUSTOMERS = "customers that may stay unserved"


def _has_travel_times(problem: Problem) -> bool:
    differ = problem.durations is not None or problem.time_per_distance != problem.cost_per_distance
    return differ and problem.has_times


_IS_IN: dict[Feature, Callable[[Problem], object]] = {
    Feature.LISTED_SITES: lambda p: not p.depots_at_customers and not p.depots.already_open.all(),
    Feature.SITES_AT_CUSTOMERS: lambda p: p.depots_at_customers and not p.depots.already_open.all(),
    Feature.OPEN_DEPOTS: lambda p: p.depots.already_open.any(),
    Feature.DEPOT_CAPACITIES: lambda p: (p.depots.capacity < p.customers.demand.sum()).any(),
    Feature.MAX_DEPOTS: lambda p: p.max_depots is not None and p.max_depots < len(p.depots),
    Feature.ROUTE_COST: lambda p: p.route_cost != 0,
    Feature.FLEETS: lambda p: p.has_fleets,
    Feature.TIME_WINDOWS: has_windows,
    Feature.DURATIONS: has_durations,
    Feature.MATRIX: lambda p: p.distances is not None,
    Feature.ROADS: lambda p: p.roads is not None,
    Feature.TRAVEL_TIMES: _has_travel_times,
    Feature.FORBIDDEN_PAIRS: lambda p: p.roads is None and p.has_forbidden_pairs,
    Feature.STATUSES: has_statuses,
    Feature.UNIT_COSTS: has_unit_costs,
    Feature.MIN_LOADS: has_min_loads,
    Feature.MIN_DEPOTS: has_min_depots,
    Feature.GROUPS: has_groups,
    Feature.RADII: has_radii,
    Feature.ALLOWED_DEPOTS: has_allowed_depots,
    Feature.PERIODS: lambda p: p.periods != 1,
    Feature.VEHICLE_TYPES: lambda p: p.vehicles is not None,
    Feature.PICKUPS: has_pickups,
    Feature.SKILLS: has_skills,
    Feature.RELEASES: has_releases,
    Feature.OPTIONAL_CUSTOMERS: has_optional_customers,
}


def features_of(problem: Problem) -> list[Feature]:
    return [feature for feature in Feature if _IS_IN[feature](problem)]


@dataclass(frozen=True)
class Scope:
    """The features that a method honours, and its limits of size, where it has any."""

    features: frozenset[Feature]
    most_customers: int | None = None
    most_sites: int | None = None
    most_pairs: int | None = None

    @property
    def limits(self) -> dict[str, int | None]:
        return {
            "customers": self.most_customers,
            "sites": self.most_sites,
            "pairs of a customer and a site": self.most_pairs,
        }

    def objections(self, problem: Problem) -> list[str]:
        """What puts a problem out of scope. Each completes "a problem with"."""
        customers, sites = len(problem.customers), len(problem.depots)
        sizes = zip(self.limits.items(), (customers, sites, customers * sites), strict=True)
        return [
            *(feature.value for feature in features_of(problem) if feature not in self.features),
            *(
                f"more than {most:,} {things} (here {size:,})"
                for (things, most), size in sizes
                if most is not None and size > most
            ),
        ]
