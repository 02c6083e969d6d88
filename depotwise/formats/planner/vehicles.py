"""Reads a table of vehicles, and finds the customers' columns for its further loads."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.formats.dates import Calendar
from depotwise.formats.planner.cells import Cells
from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.fields import Fields, find_fields
from depotwise.formats.planner.matching import find_ids
from depotwise.formats.planner.rows.totals import without_totals
from depotwise.formats.planner.rules import word_lists
from depotwise.formats.planner.times import Bare, lengths_of_time, moments
from depotwise.formats.planner.vocabulary import CUSTOMERS, LOAD, VEHICLES, keys_of, load_of, unit_of
from depotwise.formats.report import Report, listed
from depotwise.formats.tables.table import Table
from depotwise.formats.unused.columns import warn_of_vehicle_columns
from depotwise_solver.arrays import Ids
from depotwise_solver.errors import InputError
from depotwise_solver.model.vehicles import MOST_LOADS, Vehicles

_AMOUNTS = {
    "capacity": math.nan,
    "count": math.inf,
    "fixed_cost": 0.0,
    "cost_per_km": math.inf,
    "cost_per_hour": 0.0,
    "speed_factor": 1.0,
    "max_distance": math.inf,
    "max_stops": math.inf,
    "max_trips": 1.0,
}
"""Each with the value of an empty cell."""
_POSITIVE = ("capacity", "speed_factor", "max_distance", "max_duration", "max_stops", "max_trips")
_WHOLE = ("count", "max_stops", "max_trips")


def find_vehicle_fields(
    table: Table, customers: Table | None, choices: Choices, report: Report
) -> tuple[Fields, dict[str, int]]:
    """Return the fields, and by field the places of the further loads among the customers' columns."""
    named = _named_capacities(table)
    loads = {name: at for name in named if customers and (at := _load_column(name, customers)) is not None}
    fields = find_fields(table, VEHICLES, choices, {f"capacity_{name}": at for name, at in named.items()})
    if "capacity" not in fields and named:
        # As in `Capacity (kg)`, or in `capacity_weight` where the weight is the demand.
        own = [name for name in named if name not in loads and unit_of(f"({name})")]
        if not own and customers:
            demand = find_fields(customers, CUSTOMERS, choices).indexes.get("demand")
            own = [name for name, at in loads.items() if at == demand]
        if len(own) == 1:
            fields = replace(fields, indexes=fields.indexes | {"capacity": named[own[0]]})
    for field in ("type", "capacity"):
        if field not in fields:
            raise fields.lacking(f"the vehicles' {field}", f"name it with --column vehicles.{field}=NAME")
    for name, at in list(named.items()):
        if any(fields.indexes.get(field) == at for field in VEHICLES.names):
            fields = fields.without(f"capacity_{name}")
            del named[name]
        elif customers and name not in loads:
            headers = listed([repr(column.header) for column in customers.columns], 40)
            raise InputError(
                f"{table.origin}: {table.columns[at].header!r} needs a column {name!r} in "
                f"{customers.origin}, whose columns are {headers}"
            )
    if len(named) >= MOST_LOADS:
        raise InputError(f"{table.origin}: there may be {MOST_LOADS} capacities, not {len(named) + 1}")
    if len(table) == 0:
        raise InputError(f"{table.origin}: the table has no vehicles below its header")
    report.note(f"Vehicles from {table.origin}\n{fields.describe()}")
    warn_of_vehicle_columns(fields)
    return without_totals(fields, report), {LOAD + name: loads[name] for name in named if name in loads}


def read_vehicles(cells: Cells, bare: Bare, calendar: Calendar | None, sites: Ids | None) -> Vehicles:
    """`sites` are the ids of all sites, if they are known yet."""
    fields = cells.fields
    found: dict[str, Any] = {
        field: cells.amounts(field, empty, may_be_unlimited=field.startswith(("count", "max_")))
        for field, empty in _AMOUNTS.items()
        if field in fields
    }
    found["reload_time"] = lengths_of_time(cells, "reload_time", bare)
    found["max_duration"] = lengths_of_time(cells, "max_duration", bare, is_limit=True)
    for field in (field for field in fields.indexes if field in found):
        if field in _POSITIVE:
            cells.refuse(fields[field], found[field] == 0, "is not above 0")
        if field in _WHOLE:
            cells.refuse(fields[field], np.floor(found[field]) < found[field], "is not a whole number")
    if "cost_per_km" in fields:
        found["cost_per_km"] = np.where(np.isinf(found["cost_per_km"]), np.nan, found["cost_per_km"])
    cells.refuse_damaged_ids(fields["type"])
    return Vehicles(
        type=fields["type"].to_numpy(),
        capacities={
            field.removeprefix("capacity_"): cells.amounts(field, math.inf)
            for field in fields.indexes
            if field.startswith("capacity_")
        },
        depot=_depots(cells, sites),
        skills=word_lists(cells, "skills"),
        **moments(cells, bare, calendar),
        **found,
    )


def _named_capacities(table: Table) -> dict[str, int]:
    """By NAME, the place of each `capacity_NAME` that has a number."""
    named: dict[str, int] = {}
    for at, column in enumerate(table.columns):
        is_numeric = column.matches(r".*\d.*").any() or column.blank.all()
        if (name := load_of(column.header)) and is_numeric and named.setdefault(name, at) != at:
            first = table.columns[named[name]].header
            raise InputError(f"{table.origin}: {first!r} and {column.header!r} name the same load")
    return named


def _load_column(name: str, customers: Table) -> int | None:
    """The column with this name; or else with this name but for a unit; or else in this unit."""
    headers, keys = [column.header for column in customers.columns], keys_of(name)
    for found in (
        [at for at, header in enumerate(headers) if keys_of(header)[0] == keys[0]],
        [at for at, header in enumerate(headers) if keys[-1] and keys_of(header)[-1] == keys[-1]],
        [at for at, header in enumerate(headers) if unit_of(header) == name],
    ):
        if len(found) > 1:
            raise InputError(
                f"{customers.origin}: the columns {headers[found[0]]!r} and {headers[found[1]]!r} could both "
                f"hold the vehicles' load {name!r}; rename one"
            )
        if found:
            return found[0]
    return None


def _depots(cells: Cells, sites: Ids | None) -> Ids | str:
    names = word_lists(cells, "depot", nothing="any")
    if sites is None or isinstance(names, str):
        return names
    bound, rows = names != "", np.zeros(len(names), np.int64)
    rows[bound] = find_ids(names[bound].tolist(), sites, cells.table.origin, may_repeat=True)
    cells.refuse(cells.fields["depot"], rows < 0, "is not one of the sites")
    return np.where(bound, sites[rows].astype("T"), "")
