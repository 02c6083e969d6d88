"""Turns the fields of a table into customers or depot sites."""

import math
from typing import Any

import numpy as np

from depotwise.formats.dates import Calendar
from depotwise.formats.options import Options
from depotwise.formats.planner.cells import NOTHING, Cells
from depotwise.formats.planner.fields import Fields
from depotwise.formats.planner.geojson import NO_POINT
from depotwise.formats.planner.rows.totals import without_totals
from depotwise.formats.planner.rules import customer_rules, site_rules
from depotwise.formats.planner.times import Bare, lengths_of_time, moments
from depotwise.formats.planner.vocabulary import LOAD
from depotwise.formats.report import Report, warn
from depotwise.formats.tables.header import check_widths
from depotwise.formats.tables.numbers import read_numbers
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots

_COLUMN_OF = {"ids": "id", "closes": "window", "opens": "window"}


def listed_places(fields: Fields, subject: str, options: Options, report: Report) -> Fields:
    """Check that the table has rows and places, say how it is read, and drop its totals."""
    if len(fields.table) == 0:
        raise InputError(f"{fields.table.origin}: the table has no {subject} below its header")
    if not fields.axes and not (options.has_matrix and "id" in fields):
        raise fields.lacking(
            _missing_axes(fields), "name the columns with --column latitude=NAME --column longitude=NAME"
        )
    report.note(f"{subject.capitalize()} from {fields.table.origin}\n{fields.describe()}")
    fields = without_totals(fields, report)
    if len(fields.table) == 0:
        raise InputError(f"{fields.table.origin}: the table has totals, but no {subject}")
    return fields


def open_cells(fields: Fields, options: Options, report: Report) -> Cells:
    check_widths(fields.table, report)
    cells = Cells(fields, report, options.decimal)
    if fields.unclear_kinds:
        texts, index = fields["kind"].distinct()
        unclear = np.array([text in fields.unclear_kinds for text in texts])[index]
        cells.refuse_unread(fields["kind"], unclear, "means neither a customer nor a depot")
    return cells


def read_customers(cells: Cells, bare: Bare, calendar: Calendar | None, options: Options) -> Customers:
    return Customers(
        **_shared_fields(cells, bare, calendar),
        demand=_demands(cells, options),
        service_time=lengths_of_time(cells, "service_time", bare),
        **customer_rules(cells),
    )


def read_sites(cells: Cells, bare: Bare, calendar: Calendar | None, options: Options) -> Depots:
    fields = cells.fields
    standing = cells.flags("already_open") if "already_open" in fields else np.zeros(len(cells.table), bool)
    costs: Floats | float = 0.0
    keeps_costs = options.depot_cost is None or options.anywhere
    if keeps_costs and "opening_cost" in fields:
        costs = cells.amounts("opening_cost", np.where(standing, 0.0, np.nan))
    elif "opening_cost" in fields and not fields["opening_cost"].matches(f"{NOTHING}|[0.,]+").all():
        header = fields["opening_cost"].header
        warn(f"{cells.table.origin}: {header!r} is left out of the cost, since --depot-cost replaces it")
    elif keeps_costs and not standing.all():
        warn(f"{cells.table.origin}: no column holds the opening costs, so every site is free to open")
    capacity, vehicles = (
        cells.amounts(field, math.inf) if field in fields else math.inf for field in ("capacity", "vehicles")
    )
    if "capacity" in fields and options.depot_capacity is not None:
        cells.report.note(f"  {fields['capacity'].header!r} is replaced by --depot-capacity")
    if "vehicles" in fields:
        cells.refuse(fields["vehicles"], np.floor(vehicles) < vehicles, "is not a whole number")
    return Depots(
        **_shared_fields(cells, bare, calendar),
        opening_cost=costs,
        already_open=standing,
        capacity=capacity,
        vehicles=vehicles,
        **site_rules(cells),
    )


def place_of(fields: Fields, field: str, row: int) -> str:
    """Where a field of `Customers`, `Depots` or `Vehicles`, or a further load, is written."""
    names = [name for name in (field, LOAD + field, _COLUMN_OF.get(field, "")) if name in fields]
    return fields.table.place(row, fields[names[0]] if names else None)


def _shared_fields(cells: Cells, bare: Bare, calendar: Calendar | None) -> dict[str, Any]:
    fields = cells.fields
    positions = np.arange(len(cells.table)) if fields.positions is None else fields.positions
    ids = cells.ids() if "id" in fields else positions + 1
    coordinates = _coordinates(cells) if fields.axes else None
    extras = {column.header: column.carried() for column in fields.others}
    return {"ids": ids, "coordinates": coordinates, "extras": extras, **moments(cells, bare, calendar)}


def _coordinates(cells: Cells) -> Floats:
    table, column = cells.table, cells.fields[cells.fields.axes[0]]
    if (pointless := column.equals(NO_POINT)).any():
        fault = "this is not a feature with one point, [longitude, latitude]"
        cells.report.refuse(table.origin, pointless, lambda row: f"{table.place(row)}: {fault}")
    across, up = (cells.numbers(axis, np.where(pointless, 0.0, np.nan)) for axis in cells.fields.axes)
    if "latitude" in cells.fields:
        latitude, longitude = cells.fields["latitude"], cells.fields["longitude"]
        off, swappable = np.abs(up) > 90, (np.abs(across) <= 90) & (np.abs(up) <= 180)
        fault = "is off the globe: not between -90 and 90"
        cells.refuse(latitude, off & swappable, f"{fault}; latitude and longitude look swapped")
        cells.refuse(latitude, off & ~swappable, fault)
        cells.refuse(longitude, np.abs(across) > 180, "is off the globe: not between -180 and 180")
    return np.column_stack([across, up])


def _demands(cells: Cells, options: Options) -> Floats | float:
    fields = cells.fields
    if options.demands is not None:
        return 1.0
    if "demand" in fields:
        return cells.amounts("demand")
    if any(np.isfinite(read_numbers(column.take(slice(100))).either).any() for column in fields.others):
        raise fields.lacking("the demands", "name it with --column demand=NAME, or give --demands unit")
    warn(f"{cells.table.origin}: no column holds the demands, so each customer counts as 1")
    return 1.0


def _missing_axes(fields: Fields) -> str:
    for pair in (("latitude", "longitude"), ("x", "y")):
        if any(axis in fields for axis in pair):
            return f"the {next(axis for axis in pair if axis not in fields)}"
    return "latitude and longitude, or x and y"
