"""Everything that the page's script draws and looks up."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.writers import backdrop, faults, tables
from depotwise.writers.colours import PALETTE
from depotwise.writers.layout import GLOBE, Box, Layout
from depotwise.writers.placed import PlacedSolution, name_column
from depotwise.writers.report import packing
from depotwise.writers.report.panels import Option, group_titles
from depotwise.writers.report.timeline import Timeline
from depotwise.writers.tables import Field, Kind, Table
from depotwise_solver.arrays import Column, Ints

STREET_MAP_HOST = "https://tile.openstreetmap.org"

_STREET_MAP_CREDIT = (
    '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors '
    '(<a href="https://www.openstreetmap.org/fixthemap">report a map issue</a>)'
)
_STEPS_ACROSS = 2**25
"""On a map of the whole world, a step is about a metre."""
_BACKDROP_STEP = GLOBE / 2**19
_USUAL_WINDOW = 1000
_SHOWN_BY_A_STOPS_ROUTE = (
    *("route", "stop", "depot", "distance", "route_name", "route_faults", "depot_faults"),
    *("vehicle_type", "vehicle", "trip"),
)


def map_data(
    placed: PlacedSolution,
    layout: Layout,
    colours: tuple[Ints, Ints],
    options: list[Option],
    timeline: Timeline | None,
) -> dict[str, Any]:
    box = layout.box
    step = max(box.extent, np.ptp(layout.sites, axis=0).max()) / _STEPS_ACROSS
    # The script marks the first of these, and needs the others only for the runner-up that opens them.
    opened = np.concatenate([layout.closed, *(option.opens for option in options)])
    sites = np.concatenate([layout.closed, np.setdiff1d(opened, layout.closed)])
    position = np.zeros(len(layout.sites), np.int64)
    position[sites], position[placed.open_sites] = np.arange(len(sites)), np.arange(len(layout.depots))
    pins = faults.pins_of(placed)
    points = {
        "stops": layout.stops,
        "depots": layout.depots,
        "sites": layout.sites[sites],
        "pins": faults.places_of(pins, placed, layout),
        "forbiddenLegs": faults.forbidden_legs(placed, layout).reshape(-1, 2),
    }
    integers = {
        "starts": placed.routes.starts,
        "homes": placed.homes,
        "depotColours": colours[0],
        "routeColours": colours[1],
        "pinFaults": pins.faults,
        "pinKinds": pins.on,
        "pinRows": pins.rows,
        "unserved": placed.unserved,
        **(timeline.integers() if timeline else {}),
    }
    if layout.streets:
        points["bends"], integers["pieceStarts"] = layout.streets
    streets = {"host": STREET_MAP_HOST, "credit": _STREET_MAP_CREDIT}
    return {
        "box": box,
        "geographic": layout.geographic,
        "palette": PALETTE,
        "points": {name: packing.points(places, step) for name, places in points.items()},
        "integers": {name: packing.integers(values) for name, values in integers.items()},
        "markedSites": len(layout.closed),
        "tables": _details(placed, sites) | (_days(placed) if timeline else {}),
        "options": [
            {"title": title, "opens": position[opens].tolist(), "closes": position[closes].tolist()}
            for title, opens, closes in ((option.title, option.opens, option.closes) for option in options)
        ],
        **({"backdrop": _backdrop(box), "streets": streets} if layout.geographic else {}),
    }


def _details(placed: PlacedSolution, sites: Ints) -> dict[str, Any]:
    return {
        "customer": _packed(tables.stops(placed), placed.problem.customers.extras, _SHOWN_BY_A_STOPS_ROUTE),
        "route": _packed(tables.routes(placed), {}, ("depot", "depot_faults")),
        "depot": _packed(
            tables.rows_in(tables.depots(placed), slice(len(placed.open_sites))), placed.site_extras, ()
        ),
        "site": _packed(tables.closed_sites(placed, sites), placed.site_extras, ()),
        "fault": packing.table(
            [Field("fault", np.array([fault.text for fault in placed.faults], object))], 0
        ),
    }


def _days(placed: PlacedSolution) -> dict[str, Any]:
    """A vehicle is called by its type and number, and the vehicles of a type at a depot by both of those."""
    fleet = placed.fleet
    numbered = zip(fleet.types[fleet.firsts].tolist(), fleet.numbers[fleet.firsts].tolist(), strict=True)
    titles = {
        "vehicle": [
            f"{name} {number}" if name[-1:].isalpha() else f"{name} #{number}" for name, number in numbered
        ],
        "fleet": group_titles(placed, np.arange(len(fleet.groups.rows))),
    }
    return {
        kind: _packed([Field(kind, np.array(titles[kind], object)), *table[own:]], {}, ())
        for kind, table, own in (("vehicle", tables.vehicles(placed), 3), ("fleet", tables.fleet(placed), 2))
    }


def _packed(table: Table, extras: Mapping[str, Column], left_out: tuple[str, ...]) -> dict[str, Any]:
    """Leave out what the map itself shows. The carried columns come last, in the order of `extras`."""
    fields = [
        field
        for field in table
        if field.kind is Kind.CARRIED or (field.kind is not Kind.COORDINATE and field.name not in left_out)
    ]
    names = [field.name for field in fields if field.kind is not Kind.CARRIED]
    if "route_name" in names:
        return packing.table(fields, names.index("route_name"))
    name = name_column(extras)
    return packing.table(fields, 0 if name is None else len(fields) - len(extras) + list(extras).index(name))


def _backdrop(box: Box) -> dict[str, Any]:
    reach = min(3 * box.extent, max(GLOBE - box.extent, 0) / 2)
    layers = [
        {
            "points": packing.points(layer.points, _BACKDROP_STEP),
            "starts": packing.integers(layer.starts),
            "colour": layer.style.colour,
            "width": layer.style.width,
        }
        for layer in backdrop.layers_around(box, reach)
    ]
    deepest = math.log2(_USUAL_WINDOW / backdrop.narrowest_view(box))
    return {"layers": layers, "credit": backdrop.CREDIT, "deepestZoom": deepest}
