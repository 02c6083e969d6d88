"""Puts a problem together from its tables, its matrices and the options."""

from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.formats.files.text import naming
from depotwise.formats.options import Options
from depotwise.formats.planner.cells import Cells
from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.fields import SITE_KINDS, Fields, find_fields
from depotwise.formats.planner.loading import Content, load
from depotwise.formats.planner.places import open_cells, place_of, read_customers, read_sites
from depotwise.formats.planner.plausibility import warn_of_odd_places
from depotwise.formats.planner.times import Bare
from depotwise.formats.planner.vocabulary import CUSTOMERS, SITES, unit_of
from depotwise.formats.report import Report, listed, warn
from depotwise.formats.roads import with_roads
from depotwise.formats.tables.table import Table
from depotwise.formats.world import variable_demands
from depotwise_solver.arrays import Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.validation import Kind, Locate

DEFAULT_SPEED = 50.0


def assemble(content: Content, name: str, options: Options, report: Report) -> tuple[Problem, Locate]:
    """Return the problem with every option applied, but not yet validated."""
    if content.json is not None:
        with naming(content.origin):
            options, name = content.json.under(options), content.json.name or name
    cells = _open_tables(content, options, report)
    problem = _read_tables(cells, Bare.MINUTES if content.json else Bare.UNSTATED, options)
    warn_of_odd_places(problem, {kind: each.table for kind, each in cells.items()})
    if options.has_matrix:
        problem = with_roads(problem, options, report)
    kept: Ints = np.arange(len(problem.customers))
    with naming(content.origin):
        if options.window is not None:
            kept = options.window.rows_inside(problem.customers.coordinates)
            problem = _with_customers(problem, kept, is_own_site="depot" not in cells)
        problem = options.applied_to(replace(problem, name=name))
        _require_missing_figures(options, "depot" in cells, report)
    if problem.clock_times and problem.has_times and problem.durations is None and problem.speed is None:
        problem = replace(problem, speed=DEFAULT_SPEED)
        report.note(f"Vehicles drive at {DEFAULT_SPEED:g} km/h, since there is no --speed")

    def locate(kind: Kind, field: str, row: int) -> str:
        if kind == "depot" and kind in cells:
            return place_of(cells[kind].fields, field, row)
        return place_of(cells["customer"].fields, field, kept[row])

    return problem, locate


def with_listed_sites(
    problem: Problem, locate: Locate, options: Options, report: Report
) -> tuple[Problem, Locate]:
    """Give a benchmark problem the sites of `--depots` in place of its own."""
    if problem.distances is not None:
        raise InputError("--depots cannot add sites to a file that has its own matrix")
    choices = Choices(options.columns)
    fields = find_fields(_listed_sites(options, choices), SITES, choices)
    choices.require_met(SITES)
    cells = open_cells(fields, "depot sites", options, report)
    _require_same_axes(("longitude", "latitude") if problem.geographic else ("x", "y"), cells.fields)
    sites = read_sites(cells, Bare.OWN_UNITS, options)
    report.raise_faults()
    return (
        replace(problem, depots=sites, vehicle_depots=None),
        lambda kind, field, row: (
            place_of(cells.fields, field, row) if kind == "depot" else locate(kind, field, row)
        ),
    )


def _open_tables(content: Content, options: Options, report: Report) -> dict[Kind, Cells]:
    choices = Choices(options.columns)
    table = content.pick(CUSTOMERS, choices, options.sheet)
    assert table is not None
    customers, mixed_in = _split_by_kind(find_fields(table, CUSTOMERS, choices))
    if options.depots is None:
        own = content.pick(SITES, choices, options.depots_sheet, besides=table)
        sites = mixed_in if own is None else own
    else:
        sites = _listed_sites(options, choices)
    site_fields = None if sites is None else _sites_alone(find_fields(sites, SITES, choices))
    choices.require_met(CUSTOMERS, SITES)
    cells: dict[Kind, Cells] = {"customer": open_cells(customers, "customers", options, report)}
    if site_fields is not None:
        cells["depot"] = open_cells(site_fields, "depot sites", options, report)
        _require_same_axes(customers.axes, site_fields)
        _compare_units(customers, site_fields)
    names = content.workbook.sheets if content.workbook else content.tables
    if unread := [repr(name) for name in names if content.tables.get(name, name) not in (table, sites)]:
        report.note(f"Not read from {content.origin}: {listed(unread)}")
    return cells


