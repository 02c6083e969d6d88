"""The arrays of a search.

Places are numbered by node: the customers first, then the sites that are not customers. Distances and
loads are scaled to whole numbers, so that millions of small updates cannot drift.

A route is a ring of stops, so that an edit takes the same time however long the route is. Each customer is
the stop of its own number. After those comes a stop for each slot: the depot of the route in that slot.
"""

from typing import Any, NamedTuple

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.kernels.bundles import bundle
from depotwise_solver.kernels.compiling import step
from depotwise_solver.kernels.segments import Shifts
from depotwise_solver.search.fleet_state import Fleet, empty_days, record

COARSE_BITS = 12
"""A sum of many capacities drops this many bits, so that it cannot overflow."""

NODE = np.uint16
"""Unsigned, because numba tests every signed index for being negative."""

LANES = 8
"""Short lists are read in whole vectors of this many, which leaves no remainder for a slow loop."""

NOWHERE = 0
"""The slot that never holds a route. Customers on no route, and depot stops of empty slots, are in it."""


SITE = record(opening_cost=np.float64, capacity=np.int64, vehicles=np.int64, open_anyway=np.bool_)
"""A node that is no site costs infinity, and one that is dearer to close less than nothing.

One that is open anyway does not count towards `max_depots`.
"""

STOP = record(
    before=NODE,
    after=NODE,
    route=NODE,
    node=NODE,
    node_before=NODE,
    node_after=NODE,
    leg=np.int32,
    cut_before=np.int64,
    cut_after=np.int64,
)
"""`leg` is the distance to the stop `after`. A leg is known by the stop at which it starts.

A stop repeats what it takes to try a customer on either side of it. A cut is the position (see `positions`)
on that leg, at the cost of leaving the leg out.
"""

LEG_BITS = 16
"""The last bits of a position, which name its leg."""
NO_LEG = (1 << LEG_BITS) - 1

SLOT = record(room=np.int64, lateness=np.float64, size=np.int64, depot=NODE, type=NODE)
"""`room` is the vehicle's capacity less its load. A slot of size 0 is unused."""

DEPOT = record(room=np.int64, routes=np.int64)
"""`room` is kept up only where the subproblem `limits_depots`."""

TOTALS = record(
    travel=np.int64,
    fixed_cost=np.float64,
    vehicle_excess=np.int64,
    depot_excess=np.int64,
    fleet_excess=np.int64,
    shortfall=np.int64,  # below least loads; part of `depot_excess`
    breaches=np.int32,  # see `hooks.sites`, as for the next two
    counted_depots=np.int32,
    refunds=np.float64,
    unserved=np.int32,
    left_out=np.int32,  # the stops of those that have no skip cost
    lateness=np.float64,
    late_routes=np.int64,
    fill=np.float64,  # see `hooks.loads.added_fill`
    depots=np.int64,  # in use, and not open anyway
    capacity=np.int64,  # of those depots, in units of 2^COARSE_BITS
    routes=np.int64,
    slots=np.int64,  # no slot from here on holds a route
)

PENALTIES = record(vehicle=np.float64, depot=np.float64, time=np.float64, fleet=np.float64, fill=np.float64)
"""The cost of a unit of load above a capacity, of a unit of lateness, of a route too many, and of fill."""

_LISTS = "edited", "touched", "removed", "fresh", "offered", "offered_before", "positions"
COUNTS = record(**dict.fromkeys((*_LISTS, "stale_offer", "pinned"), np.uint32))
"""The day that begins in the slot `pinned` keeps its type until the change is over."""


@bundle
class Timing(NamedTuple):
    """Unscaled times, as segments (see `kernels.segments`)."""

    travel: Floats
    visits: Floats
    shifts: Shifts
    predecessors: Ints
    """Like `near_customers`, but ranked by how well each could come just before a node."""
    successors: Ints


@bundle
class SiteRules(NamedTuple):
    """See `hooks.sites`. The arrays are by node, or by customer and node."""

    charge: Floats
    """What a depot charges for a customer's demand, above the cheapest. These are whole numbers."""
    is_barred: Flags
    least_load: Ints
    is_due: Flags
    counts: Flags
    least_depots: int
    """These four are as in `Minimums`."""
    next_rival: Ints
    """The sites of a group form a ring."""


@bundle
class Subproblem(NamedTuple):
    """What stays fixed during a search."""

    leaving: Ints
    """`leaving[a, b]` is the distance from a to b."""
    arriving: Ints
    """`arriving[b, a]` is the same distance; the same array, where travel is symmetric."""
    near_customers: Ints
    near_sites: Ints
    opening_trips: Ints
    """By customer, the cost of opening its nearest site and of a round trip from there, at most 2^30."""
    spacing: Floats
    """The typical length of a leg around each node, which is the unit of temperature there."""
    demand: Ints
    sites: Any
    """A `SITE` for each node."""
    limits_depots: bool
    """Whether any depot's capacity is less than the whole demand, or there are `site_rules`."""
    vehicle_capacity: int
    route_cost: float
    max_depots: int
    needed_capacity: int
    """The least `totals.capacity` with which the demand can fit."""
    largest_shortcut: float
    """The most that inserting a customer can save: 0 under the triangle inequality, or up to infinity."""
    timing: Timing | None
    site_rules: SiteRules | None
    fleet: Fleet | None


