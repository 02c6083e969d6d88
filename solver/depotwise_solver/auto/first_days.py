"""Gives routes their vehicles, where the fleet is mixed."""

import math
from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.route_set import UNDECIDED, UNSERVED, RouteSet
from depotwise_solver.model.vehicles import ANY_DEPOT
from depotwise_solver.regions.cutting import Cutter
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split
from depotwise_solver.rules.mixed_fleet import MixedFleet
from depotwise_solver.rules.times import Times
from depotwise_solver.search.annealer import Annealer
from depotwise_solver.search.cooling import Cooling

_CUSTOMERS_AT_ONCE = 700
_ITERATIONS_PER_LOOSE_CUSTOMER, _FEWEST_ITERATIONS = 3, 200
_KEENNESS = 5
"""The search drops customers that do not pay far more easily than it adds those that do."""
_MOST_TRIPS, _TRIP_ALLOWANCE = 5, 1.2
_COOLING = Cooling(0.1, 0.1)


def with_vehicles(region: Region, routes: RouteSet) -> tuple[RouteSet, int]:
    """Return days that keep every limit of their vehicles, and how many of the given stops had to move.

    A route without a vehicle gets the cheapest that can drive it, or becomes a further trip of one. The
    customers of a route that none can drive are inserted elsewhere, or stay unserved.
    """
    routes, moved = routes.driven_by(*routes.vehicles), 0
    done = routes.take(np.flatnonzero(routes.vehicles[0] == UNSERVED))
    routes = routes.served
    region = region.with_depots(np.unique(routes.depots)).guided(_KEENNESS)
    for days in _batches(region, routes.days) if len(routes) else ():
        batch = routes.take(routes.trips_of(days))
        part = Cutter(region, RouteSet.join([batch, done])).single(np.arange(len(batch)), batch.depots)
        is_short = np.repeat(batch.sizes <= _CUSTOMERS_AT_ONCE, batch.sizes)
        search = Annealer(part.region, part.routes, None if is_short.all() else is_short, is_strict=True)
        if loose := len(batch.customers) - len(search.best().served.customers):
            search.run(_FEWEST_ITERATIONS + _ITERATIONS_PER_LOOSE_CUSTOMER * loose, _COOLING, make_rng(moved))
        done, moved = RouteSet.join([done, part.lift(search.best())]), moved + loose
    return done, moved


def _batches(region: Region, days: RouteSet) -> list[Ints]:
    """Days that lie near each other. Those that have a vehicle come first, and then the longest."""
    points = region.places.points
    centres = points[days.depots] + days.totals(points) / days.sizes[:, None]
    count = math.ceil(len(days.customers) / _CUSTOMERS_AT_ONCE)
    is_undecided = days.vehicles[0] == UNDECIDED
    batches = split(centres, count, np.random.default_rng(0), days.sizes.astype(np.float64))
    return [rows[np.lexsort((-days.sizes[rows], is_undecided[rows]))] for rows in batches]


def for_one_trip(fleet: MixedFleet, times: Times, ways: Floats, demand: Floats) -> Times:
    """One depot's times for the savings algorithm, which would else let a trip wait through the whole day."""
    types, row = fleet.types, fleet.typical
    if types.max_trips[row] == 1:
        return times
    stops = types.capacities[row, 0] / (demand.mean() or 1)
    needed = 2 * np.quantile(ways, 0.9) + _TRIP_ALLOWANCE * stops * times.visits[:, 0].mean()
    share = times.working_day(depot=0) / min(types.max_trips[row], _MOST_TRIPS)
    return replace(times, max_duration=min(times.max_duration, max(float(needed), share)))


def share_of_fleet(fleet: MixedFleet, customers: Ints, depot_of: Ints | None) -> Floats:
    """By type, the vehicles for the first routes of some customers: their share of all, or of a depot's."""
    shares = np.full(len(fleet.count), len(customers) / len(fleet.orders.due))
    if depot_of is not None and len(bound := np.flatnonzero(fleet.types.home != ANY_DEPOT)):
        sites, homes = fleet.site_rows[depot_of] + 2, fleet.types.home[bound] + 2
        own, served = (
            np.bincount(each, minlength=homes.max() + 1)[homes] for each in (sites[customers], sites)
        )
        shares[bound] = own / np.maximum(served, 1)
    return np.where(np.isinf(fleet.count), np.inf, np.floor(np.nan_to_num(fleet.count, posinf=0) * shares))
