"""Invented problems of any size, with clustered places. The same arguments always give the same file."""

import gzip
import math
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from numpy.random import Generator

from depotwise.formats.files.atomic import replacing
from depotwise.formats.files.text import FilePath
from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.errors import InputError

MOST_PLACES = 20_000_000

_PLACES_PER_CLUSTER = 200
_SCATTERED_SHARE = 0.2
_DEGREES_PER_PLACE = 0.05
_LATITUDE_SPAN = 140
_UNITS_PER_PLACE = 10
_DEMANDS = (5, 20)
_VEHICLE_CAPACITY = 200
_PLANTED_STOPS = 12
_FLEET_MARGIN = 1.1
_ROUTE_COST = 10
_ROWS_AT_ONCE = 2**16


def generate(
    path: FilePath, customers: int, *, seed: int = 0, sites: int | None = None, time_windows: bool = False
) -> None:
    """Write a GEOM file; with `sites`, a Prodhon file; with `time_windows` too, a Cordeau file.

    Every problem has a feasible solution. A name that ends in `.gz` is gzipped.
    """
    for what, count in (("customers", customers), ("sites", sites)):
        if count is not None and not 1 <= count <= MOST_PLACES:
            raise InputError(f"the number of {what} must be from 1 to {MOST_PLACES:,}, not {count:,}")
    if seed < 0:
        raise InputError(f"the seed must not be negative, but is {seed}")
    if time_windows and sites is None:
        raise InputError("time windows need a number of sites too")
    rng = np.random.default_rng(seed)
    if sites is None:
        parts = _geom(rng, customers, f"clustered-{customers}-seed-{seed}")
    else:
        parts = _cordeau(rng, customers, sites) if time_windows else _prodhon(rng, customers, sites)
    zipped = Path(path).suffix.lower() == ".gz"
    with replacing(path) as file, gzip.GzipFile("", "wb", 1, file, 0) if zipped else nullcontext(file) as out:
        for part in parts:
            out.write(part.encode())


def _geom(rng: Generator, count: int, name: str) -> Iterator[str]:
    side = _DEGREES_PER_PLACE * math.sqrt(count)
    places = _clustered(rng, count)
    places -= 0.5
    places *= (min(side, _LATITUDE_SPAN), side)
    yield f"NAME : {name}\nTYPE : TSP\nDIMENSION : {count}\nEDGE_WEIGHT_TYPE : GEOM\nNODE_COORD_SECTION\n"
    yield from _lines("%d %.6f %.6f\n", np.arange(1, count + 1), places)
    yield "EOF\n"


def _prodhon(rng: Generator, count: int, site_count: int) -> Iterator[str]:
    places, sites, demands = _in_plane(rng, count, site_count)
    # With room for a fair share and one customer more at every site, any order of packing succeeds.
    capacities = np.ceil(demands.sum() / site_count * rng.uniform(2, 4, site_count)) + _DEMANDS[1]
    # A depot costs about the driving that it saves, so that the choice of sites matters.
    spacing = _UNITS_PER_PLACE * math.sqrt(count / site_count)
    routes_per_site = max(1.0, demands.sum() / _VEHICLE_CAPACITY / site_count)
    opening_costs = np.ceil(spacing * routes_per_site * rng.uniform(1, 2, site_count))
    yield f"{count}\n{site_count}\n"
    for block in (sites, places, np.array([_VEHICLE_CAPACITY]), capacities, demands, opening_costs):
        yield "\n"
        yield from _lines("%d %d\n" if block.ndim == 2 else "%d\n", block)
    yield f"\n{_ROUTE_COST}\n\n1\n"