def _listed_sites(options: Options, choices: Choices) -> Table:
    content = load(options.depots, "depots", choices, SITES, options)
    if (table := content.pick(SITES, choices, options.depots_sheet)) is None:
        raise InputError(f"{content.origin}: this JSON problem has no `depots`")
    return table


def _split_by_kind(fields: Fields) -> tuple[Fields, Table | None]:
    """One table may list customers and sites, with a column that says which is which."""
    if "kind" not in fields or not (is_site := fields["kind"].matches(SITE_KINDS)).any():
        return fields, None
    return fields.take(~is_site), fields.table.take(is_site)


def _sites_alone(fields: Fields) -> Fields:
    """Sites may be of several kinds, such as depot and cross-dock, so only customers are left out."""
    return fields.take(~fields["kind"].matches("customers?")) if "kind" in fields else fields


def _read_tables(cells: dict[Kind, Cells], bare: Bare, options: Options) -> Problem:
    first = cells["customer"]
    is_geographic = "latitude" in first.fields
    if not is_geographic:
        with naming(first.table.origin):
            options.refuse_geographic("this table")
    has_clock = is_geographic or options.has_matrix or options.speed is not None
    bare = bare if has_clock else Bare.OWN_UNITS
    customers = read_customers(first, bare, options)
    sites = read_sites(cells["depot"], bare, options) if "depot" in cells else Depots.at(customers, 0.0)
    first.report.raise_faults()
    if options.demands == "variable":
        customers = replace(customers, demand=variable_demands(customers.coordinates))
    return Problem(
        customers=customers,
        depots=sites,
        vehicle_capacity=max(customers.demand.sum(), 1.0),
        metric=Metric.GREAT_CIRCLE if is_geographic else Metric.EUCLIDEAN,
        clock_times=has_clock,
        distance_unit="km" if has_clock else "",
    )


def _require_missing_figures(options: Options, lists_sites: bool, report: Report) -> None:
    missing = report.missing
    if options.capacity is None:
        missing["capacity"] = "--capacity, what a vehicle carries"
    if options.depot_cost is None and not lists_sites:
        missing["depot_cost"] = "--depots with a table of sites, or --depot-cost for a site at each customer"
    if missing and not options.may_be_incomplete:
        raise InputError(f"give {'; and '.join(missing.values())}")


def _with_customers(problem: Problem, rows: Ints, is_own_site: bool) -> Problem:
    old = problem.customers
    columns: dict[str, Any] = {name: value[rows] for name, value in vars(old).items() if name != "extras"}
    customers = Customers(**columns, extras={name: column[rows] for name, column in old.extras.items()})
    places = rows if is_own_site else np.append(rows, len(old) + np.arange(len(problem.depots)))
    distances, durations = (
        None if matrix is None else matrix[np.ix_(places, places)]
        for matrix in (problem.distances, problem.durations)
    )
    sites = Depots.at(customers, 0.0) if is_own_site else problem.depots
    return replace(problem, customers=customers, depots=sites, distances=distances, durations=durations)


def _require_same_axes(axes: tuple[str, ...], sites: Fields) -> None:
    if sites.axes != axes:
        own, others = (" and ".join(pair) or "no coordinates" for pair in (sites.axes, axes))
        raise InputError(f"{sites.table.origin}: the sites have {own}, but the customers have {others}")


def _compare_units(customers: Fields, sites: Fields) -> None:
    if "demand" in customers and "capacity" in sites:
        demand, capacity = customers["demand"].header, sites["capacity"].header
        if len({unit_of(demand).rstrip("s"), unit_of(capacity).rstrip("s")} - {""}) > 1:
            warn(
                f"{sites.table.origin}: {capacity!r} and {demand!r} differ in unit, and neither is converted"
            )
