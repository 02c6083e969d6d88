"""The operations that every rule has, and what they are given.

Customers and sites are numbered together as nodes, the customers first. A rule's arrays are by customer or by
node.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.route_set import UNSERVED, RouteSet
from depotwise_solver.tolerances import LOAD_TOLERANCE
from depotwise_solver.travel.places import Places

SEARCH_TOLERANCE = LOAD_TOLERANCE / 2
"""Half of what the check allows, which leaves the other half for its own rounding."""


class Stretches(NamedTuple):
    """Runs of consecutive customers that each become one customer, and the nodes that this leaves."""

    places: Places
    """Of the nodes before the contraction."""
    customers: RouteSet
    """A run for each new customer."""
    entries: Ints
    """For each new node, the old node at which it is entered."""
    is_single: Flags
    """Whether a new node is one old node."""


class DepotUse(NamedTuple):
    """What some routes ask of each of the depots that they leave from."""

    nodes: Ints
    routes: Ints
    """A vehicle's trips count as one."""
    loads: Floats
    types: Ints
    """Not by depot: the type of each vehicle of a mixed fleet."""

    @staticmethod
    def of(routes: RouteSet, route_loads: Floats) -> "DepotUse":
        depots, types = routes.depots, np.empty(0, np.int32)
        if routes.types is not None:
            is_driven = routes.types[routes.firsts] != UNSERVED
            depots, types = routes.homes, routes.types[routes.firsts][is_driven]
            route_loads = np.add.reduceat(route_loads, routes.firsts)[is_driven]
        nodes, depot, counts = np.unique(depots, return_inverse=True, return_counts=True)
        return DepotUse(nodes, counts, np.asarray(np.bincount(depot, route_loads), np.float64), types)


class Sharing(NamedTuple):
    """How a part of a solution uses the depots that other routes use too. Arrays are by the part's nodes."""

    shared: Ints
    """The nodes that have routes outside the part."""
    own_routes: Ints
    all_routes: Ints
    earlier_routes: Ints
    """The routes of the parts that were cut before this one."""
    own_loads: Floats
    all_loads: Floats
    spare_depots: int
    """How many more depots the part may open."""
    idle_depots: int
    """How many of the part's depots may lose all their routes, under a least number of depots."""
    foreign_groups: Flags | None
    """The sites whose group has a depot outside the part, or is left to another part; None without groups."""
    is_alone: bool
    """Whether all other routes stand still meanwhile, so that the part may have all that is spare."""
    own_types: Ints
    all_types: Ints
    """By type of a mixed fleet, the vehicles in use."""
    days: tuple[int, int, int]
    """How many the earlier parts, this part and all routes have. An unserved customer counts as one."""


class Rule(ABC):
    """A rule overrides what concerns it. By default it has nothing to share, charge or forbid."""

    @abstractmethod
    def take(self, nodes: Ints, size: int) -> Self:
        """The rule for these nodes, of which the first `size` are customers."""

    def contract(self, stretches: Stretches) -> Self:
        """The rule for the nodes that are left where each stretch becomes one customer."""
        return self.take(stretches.entries, len(stretches.customers))

    def share(self, sharing: Sharing) -> Self:
        """The rule with only a part's share of each limit, so that no merge of parts can break one."""
        return self

    def evaluate_routes(self, places: Places, routes: RouteSet) -> Evaluation:
        """The costs and broken limits that are sums over routes."""
        return Evaluation()

    def evaluate_depots(self, use: DepotUse) -> Evaluation:
        """Those that depend on all the routes of a depot."""
        return Evaluation()

    def can_serve(self, places: Places, customers: Ints, depots: Ints) -> Flags | None:
        """Whether each depot may serve each customer; None if all may. The two arrays broadcast."""
        return None


def by_node(by_site: np.ndarray, first_site: int, elsewhere: Any) -> Any:
    """A column of the sites, with one value for the customers before them."""
    return np.concatenate([np.full(first_site, elsewhere, by_site.dtype), by_site])


def dealt(spare: Floats, earlier: Ints, own: Ints, whole: Ints) -> Floats:
    """A part's whole share of something, by its weight and that of the parts before it. The shares add up."""
    return spare * (earlier + own) // whole - spare * earlier // whole


def overload(loads: Floats, capacity: Floats | float) -> float:
    """The sum of what is above the capacities, rounding aside."""
    return float((loads - capacity)[loads > capacity * (1 + 1.5 * SEARCH_TOLERANCE)].sum())