def _cordeau(rng: Generator, count: int, site_count: int) -> Iterator[str]:
    """Lay the windows, the longest duration and the fleet around routes that are known to keep them."""
    places, sites, demands = _in_plane(rng, count, site_count)
    service = rng.integers(5, 15, count, endpoint=True)
    order, home, route = _planted_routes(places, site_count)
    served = np.bincount(home)
    sites[: len(served)] = np.rint([np.bincount(home, axis) / served for axis in places[order].T]).T
    while len(overloaded := order[(np.bincount(route, demands[order]) > _VEHICLE_CAPACITY)[route]]):
        demands[overloaded] = rng.integers(*_DEMANDS, len(overloaded), endpoint=True)
    since_departure, durations = _schedule(places[order], sites[home], service[order], route)
    longest = math.ceil(1.1 * durations.max())
    day = 2 * longest
    departures = rng.uniform(0, day - durations - 1)
    arrivals = np.empty(count)
    arrivals[order] = since_departure + departures[route]
    margins = rng.uniform(0.03, 0.15, (2, count)) * day
    opens, closes = np.floor(arrivals - margins[0]).clip(min=0), np.ceil(arrivals + margins[1]).clip(max=day)
    vehicles = math.ceil(_FLEET_MARGIN * math.ceil(served.max() / _PLANTED_STOPS))
    yield f"6 {vehicles} {count} {site_count}\n" + f"{longest} {_VEHICLE_CAPACITY}\n" * site_count
    ids = np.arange(1, count + site_count + 1)
    yield from _lines("%d %d %d %d %d 1 0 %d %d\n", ids[:count], places, service, demands, opens, closes)
    yield from _lines(f"%d %d %d 0 0 0 0 0 {day}\n", ids[count:], sites)


def _planted_routes(places: Floats, site_count: int) -> tuple[Ints, Ints, Ints]:
    """Return the customers in the order of their visits, and each visit's site and route.

    The format gives all depots the same fleet, so each gets an equal stretch of a curve through all places.
    """
    visits = np.arange(len(places))
    home = visits * min(site_count, len(places)) // len(places)
    rank_at_site = visits - np.searchsorted(home, home)
    return _hilbert_order(places), home, np.cumsum(rank_at_site % _PLANTED_STOPS == 0) - 1


def _hilbert_order(places: Floats) -> Ints:
    """The order along Hilbert's curve, of places whose coordinates are whole and not negative."""
    x, y = places.T.astype(np.int64)
    position = np.zeros(len(places), np.int64)
    for bit in reversed(range(int(places.max()).bit_length())):
        right, up = x >> bit & 1, y >> bit & 1
        position = 4 * position + (3 * right ^ up)
        # The curve enters its two lower quarters mirrored, each about another diagonal.
        x, y = np.where(up, x, y ^ -right), np.where(up, y, x ^ -right)
    return np.argsort(position, kind="stable")


def _schedule(stops: Floats, homes: Floats, service: Ints, route: Ints) -> tuple[Floats, Floats]:
    """Return each stop's time since its route's departure, and each route's duration, without waiting."""
    firsts = np.flatnonzero(np.diff(route, prepend=-1))
    lasts = np.append(firsts[1:], len(route)) - 1
    previous = np.roll(stops, 1, axis=0)
    previous[firsts] = homes[firsts]
    spent = np.linalg.norm(stops - previous, axis=1) + service
    leaving = np.cumsum(spent)
    leaving -= (leaving - spent)[firsts][route]
    return leaving - service, leaving[lasts] + np.linalg.norm(stops[lasts] - homes[lasts], axis=1)


def _in_plane(rng: Generator, count: int, site_count: int) -> tuple[Floats, Floats, Ints]:
    """Return the customers' places, the sites, which follow the same clusters, and the demands."""
    points = np.rint(_clustered(rng, count + site_count) * _UNITS_PER_PLACE * math.sqrt(count))
    return points[:count], points[count:], rng.integers(*_DEMANDS, count, endpoint=True)


def _clustered(rng: Generator, count: int) -> Floats:
    """Points in the unit square: most in clusters of very different sizes, and the rest scattered."""
    sizes = rng.lognormal(size=3 + count // _PLACES_PER_CLUSTER)
    shares, centres = sizes / sizes.sum(), rng.random((len(sizes), 2))
    limits, spreads = np.cumsum(shares)[:-1], 0.15 * np.sqrt(shares)
    points = np.empty((count, 2))
    for start in range(0, count, _ROWS_AT_ONCE):
        block = points[start : start + _ROWS_AT_ONCE]
        cluster = np.searchsorted(limits, rng.random(len(block)))
        gathered = rng.normal(centres[cluster], spreads[cluster, None]) % 1
        block[:] = np.where(rng.random((len(block), 1)) < _SCATTERED_SHARE, rng.random(block.shape), gathered)
    return points


def _lines(template: str, *columns: Floats | Ints) -> Iterator[str]:
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        rows = np.column_stack([column[start : start + _ROWS_AT_ONCE] for column in columns])
        yield template * len(rows) % tuple(rows.ravel().tolist())
