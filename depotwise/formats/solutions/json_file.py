"""A solution as JSON: the figures first, then one depot or route to a line."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, BinaryIO

import numpy as np
from pydantic import BaseModel, ConfigDict

from depotwise.formats.files.json_text import JsonId, JsonNumber, conform, parse_json
from depotwise.formats.solutions.stated_solution import StatedSolution
from depotwise_solver.arrays import Ids, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.breakdown import Breakdown
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import Solution

FORMAT_VERSION = 1

_UNKNOWN_IDS_NAMED = 20
_encode = json.JSONEncoder(allow_nan=False).encode


def write(solution: Solution, file: BinaryIO) -> None:
    file.write(b"{\n")
    for key, value in _figures(solution).items():
        file.write(f' "{key}": {_encode(value)},\n'.encode())
    if solution.skipped_rows:
        _write_list(file, "skipped_rows", map(vars, solution.skipped_rows), end=b",\n")
    runners_up = (
        {"depots": option.depots.tolist(), "cost": option.cost, "is_estimate": option.is_estimate}
        for option in solution.runners_up
    )
    _write_list(file, "runners_up", runners_up, end=b",\n")
    _write_list(file, "depots", _depots(solution), end=b",\n")
    if closing := list(_closed_depots(solution)):
        _write_list(file, "closed_depots", closing, end=b",\n")
    unserved = ({"customer": each.customer, "reason": each.reason} for each in solution.unserved)
    _write_list(file, "unserved", unserved, end=b",\n")
    _write_list(file, "routes", _routes(solution), end=b"\n}\n")


def _figures(solution: Solution) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "name": solution.name,
        "cost": solution.cost,
        "costs": solution.costs,
        "opening_cost": solution.opening_cost,
        "route_cost": solution.route_cost,
        "travel_cost": solution.travel_cost,
        "lower_bound": solution.lower_bound,
        "vehicle_capacity": solution.vehicle_capacity,
        "load_factor": solution.load_factor,
        "distance": solution.distance,
        "distance_unit": solution.distance_unit or None,
        "time_unit": "min" if solution.clock_times else None,
        "start_cost": solution.start_cost,
        "noise": solution.noise,
        "notes": solution.notes,
        "statistics": {row.name: row.value for row in solution.statistics},
        "cost_history": [] if solution.cost_history is None else solution.cost_history.tolist(),
    }


def _depots(solution: Solution) -> Iterator[dict[str, Any]]:
    for row, depot in enumerate(solution.depots):
        capacity = depot.capacity if math.isfinite(depot.capacity) else None
        item = {"id": depot.id, "load": depot.load, "capacity": capacity, "route_count": depot.route_count}
        item |= {"vehicles": int(depot.vehicles)} if math.isfinite(depot.vehicles) else {}
        yield item | _costs_of_site(solution.breakdown, row) if solution.breakdown else item


def _closed_depots(solution: Solution) -> Iterator[dict[str, Any]]:
    if (breakdown := solution.breakdown) is not None:
        for row in range(len(solution.depots), len(breakdown.sites)):
            yield {"id": breakdown.sites.item(row), **_costs_of_site(breakdown, row)}


def _costs_of_site(breakdown: Breakdown, row: int) -> dict[str, Any]:
    costs = {term: parts.item(row) for term, parts in breakdown.costs.items()}
    return {"cost": math.fsum(costs.values()), "costs": costs}


def _routes(solution: Solution) -> Iterator[dict[str, Any]]:
    routes, parts = solution.routes, _parts(solution)
    for row, (route, span) in enumerate(zip(routes, pairwise(routes.starts.tolist()), strict=True)):
        item: dict[str, Any] = {
            "depot": route.depot,
            "customers": route.customers,
            "load": route.load,
            "length": route.length,
        }
        if route.vehicle is not None:
            item |= {"vehicle_type": route.vehicle_type, "vehicle": route.vehicle}
        if parts is not None:
            item["parts"] = parts[slice(*span)].tolist()
        if routes.other_loads:
            item["loads"] = {name: loads.item(row) for name, loads in routes.other_loads.items()}
        if routes.pickups is not None and routes.peak_loads is not None:
            item |= {"pickup": routes.pickups.item(row), "peak_load": routes.peak_loads.item(row)}
        if solution.breakdown is not None:
            item["cost_to_serve"] = solution.breakdown.cost_to_serve[slice(*span)].tolist()
        if route.stops is not None:
            item |= {"departure": route.departure, "return": route.return_time, "duration": route.duration}
            item |= {"stops": [vars(stop) for stop in route.stops]}
        yield item


def _parts(solution: Solution) -> Ints | None:
    """By stop, its part of the customer's demand. With like vehicles that serve all, the routes show that."""
    if not (solution.split and solution.breakdown and (solution.vehicles or solution.unserved)):
        return None
    ids, rows = solution.routes.customers, solution.breakdown.stop_rows
    if solution.unserved:
        ids, rows = np.append(ids, solution.unserved.customers), np.append(rows, solution.unserved.rows)
    customer, firsts = np.unique(ids, return_inverse=True)[1], np.full(len(ids), len(ids))
    np.minimum.at(firsts, customer, rows)
    return (1 + rows - firsts[customer])[: len(solution.routes.customers)]