@bundle
class Routes(NamedTuple):
    """A solution, in arrays of `STOP`, `SLOT` and `DEPOT`."""

    stops: Any
    slots: Any
    spare: Floats
    """By slot, its room if it has any: a plain array, since gathering from records is slow."""
    depots: Any
    """By node."""
    times: Floats
    """By stop, two segments: from the depot to the stop, and from the stop back to the depot."""
    totals: Any
    days: Any
    """`Days` where the subproblem has a `fleet`, and else None."""


@bundle
class Change(NamedTuple):
    """The change under way, with what it takes to undo it."""

    before: Routes
    """The routes as they were, but for `depots`."""
    edited: Ints
    """The stops that may differ from those `before`; some stand here several times."""
    touched: Ints
    """The slots that may differ. Their first and last legs suit the removed customers too."""
    marks: Ints
    """By slot, whether it is touched, or even ruined."""
    removed: Ints
    sort_keys: Ints
    fresh: Ints
    """Legs that suit the removed customers, even if they do not end at a neighbour."""
    prices: Ints
    """By slot, what the load of the customer at hand would cost there."""
    depot_prices: Ints
    """By node, the depot's part of that."""
    offered: Ints
    """The depots that may start a new route."""
    offered_before: Ints
    """What `undo` restores them to."""
    shortest_trips: Ints
    """By customer, the least that a route of its own can add to `route_cost`, unless the offer is stale."""
    positions: Ints
    """With a mixed fleet, those that may be the best for the customer at hand."""
    count: Any
    """How much of each list is in use."""


class Tuning(NamedTuple):
    """The search's parameters. The symbols are those of Christiaens and Vanden Berghe."""

    mean_removed: float = 11.0
    """c-bar: customers removed per iteration."""
    longest_string: float = 9.0
    """L-max."""
    split_rate: float = 0.6
    """alpha: the share of strings that keep some customers in their middle."""
    longest_middle: int = 10
    near_customers: int = 9
    """A customer is tried before and after this many neighbours."""
    far_look_rate: float = 0.01
    """The share of iterations that also try every leg of every route with room."""
    depot_move_rate: float = 0.25
    tail_rate: float = 0.7
    """The share of iterations that first try to exchange two routes' tails."""
    vehicle_move_rate: float = 0.15
    retype_rate: float = 0.5
    """The share of iterations in which the ruined routes take the cheapest types that fit what is left."""
    most_recalled: int = 10
    """Unserved customers that one iteration tries to serve."""
    eagerness: float = 3.0
    """A customer may be served at up to this many skip costs more, in the hope that others share the way."""
    penalty_step: float = 5e-4
    """The penalties' change per iteration. Ten times as fast, they swing and wreck the routes."""
    feasible_share: float = 0.5
    """The penalties adapt so that each kind of capacity is kept for this share of the iterations."""


@step
def whole_vectors(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


def new_record(dtype: np.dtype[Any]) -> Any:
    """Named numbers that a kernel can change in place."""
    return np.zeros(1, dtype)[0]


def empty_routes(problem: Subproblem) -> Routes:
    customers = len(problem.demand)
    stops, slots = np.zeros(2 * customers + 2, STOP), np.zeros(customers + 2 + LANES, SLOT)
    depots = np.zeros(len(problem.sites), DEPOT)
    stops["node"][:customers] = np.arange(customers)
    slots["room"], depots["room"] = problem.vehicle_capacity, problem.sites["capacity"]
    times = np.empty((len(stops) if problem.timing else 0, 2, 4))
    totals = new_record(TOTALS)
    if rules := problem.site_rules:
        totals["shortfall"] = totals["depot_excess"] = rules.least_load[rules.is_due].sum()
        totals["breaches"] = rules.least_depots
        totals["refunds"] = -np.minimum(problem.sites["opening_cost"], 0).sum()
    days, totals["slots"] = None, NOWHERE + 1
    if fleet := problem.fleet:
        days, slots["room"] = empty_days(fleet, len(slots)), fleet.types["capacity"][0]
    return Routes(stops, slots, slots["room"].astype(float), depots, times, totals, days)


def empty_change(problem: Subproblem) -> Change:
    slots = len(problem.demand) + 2
    return Change(
        before=empty_routes(problem),
        # At worst every customer has a route, which moves twice, and is then removed and made anew.
        edited=np.empty(32 * slots, NODE),
        touched=np.zeros(slots, NODE),
        marks=np.zeros(slots, np.uint8),
        removed=np.empty(slots, NODE),
        sort_keys=np.empty(slots + LANES, np.int64),
        fresh=np.empty(3 * slots, NODE),
        prices=np.empty(slots + LANES, np.int64),
        depot_prices=np.zeros(len(problem.sites), np.int64),
        offered=np.empty(len(problem.sites) + 1, NODE),
        offered_before=np.empty(len(problem.sites) + 1, NODE),
        shortest_trips=np.empty(len(problem.demand), np.int32),
        positions=np.empty((8 * slots + 256) * (problem.fleet is not None), np.int64),
        count=new_record(COUNTS),
    )
