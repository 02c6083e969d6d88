"""The arrays of a search.

Everything is numbered by node: the customers first, then the sites that are not customers. Distances and
loads are scaled to whole numbers, so that millions of small updates cannot drift.
"""

from typing import Any, NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints

COARSE_BITS = 12
"""A sum of many capacities drops this many bits, so that it cannot overflow."""

NODE = np.uint16
"""Unsigned, because numba tests every signed index for being negative."""


class Timing(NamedTuple):
    """Unscaled times, as segments (see `kernels.segments`): the subproblem's, and the current routes'."""

    travel: Floats
    visits: Floats
    hours: Floats
    max_duration: float
    heads: Floats
    """By slot and leg: from the depot to the leg's start."""
    tails: Floats
    """By slot and leg: from the leg's end back to the depot."""
    lateness: Floats


class Subproblem(NamedTuple):
    """What stays fixed during a search."""

    leaving: Ints
    """`leaving[a, b]` is the distance from a to b."""
    arriving: Ints
    """`arriving[b, a]` is the same distance; the same array, where travel is symmetric."""
    near_customers: Ints
    near_sites: Ints
    spacing: Floats
    """The typical length of a leg around each node, which is the unit of temperature there."""
    demand: Ints
    opening_cost: Floats
    """Infinite for a node that is no site."""
    depot_capacity: Ints
    vehicles: Ints
    open_anyway: Flags
    """Such a site is free to use, and does not count towards `max_depots`."""
    vehicle_capacity: int
    route_cost: float
    max_depots: int
    needed_capacity: int
    """The least `totals.capacity` with which the demand can fit."""
    largest_shortcut: float
    """The most that inserting a customer can save: 0 under the triangle inequality, or up to infinity."""
    timing: Timing | None


TOTALS = np.dtype(
    [
        ("travel", np.int64),
        ("fixed_cost", np.float64),
        ("vehicle_excess", np.int64),
        ("depot_excess", np.int64),
        ("fleet_excess", np.int64),
        ("lateness", np.float64),
        ("late_routes", np.int64),
        ("fill", np.float64),  # see `edits.added_fill`
        ("depots", np.int64),  # in use, and not open anyway
        ("capacity", np.int64),  # of those depots, in units of 2^COARSE_BITS
        ("routes", np.int64),
        ("slots", np.int64),  # no slot from here on holds a route
    ]
)


class Routes(NamedTuple):
    """A solution in slots, one for each route. A slot of size 0 is unused."""

    stops: Ints
    """A row for each slot: its depot, its customers, and its depot again."""
    legs: Ints
    """`legs[r, p]` is the distance from `stops[r, p]` to `stops[r, p + 1]`."""
    size: Ints
    load: Ints
    route_of: Ints
    """-1 for a customer who is removed."""
    depot_load: Ints
    depot_routes: Ints
    totals: Any


COUNTS = np.dtype(
    [(name, np.int64) for name in ("touched", "removed", "offered", "listing", "swapped_tails")]
)


class Change(NamedTuple):
    """The change under way, with what it takes to undo it."""

    before: Routes
    """The totals, and the touched slots, as they were."""
    touched: Ints
    is_touched: Flags
    is_ruined: Flags
    removed: Ints
    sort_keys: Floats
    offered: Ints
    """The depots that may start a new route."""
    candidates: Ints
    """The routes in which to look for one customer's place."""
    listed_in: Ints
    """By slot, the number of the latest listing of candidates that had it. The last entry is for no route."""
    count: Any
    """How much of `touched`, `removed` and `offered` is in use."""


PENALTIES = np.dtype([(name, np.float64) for name in ("vehicle", "depot", "time", "fleet", "fill")])
"""The cost of a unit of load above a capacity, of a unit of lateness, of a route too many, and of fill."""


class Tuning(NamedTuple):
    """The search's parameters. The symbols are those of Christiaens and Vanden Berghe."""

    mean_removed: float = 10.0
    """c-bar: customers removed per iteration."""
    longest_string: float = 10.0
    """L-max."""
    split_rate: float = 0.5
    """alpha: the share of strings that keep some customers in their middle."""
    split_depth: float = 0.01
    """beta: the chance that the kept middle stops growing, at each customer."""
    blink_rate: float = 0.01
    """The chance of overlooking the best position."""
    near_customers: int = 10
    """A customer is tried in the routes of this many neighbours."""
    far_look_rate: float = 0.1
    """The share of iterations that also try every other route with room."""
    depot_move_rate: float = 0.1
    tail_rate: float = 0.0
    """The share of iterations that first try to exchange two routes' tails."""
    penalty_step: float = 1e-3
    """The rate at which penalties change, per iteration."""
    feasible_share: float = 0.4
    """The penalties adapt so that each kind of capacity is kept for this share of the iterations."""


def new_record(dtype: np.dtype[Any]) -> Any:
    """Named numbers that a kernel can change in place."""
    return np.zeros(1, dtype)[0]


def empty_routes(customers: int, nodes: int, longest_route: int) -> Routes:
    slots = customers + 1
    return Routes(
        stops=np.zeros((slots, longest_route + 2), NODE),
        legs=np.empty((slots, longest_route + 2), np.int32),
        size=np.zeros(slots, np.int64),
        load=np.zeros(slots, np.int64),
        route_of=np.full(customers, -1, np.int32),
        depot_load=np.zeros(nodes, np.int64),
        depot_routes=np.zeros(nodes, np.int32),
        totals=new_record(TOTALS),
    )


def empty_change(customers: int, nodes: int, longest_route: int) -> Change:
    return Change(
        before=empty_routes(customers, nodes, longest_route),
        touched=np.empty(customers + 1, NODE),
        is_touched=np.zeros(customers + 1, np.bool_),
        is_ruined=np.zeros(customers + 1, np.bool_),
        removed=np.empty(customers, NODE),
        sort_keys=np.empty(customers),
        offered=np.empty(nodes + 1, NODE),
        candidates=np.empty(customers + 2, NODE),
        listed_in=np.zeros(customers + 2, np.int64),
        count=new_record(COUNTS),
    )