def _write_list(file: BinaryIO, key: str, items: Iterable[dict[str, Any]], end: bytes) -> None:
    file.write(f' "{key}": ['.encode())
    file.writelines(f"{',' if index else ''}\n  {_encode(item)}".encode() for index, item in enumerate(items))
    file.write(b"\n ]" + end)


class _Route(BaseModel):
    depot: JsonId
    customers: list[JsonId]
    vehicle_type: JsonId | None = None
    vehicle: JsonId | None = None
    parts: list[int] = []


class _File(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format_version: int = FORMAT_VERSION
    cost: JsonNumber | None = None
    routes: list[_Route]


def parse(text: str, problem: Problem, allow_unknown: bool = False) -> StatedSolution:
    """Read a JSON solution. An id that the problem lacks is an error, or with `allow_unknown` the row -1."""
    file = conform(parse_json(text), _File)
    if file.format_version > FORMAT_VERSION:
        raise InputError(
            f"the solution has format {file.format_version}; this release reads {FORMAT_VERSION}"
        )
    sizes = np.array([len(route.customers) for route in file.routes], np.int64)
    visits = list(chain.from_iterable(route.customers for route in file.routes))
    homes = [route.depot for route in file.routes]
    depots, customers = rows_of(homes, problem.depots.ids), rows_of(visits, problem.customers.ids)
    if not allow_unknown:
        _require_known("depot", homes, depots, np.ones_like(sizes))
        _require_known("customer", visits, customers, sizes)
    parts = _rows_of_parts(file.routes, customers, problem.customers.ids)
    routes = RouteSet.from_sizes(depots, sizes, customers if parts is None else parts)
    stated = StatedSolution(routes, file.cost, names_parts=parts is not None)
    if problem.vehicles is None:
        return stated
    types: list[int | str] = ["" if each.vehicle_type is None else each.vehicle_type for each in file.routes]
    if not allow_unknown:
        known = np.append(np.unique(problem.vehicles.type), "")
        _require_known("vehicle type", types, rows_of(types, known), np.ones_like(sizes))
    names = np.array(list(map(str, types))) if any(name != "" for name in types) else None
    return replace(stated, vehicle_types=names, vehicles=_vehicle_numbers(file.routes))


def _rows_of_parts(routes: list[_Route], visits: Ints, ids: Ids) -> Ints | None:
    """None unless every stop names a part that its customer has. An edited file may not, and still opens."""
    if any(len(route.parts) != len(route.customers) for route in routes):
        return None
    is_first = np.append(True, ids[1:] != ids[:-1])
    parts = np.array([min(max(part, 0), len(ids) + 1) for route in routes for part in route.parts], np.int64)
    customer, bounds = is_first.cumsum()[visits] - 1, np.append(np.flatnonzero(is_first), len(ids))
    rows = bounds[customer] + parts - 1
    return rows if ((visits >= 0) & (parts > 0) & (rows < bounds[customer + 1])).all() else None


def _vehicle_numbers(routes: list[_Route]) -> Ints:
    """A vehicle with a name, and that of a route which names none, get negative numbers of their own."""
    numbers: dict[str, int] = {}
    for at, route in enumerate(routes):
        if route.vehicle is not None:
            name = str(route.vehicle)
            numbers.setdefault(name, int(name) if re.fullmatch("0|[1-9][0-9]{0,14}", name) else -1 - at)
    own = (-1 - at if each.vehicle is None else numbers[str(each.vehicle)] for at, each in enumerate(routes))
    return np.fromiter(own, np.int64)


def _require_known(kind: str, names: list[int | str], rows: Ints, per_route: Ints) -> None:
    unknown = np.flatnonzero(rows < 0)
    if len(unknown) == 0:
        return
    shown = unknown[:_UNKNOWN_IDS_NAMED]
    routes = np.searchsorted(per_route.cumsum(), shown, side="right") + 1
    named = ", ".join(f"{names[at]!r} (route {route})" for at, route in zip(shown, routes, strict=True))
    more = f" and {len(unknown) - len(shown):,} more" if len(unknown) > len(shown) else ""
    raise InputError(f"the problem has no {kind} {named}{more}")
