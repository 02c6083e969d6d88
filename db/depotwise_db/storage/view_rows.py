"""The rows behind the views of a solution. They are stored in blocks, which the views unfold."""

import json
import math
import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from depotwise_db.database import Session
from depotwise_db.schema.tables import jobs
from depotwise_db.storage import chunks
from depotwise_solver.arrays import Floats
from depotwise_solver.check import breakdown_of
from depotwise_solver.model.breakdown import Breakdown
from depotwise_solver.model.evaluation import cost_column
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Routes, Solution, Timetable, Unserved

_ROWS_PER_BLOCK = 1000
_FLOAT8 = 701
"""Postgres's number for the type."""
_ARRAY_HEADER = struct.Struct("!5i")
_ARRAY_ITEM = np.dtype([("length", ">i4"), ("value", ">f8")])


def save_rows(session: Session, job_id: int, problem: Problem, solution: Solution) -> None:
    breakdown = breakdown_of(problem, solution)
    by_stop = _stop_columns(problem, solution.routes.timetable, breakdown)
    route_rows: Iterator[tuple[chunks.Field, ...]] = (
        (job_id, position, text, *(_array(column[stops]) for column in by_stop.values()))
        for position, (text, stops) in enumerate(_route_blocks(solution.routes))
    )
    chunks.copy_in(session, f"route_blocks (job_id, position, routes, {', '.join(by_stop)})", route_rows)
    by_site = _site_columns(problem, solution, breakdown)
    depot_rows = (
        (job_id, position, _json(by_site, rows))
        for position, rows in enumerate(_blocks(len(breakdown.sites)))
    )
    chunks.copy_in(session, "depot_blocks (job_id, position, depots)", depot_rows)
    if solution.unserved:
        by_customer = _unserved_columns(problem, solution.unserved)
        blocks = enumerate(_blocks(len(solution.unserved)))
        unserved_rows = ((job_id, position, _json(by_customer, rows)) for position, rows in blocks)
        chunks.copy_in(session, "unserved_blocks (job_id, position, customers)", unserved_rows)
    session.run(jobs.update().filter_by(id=job_id), costs=solution.costs)


def _route_blocks(routes: Routes) -> Iterator[tuple[str, slice]]:
    """Yield each block's routes, and the span of their stops."""
    starts, times = routes.starts.tolist(), routes.timetable
    columns = {"depot": routes.depots, "load": routes.loads, "length": routes.lengths}
    if times is not None:
        columns |= {"departure": times.departures, "return_time": times.returns, "duration": times.durations}
    if (driver := routes.vehicles) is not None:
        _, firsts, day = np.unique(driver.numbers, return_index=True, return_inverse=True)
        trips = 1 + np.arange(len(routes)) - firsts[day]
        columns |= {"vehicle_type": driver.types, "vehicle": driver.numbers, "trip": trips}
    if routes.pickups is not None and routes.peak_loads is not None:
        columns |= {"pickup": routes.pickups, "peak_load": routes.peak_loads}
    for rows in _blocks(len(routes)):
        numbers = range(rows.start, rows.stop)
        block = {name: column[rows].tolist() for name, column in columns.items()}
        block["route"] = [r + 1 for r in numbers]
        block["customers"] = [routes.customers[starts[r] : starts[r + 1]].tolist() for r in numbers]
        if others := routes.other_loads:
            block["loads"] = [{name: loads.item(r) for name, loads in others.items()} for r in numbers]
        yield _json(block, slice(None)), slice(starts[rows.start], starts[rows.stop])


def _stop_columns(problem: Problem, times: Timetable | None, breakdown: Breakdown) -> dict[str, Floats]:
    demand = problem.customers.demand[breakdown.stop_rows]
    columns = {"demand": demand, "distance": breakdown.legs, "cost_to_serve": breakdown.cost_to_serve}
    if problem.has_coordinates:
        columns["x"], columns["y"] = problem.customers.coordinates.take(breakdown.stop_rows, axis=0).T
    if times is not None:
        columns |= {"arrival": times.arrivals, "service_start": times.service_starts}
    return columns


def _site_columns(problem: Problem, solution: Solution, breakdown: Breakdown) -> dict[str, list[Any]]:
    depots, sites = solution.depots, problem.depots
    rows, closing = breakdown.site_rows, len(breakdown.sites) - len(depots)
    homes = rows_of(solution.routes.depots, depots.ids)
    columns = {
        "depot": breakdown.sites,
        "is_open": np.arange(len(rows)) < len(depots),
        "route_count": np.pad(depots.route_counts, (0, closing)),
        "customer_count": np.bincount(homes, np.diff(solution.routes.starts), len(rows)).astype(np.int64),
        "load": np.pad(depots.loads, (0, closing)),
        **{cost_column(term): parts for term, parts in breakdown.costs.items()},
        "cost": np.sum(list(breakdown.costs.values()), axis=0),
    }
    if problem.has_coordinates:
        columns["x"], columns["y"] = sites.coordinates[rows].T
    capacities = [limit if math.isfinite(limit) else None for limit in sites.capacity[rows].tolist()]
    return {name: column.tolist() for name, column in columns.items()} | {"capacity": capacities}


def _unserved_columns(problem: Problem, unserved: Unserved) -> dict[str, list[Any]]:
    customers, rows = problem.customers, unserved.rows
    columns = {"customer": unserved.customers, "demand": customers.demand[rows]}
    columns |= {"cost": unserved.costs, "reason": unserved.reasons}
    if problem.has_coordinates:
        columns["x"], columns["y"] = customers.coordinates[rows].T
    return {name: column.tolist() for name, column in columns.items()}


def _blocks(count: int) -> Iterator[slice]:
    return (slice(first, min(first + _ROWS_PER_BLOCK, count)) for first in range(0, count, _ROWS_PER_BLOCK))


def _json(columns: Mapping[str, list[Any]], rows: slice) -> str:
    cells = zip(*(column[rows] for column in columns.values()), strict=True)
    block = [dict(zip(columns, row, strict=True)) for row in cells]
    return json.dumps(block, separators=(",", ":"), check_circular=False)


def _array(values: Floats) -> bytes:
    """A `float8[]` in Postgres's binary form. As JSON, a million stops' figures would take seconds."""
    items = np.empty(len(values), _ARRAY_ITEM)
    items["length"], items["value"] = 8, values
    return _ARRAY_HEADER.pack(1, 0, _FLOAT8, len(values), 1) + items.tobytes()
