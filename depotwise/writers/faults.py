"""Where each fault is: on the map, and in the rows of the tables. Faults count from 0 here."""

from collections import defaultdict
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from depotwise.figures import listed
from depotwise.writers.layout import Layout
from depotwise.writers.loaded_solution import LoadedSolution
from depotwise.writers.placed import PlacedSolution
from depotwise_solver.arrays import Column, Floats, Ints
from depotwise_solver.check.travel import route_legs

_SENTENCES_IN_A_CELL = 5


class On(IntEnum):
    """What a pin is on. The report's script has the same order."""

    STOP = 0
    ROUTE = 1
    DEPOT = 2


class Pins(NamedTuple):
    """Pin p puts `faults[p]` on the row `rows[p]` of the table of stops, routes or depots."""

    faults: Ints
    on: Ints
    rows: Ints

    def of(self, on: On) -> "Pins":
        return Pins(*(column[self.on == on] for column in self))


def pins_of(placed: PlacedSolution) -> Pins:
    """Pin each fault to the smallest thing that it names. One that names nothing goes on every depot."""
    pins: list[tuple[int, On, int]] = []
    named = [fault.customer for fault in placed.faults if fault.customer is not None]
    stops_of = defaultdict(list)
    for stop in np.flatnonzero(np.isin(placed.customers, named)).tolist() if named else ():
        stops_of[placed.customers[stop]].append(stop)
    for number, fault in enumerate(placed.faults):
        if fault.customer is not None:
            stops = stops_of[fault.customer]
            if fault.route is not None:
                stops = [stop for stop in stops if placed.route_of_stop[stop] == fault.route]
            pins += [(number, On.STOP, stop) for stop in stops]
        elif fault.route is not None:
            pins.append((number, On.ROUTE, fault.route))
        elif fault.depot is not None:
            pins.append((number, On.DEPOT, int(np.searchsorted(placed.open_sites, fault.depot))))
        else:
            pins += [(number, On.DEPOT, depot) for depot in range(len(placed.open_sites))]
    return Pins(*np.array(pins, np.int64).reshape(-1, 3).T)


def places_of(pins: Pins, placed: PlacedSolution, layout: Layout) -> Floats:
    """A route's pin is half-way to its first stop, or at its depot if it is empty."""
    places, routes = np.empty((len(pins.rows), 2)), pins.of(On.ROUTE).rows
    homes = layout.depots[placed.homes[routes]]
    firsts = layout.stops.take(placed.routes.starts[routes], axis=0, mode="clip")
    places[pins.on == On.ROUTE] = np.where(placed.routes.sizes[routes, None], (homes + firsts) / 2, homes)
    places[pins.on == On.STOP] = layout.stops[pins.of(On.STOP).rows]
    places[pins.on == On.DEPOT] = layout.depots[pins.of(On.DEPOT).rows]
    return places


def forbidden_legs(placed: PlacedSolution, layout: Layout) -> Floats:
    """The two ends of each leg that the matrix forbids."""
    if not placed.faults:
        return np.empty((0, 2, 2))
    inward, homeward = (np.flatnonzero(np.isinf(legs)) for legs in route_legs(placed.problem, placed.routes))
    starts, homes, route = placed.routes.starts, layout.depots[placed.homes], placed.route_of_stop[inward]
    origins = np.where((inward == starts[route])[:, None], homes[route], layout.stops[inward - 1])
    to_stops = np.stack([origins, layout.stops[inward]], axis=1)
    to_depots = np.stack([layout.stops[starts[homeward + 1] - 1], homes[homeward]], axis=1)
    return np.concatenate([to_stops, to_depots])


def abridged(placed: PlacedSolution) -> list[tuple[int | None, str]]:
    """The first few faults of each kind. A sentence that counts the rest of a kind has no number."""
    assert isinstance(placed.solution, LoadedSolution)
    numbers = {fault: number for number, fault in enumerate(placed.faults)}
    return [(numbers.get(fault), fault.text) for fault in placed.solution.abridged_faults]


def cells(placed: PlacedSolution, faults: Iterable[int], rows: Iterable[int], row_count: int) -> Column:
    """A column in which each row has the sentences of its faults, or None."""
    by_row, column = defaultdict(list), np.full(row_count, None)
    for fault, row in zip(faults, rows, strict=True):
        by_row[row].append(placed.faults[fault].text)
    for row, texts in by_row.items():
        column[row] = listed(texts[:_SENTENCES_IN_A_CELL], len(texts), "; ")
    return column
