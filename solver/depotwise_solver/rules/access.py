"""A depot serves only customers within its radius, and only those who allow it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.ids import SiteLists
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.rules.rule import Rule, Stretches, by_node
from depotwise_solver.tolerances import RADIUS_TOLERANCE
from depotwise_solver.travel.places import Places

_SITE_BITS = 32
_PAIRS_AT_ONCE = 2**19


@stored("rule.access")
@dataclass(frozen=True, eq=False)
class Access(Rule):
    reach: Floats
    """By node, the radius as a cost of travel."""
    site_rows: Ints
    """By node, its row among the problem's sites, or -1."""
    list_of: Ints
    """By customer, the number of its list of allowed sites; -1 if it allows all."""
    entries: Ints
    """Of all lists, sorted: a list's number, followed by `_SITE_BITS` bits with the row of a site."""

    @staticmethod
    def whole(problem: Problem, first_site: int) -> "Access":
        depots, allowed = problem.depots, SiteLists.of(problem.customers.allowed_depots, problem.depots.ids)
        to_cost = problem.cost_per_distance * problem.periods * (1 + RADIUS_TOLERANCE / 2)
        return Access(
            reach=by_node(depots.radius * to_cost, first_site, math.inf),
            site_rows=by_node(np.arange(len(depots), dtype=np.int32), first_site, -1),
            list_of=allowed.list_of,
            entries=np.unique(_entries(allowed.lists, allowed.sites)),
        )

    def take(self, nodes: Ints, size: int) -> "Access":
        list_of = self.list_of[nodes[:size]]
        lists = np.unique(list_of).astype(np.int64)
        starts, ends = np.searchsorted(self.entries, np.array([lists, lists + 1]) << _SITE_BITS)
        sizes = ends - starts
        kept = np.arange(sizes.sum()) + np.repeat(ends - np.cumsum(sizes), sizes)
        return Access(self.reach[nodes], self.site_rows[nodes], list_of, self.entries[kept])

    def contract(self, stretches: Stretches) -> "Access":
        """A stretch of several customers gets a list of the sites that may serve them all."""
        short, long = super().contract(stretches), np.flatnonzero(stretches.customers.sizes > 1)
        if len(long) == 0:
            return short
        runs, sites = stretches.customers.take(long), stretches.entries[short.site_rows >= 0]
        list_of, found = short.list_of.copy(), [short.entries]
        list_of[long] = list_of.max() + 1 + np.arange(len(long))
        for some in np.array_split(sites, 1 + len(sites) * len(runs.customers) // _PAIRS_AT_ONCE):
            allowed = self.can_serve(stretches.places, runs.customers[:, None], some)
            run, column = np.nonzero(np.logical_and.reduceat(allowed, runs.starts[:-1]))
            found.append(_entries(list_of[long[run]], self.site_rows[some[column]]))
        return replace(short, list_of=list_of, entries=np.unique(np.concatenate(found)))

    def evaluate_routes(self, places: Places, routes: RouteSet) -> Evaluation:
        allowed = self.can_serve(places, routes.customers, np.repeat(routes.depots, routes.sizes))
        return Evaluation(barred_visits=int(np.count_nonzero(~allowed)))

    def can_serve(self, places: Places, customers: Ints, depots: Ints) -> Flags:
        allowed = self.is_listed(customers, depots)
        if np.isfinite(reach := self.reach[depots]).any():
            allowed &= _ways_out(places, customers, depots) <= reach
        return allowed

    def is_listed(self, customers: Ints, depots: Ints) -> Flags:
        """Whether each customer allows each depot, however far it is. The two arrays broadcast."""
        lists, rows = np.broadcast_arrays(self.list_of[customers], self.site_rows[depots])
        allowed = lists < 0
        if len(self.entries):
            wanted = _entries(lists[~allowed], rows[~allowed])
            allowed[~allowed] = (
                self.entries.take(np.searchsorted(self.entries, wanted), mode="clip") == wanted
            )
        return allowed

    def is_named(self, sites: Ints) -> Flags:
        """Whether each site is on any customer's list."""
        return np.isin(self.site_rows[sites], self.entries & (1 << _SITE_BITS) - 1)


def _entries(lists: Ints, site_rows: Ints) -> Ints:
    return (lists.astype(np.int64) << _SITE_BITS) + site_rows


def _ways_out(places: Places, customers: Ints, depots: Ints) -> Floats:
    """The cost of the direct leg from each depot to each customer; infinite where it is forbidden."""
    shape = np.broadcast_shapes(customers.shape, depots.shape)
    is_grid = depots.ndim == 1 and customers.shape[1:] == (1,)
    if not is_grid:
        customers, depots = np.broadcast_arrays(customers, depots)

    def measured(travel: Places) -> Floats:
        homes, stops = travel.take(depots.ravel()), travel.take(customers.ravel())
        return homes.matrix(stops).T if is_grid else homes.legs(stops).reshape(shape)

    if places.forbidden_time is None:
        return measured(places)
    return np.where(measured(places.timed) == places.forbidden_time, np.inf, measured(places))
