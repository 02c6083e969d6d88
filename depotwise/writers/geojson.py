"""Routes, customers and open depots as one GeoJSON feature collection (RFC 7946), a feature to a line."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, BinaryIO

from depotwise.writers import tables, trust
from depotwise.writers.colours import FAULT, PALETTE, QUIET, UNSERVED, colours_of
from depotwise.writers.layout import lay_out
from depotwise.writers.placed import PlacedSolution
from depotwise.writers.tables import Kind, Table
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.travel.streets import CREDIT

_Object = dict[str, Any]
_Line = list[list[float]]
_encode = json.JSONEncoder(allow_nan=False, ensure_ascii=False, separators=(",", ":")).encode


def require(problem: Problem) -> None:
    if not (problem.geographic and problem.has_coordinates):
        has = "x and y in a plane" if problem.has_coordinates else "no coordinates"
        raise InputError(
            f"GeoJSON needs longitudes and latitudes, but this problem has {has}; use .html or .svg"
        )


def write(placed: PlacedSolution, file: BinaryIO, _: Path) -> None:
    problem = placed.problem
    stops = problem.customers.coordinates[placed.customers]
    depots = problem.depots.coordinates[placed.open_sites]
    by_depot, by_route = colours_of(lay_out(placed).depots, placed.homes)
    features = chain(
        _features(
            _routes(placed, stops, depots),
            ({"kind": "route", "stroke": PALETTE[colour]} for colour in by_route),
            tables.routes(placed),
        ),
        _features(_points(stops), _kinds_of_stops(placed), tables.stops(placed)),
        _features(
            _points(problem.depots.coordinates[placed.costed_sites]),
            chain(
                ({"kind": "depot", "marker-color": PALETTE[colour]} for colour in by_depot),
                ({"kind": "closed depot", "marker-color": QUIET} for _ in placed.costed_sites[len(depots) :]),
            ),
            tables.depots(placed),
        ),
    )
    members = {
        "attribution": CREDIT if problem.roads else "",
        "costs": placed.solution.costs,
        "faults": [fault.text for fault in placed.faults],
        "skipped_rows": list(map(vars, placed.solution.skipped_rows)),
        "notes": trust.in_brief(placed.solution),
    }
    own = "".join(f'"{name}":{_encode(items)},\n' for name, items in members.items() if items)
    file.write(f'{{"type":"FeatureCollection",{own}"features":['.encode(errors="replace"))
    file.writelines(f"{',' if n else ''}\n{_encode(feature)}".encode() for n, feature in enumerate(features))
    file.write(b"\n]}\n")


def _features(geometries: Iterable[_Object], own: Iterable[_Object], table: Table) -> Iterator[_Object]:
    fields = [field for field in table if field.kind is not Kind.COORDINATE]
    taken = {"kind", "stroke", "marker-color"}
    headers = [tables.claim(field.header, taken) for field in fields]
    has_faults = any(field.kind is Kind.FAULTS for field in fields)
    rows = chain.from_iterable(
        zip(*(field.cells(block) for field in fields), strict=True) for block in tables.blocks(fields)
    )
    for geometry, properties, row in zip(geometries, own, rows, strict=True):
        properties.update(zip(headers, row, strict=True))
        if has_faults and properties["faults"]:
            properties["stroke" if properties["kind"] == "route" else "marker-color"] = FAULT
        yield {"type": "Feature", "geometry": geometry, "properties": properties}


def _kinds_of_stops(placed: PlacedSolution) -> Iterator[_Object]:
    unserved = set(placed.unserved.tolist())
    for stop in range(len(placed.customers)):
        yield (
            {"kind": "unserved customer", "marker-color": UNSERVED}
            if stop in unserved
            else {"kind": "customer"}
        )


def _points(coordinates: Floats) -> Iterator[_Object]:
    return ({"type": "Point", "coordinates": point.tolist()} for point in coordinates)


def _routes(placed: PlacedSolution, stops: Floats, depots: Floats) -> Iterator[_Object]:
    for route, (start, end) in enumerate(pairwise(placed.routes.starts)):
        home = depots[placed.homes[route]].tolist()
        path = (
            placed.streets.of_route(route).tolist()
            if placed.streets
            else [home, *stops[start:end].tolist(), home]
        )
        lines = _cut_at_date_line(path)
        if len(lines) == 1:
            yield {"type": "LineString", "coordinates": lines[0]}
        else:
            yield {"type": "MultiLineString", "coordinates": lines}


def _cut_at_date_line(path: _Line) -> list[_Line]:
    """Cut each leg whose short way crosses the date line, as section 3.1.9 of the RFC asks."""
    lines = [[path[0]]]
    for (from_east, from_north), (to_east, to_north) in pairwise(path):
        if abs(to_east - from_east) > 180:
            edge = math.copysign(180, from_east)
            before, after = abs(edge - from_east), abs(edge + to_east)
            north = from_north + (to_north - from_north) * (before / (before + after) if before else 0)
            lines[-1].append([edge, north])
            lines.append([[-edge, north]])
        lines[-1].append([to_east, to_north])
    # A place on the date line itself leaves a piece of no length.
    return [line for line in lines if any(point != line[0] for point in line)] or lines[:1]
