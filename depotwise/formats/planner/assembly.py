"""Puts a problem together from its tables, its matrices and the options."""

from dataclasses import replace

import numpy as np

from depotwise.formats.files.text import naming
from depotwise.formats.options import Options
from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.fields import Fields, find_fields
from depotwise.formats.planner.loading import Content, load
from depotwise.formats.planner.places import listed_places, open_cells, place_of, read_customers, read_sites
from depotwise.formats.planner.plausibility import warn_of_odd_places
from depotwise.formats.planner.rows.kinds import sites_alone, split_by_kind
from depotwise.formats.planner.rows.skipping import without_bad_rows
from depotwise.formats.planner.rules import with_distances_in_own_unit
from depotwise.formats.planner.times import Bare, calendar_of
from depotwise.formats.planner.vehicles import find_vehicle_fields, read_vehicles
from depotwise.formats.planner.vocabulary import CUSTOMERS, LOAD, SITES, VEHICLES, place_score, unit_of
from depotwise.formats.report import Report, listed, warn
from depotwise.formats.roads import with_matrices
from depotwise.formats.roads.streets import with_streets
from depotwise.formats.tables.table import Table
from depotwise.formats.unused.columns import warn_of_columns, warn_of_sheet
from depotwise.formats.unused.money import warn_of_free_depots
from depotwise.formats.world import variable_demands
from depotwise_solver.arrays import Flags, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import MATRICES, Customers, Depots, Metric, Problem, taken
from depotwise_solver.model.skipped_row import SkippedRow
from depotwise_solver.model.vehicles import Vehicles
from depotwise_solver.validation import Kind, Locate

DEFAULT_SPEED = 50.0

_Tables = dict[Kind, Fields]
_Places = tuple[Customers | None, Depots | None, Vehicles | None]


def assemble(content: Content, name: str, options: Options, report: Report) -> tuple[Problem, Locate]:
    """Return the problem with every option applied, but not yet validated."""
    if content.json is not None:
        with naming(content.origin):
            options, name = content.json.under(options), content.json.name or name
    every_row = _open_tables(content, options, report)
    first = every_row["customer"]
    if "latitude" not in first:
        with naming(first.table.origin):
            options.refuse_geographic("this table")
    has_clock = "latitude" in first or options.has_matrix or options.speed is not None
    bare = (Bare.MINUTES if content.json else Bare.UNSTATED) if has_clock else Bare.OWN_UNITS
    tables, places, skipped = _read_tables(every_row, bare, options, report)
    problem = _problem(places, "latitude" in first, has_clock, options, skipped)
    of_places: _Tables = {kind: each for kind, each in tables.items() if kind != "vehicle type"}
    warn_of_odd_places(problem, {kind: each.table for kind, each in of_places.items()})
    if options.has_matrix:
        problem = with_matrices(problem, _listing(every_row, of_places), options, report)
    problem = with_distances_in_own_unit(problem, tables)
    kept: Ints = np.arange(len(problem.customers))
    with naming(content.origin):
        if options.window is not None:
            kept = options.window.rows_inside(problem.customers.coordinates)
            problem = _with_customers(problem, kept, is_own_site="depot" not in tables)

    def locate(kind: Kind, field: str, row: int) -> str:
        if kind != "customer" and kind in tables:
            return place_of(tables[kind], field, row)
        return place_of(tables["customer"], field, kept[row])

    located: Locate = locate
    if options.roads is not None:
        with naming(content.origin):
            _require_missing_figures(options, tables, report)
        problem, located = with_streets(problem, locate, options, report)
    with naming(content.origin):
        problem = options.applied_to(replace(problem, name=name))
        _require_missing_figures(options, tables, report)
    sites = tables.get("depot", first)
    source = repr(sites["opening_cost"].header) if "opening_cost" in sites else ""
    warn_of_free_depots(
        problem.depots,
        sites.table.origin,
        source if options.depot_cost is None or options.anywhere else "--depot-cost",
        options,
    )
    has_pace = any(each is not None for each in (problem.speed, problem.durations, problem.roads))
    if problem.clock_times and problem.has_times and not has_pace:
        problem = replace(problem, speed=DEFAULT_SPEED)
        report.note(f"Vehicles drive at {DEFAULT_SPEED:g} km/h, since there is no --speed")
    return problem, options.locating(problem, located)


def with_listed_tables(
    problem: Problem, locate: Locate, options: Options, report: Report
) -> tuple[Problem, Locate]:
    """Give a benchmark problem the sites of `--depots` and the table of `--vehicles` in place of its own."""
    choices = Choices(options.columns, options.use)
    opened: _Tables = {}
    if options.depots is not None:
        if problem.distances is not None:
            raise InputError("--depots cannot add sites to a file that has its own matrix")
        opened["depot"] = find_fields(_listed_sites(options, choices), SITES, choices)
    if (fleet := _listed_vehicles(None, options, choices)) is not None:
        opened["vehicle type"] = find_vehicle_fields(fleet, None, choices, report)[0]
    choices.require_met(SITES, VEHICLES)
    choices.require_used(opened["depot"].indexes if "depot" in opened else ())
    if "depot" in opened:
        opened["depot"] = listed_places(opened["depot"], "depot sites", options, report)
        _require_same_axes(("longitude", "latitude") if problem.geographic else ("x", "y"), opened["depot"])
        warn_of_columns(opened["depot"], SITES, options, twin=None)
    tables, (_, sites, vehicles), skipped = _read_tables(opened, Bare.OWN_UNITS, options, report)
    problem = replace(
        problem,
        depots=sites or problem.depots,
        vehicles=vehicles or problem.vehicles,
        vehicle_depots=None,
        skipped_rows=skipped,
    )
    return (
        with_distances_in_own_unit(problem, tables),
        lambda kind, field, row: (
            place_of(tables[kind], field, row) if kind in tables else locate(kind, field, row)
        ),
    )


def _open_tables(content: Content, options: Options, report: Report) -> _Tables:
    choices = Choices(options.columns, options.use)
    fleet = _listed_vehicles(content, options, choices)
    names = content.workbook.sheets if content.workbook else list(content.tables)
    names = [name for name in names if content.tables.get(name, name) is not fleet]
    content = replace(
        content, tables={key: each for key, each in content.tables.items() if each is not fleet}
    )
    table = content.pick(CUSTOMERS, choices, options.sheet)
    assert table is not None
    vehicles, loads = (None, {}) if fleet is None else find_vehicle_fields(fleet, table, choices, report)
    own = None if options.depots is not None else content.pick(SITES, choices, options.depots_sheet, table)
    sites = own if options.depots is None else _listed_sites(options, choices)
    customers, mixed_in = split_by_kind(find_fields(table, CUSTOMERS, choices, loads), sites is not None)
    sites = mixed_in if sites is None else sites
    site_fields = None if sites is None else sites_alone(find_fields(sites, SITES, choices))
    choices.require_met(CUSTOMERS, SITES, VEHICLES)
    choices.require_used({*customers.indexes, *(site_fields.indexes if site_fields else ())})
    tables: _Tables = {"customer": listed_places(customers, "customers", options, report)}
    if site_fields is not None:
        tables["depot"] = listed_places(site_fields, "depot sites", options, report)
        _require_same_axes(customers.axes, site_fields)
        _compare_units(customers, site_fields)
    if vehicles is not None:
        tables["vehicle type"] = vehicles
        _compare_units(customers, vehicles)
    warn_of_columns(tables["customer"], CUSTOMERS, options, twin=tables.get("depot"))
    if "depot" in tables:
        warn_of_columns(tables["depot"], SITES, options, twin=tables["customer"])
    if unread := [name for name in names if content.tables.get(name, name) not in (table, sites)]:
        report.note(f"Not read from {content.origin}: {listed(list(map(repr, unread)))}")
    _warn_of_sheets(content, [each.table for each in tables.values()], options)
    return tables


def _listed_sites(options: Options, choices: Choices) -> Table:
    content = load(options.depots, "depots", choices, SITES, options)
    if (table := content.pick(SITES, choices, options.depots_sheet)) is None:
        raise InputError(f"{content.origin}: this JSON problem has no `depots`")
    if content.json is not None and (unused := content.json.figures_unlike(options)):
        warn(f"{content.origin}: only its depots are read, so give its {listed(unused)} as options")
    return table


def _listed_vehicles(own: Content | None, options: Options, choices: Choices) -> Table | None:
    """The table of `--vehicles`, or else that of a JSON problem. `own` holds the customers."""
    if options.vehicles is None:
        return own.tables.get("vehicles") if own and own.json else None
    if own is None or not own.is_workbook_at(options.vehicles):
        own = load(options.vehicles, "vehicles", choices, VEHICLES, options)
    if (table := own.pick(VEHICLES, choices, None)) is None:
        lack = "this JSON problem has no `vehicles`" if own.json else "no sheet holds vehicles"
        raise InputError(f"{own.origin}: {lack}")
    return table


def _warn_of_sheets(content: Content, read: list[Table], options: Options) -> None:
    """Sheets of other places are no surprise to one who has chosen among them, and a matrix is no limit."""
    has_chosen = any(each is not None for each in (options.sheet, options.depots_sheet, options.depots))
    for sheet in content.tables.values() if content.workbook else ():
        has_places = place_score([column.header for column in sheet.columns]) >= 3
        if all(sheet.origin != table.origin for table in read) and not (has_chosen and has_places):
            warn_of_sheet(sheet)


def _read_tables(
    tables: _Tables, bare: Bare, options: Options, report: Report
) -> tuple[_Tables, _Places, tuple[SkippedRow, ...]]:
    """Return the rows that are kept, their places, and the rows that are skipped."""

    def read(tables: _Tables, reports: dict[Kind, Report]) -> _Places:
        cells = {kind: open_cells(fields, options, reports[kind]) for kind, fields in tables.items()}
        calendar = calendar_of(tables.values())
        customers = (
            read_customers(cells["customer"], bare, calendar, options) if "customer" in cells else None
        )
        sites = read_sites(cells["depot"], bare, calendar, options) if "depot" in cells else None
        if "vehicle type" not in cells:
            return customers, sites, None
        ids = sites.ids if sites and not options.anywhere else None
        return customers, sites, read_vehicles(cells["vehicle type"], bare, calendar, ids)

    tables, skipped = without_bad_rows(tables, read) if options.skip_bad_rows else (tables, ())
    places = read(tables, dict.fromkeys(tables, report))
    report.raise_faults()
    return tables, places, skipped


def _problem(
    places: _Places, is_geographic: bool, has_clock: bool, options: Options, skipped: tuple[SkippedRow, ...]
) -> Problem:
    customers, sites, vehicles = places
    assert customers is not None
    if options.demands == "variable":
        customers = replace(customers, demand=variable_demands(customers.coordinates))
    return Problem(
        customers=customers,
        depots=Depots.at(customers, 0.0) if sites is None else sites,
        vehicle_capacity=max(customers.demand.sum() * (options.demand_factor or 1), 1.0),
        vehicles=vehicles,
        metric=Metric.GREAT_CIRCLE if is_geographic else Metric.EUCLIDEAN,
        clock_times=has_clock,
        distance_unit="km" if has_clock else "",
        skipped_rows=skipped,
    )


def _listing(every_row: _Tables, kept: _Tables) -> Flags:
    """Which of the listed places are kept: the customers, and then the sites."""
    flags = [np.ones(len(every_row[kind].table), bool) for kind in kept]
    for own, fields in zip(flags, kept.values(), strict=True):
        if fields.positions is not None:
            own[:] = np.isin(np.arange(len(own)), fields.positions)
    return np.concatenate(flags)


def _require_missing_figures(options: Options, tables: _Tables, report: Report) -> None:
    missing = report.missing
    if options.capacity is None and "vehicle type" not in tables:
        missing["capacity"] = "--capacity, what a vehicle carries"
    if options.depot_cost is None and "depot" not in tables:
        missing["depot_cost"] = "--depots with a table of sites, or --depot-cost for a site at each customer"
    if missing and not options.may_be_incomplete:
        raise InputError(f"give {'; and '.join(missing.values())}")


def _with_customers(problem: Problem, rows: Ints, is_own_site: bool) -> Problem:
    old = problem.customers
    customers = taken(old, rows)
    places = rows if is_own_site else np.append(rows, len(old) + np.arange(len(problem.depots)))
    matrices = {
        name: each[np.ix_(places, places)]
        for name in MATRICES
        if (each := getattr(problem, name)) is not None
    }
    sites = Depots.at(customers, 0.0) if is_own_site else problem.depots
    return replace(problem, customers=customers, depots=sites, **matrices)


def _require_same_axes(axes: tuple[str, ...], sites: Fields) -> None:
    if sites.axes != axes:
        own, others = (" and ".join(pair) or "no coordinates" for pair in (sites.axes, axes))
        raise InputError(f"{sites.table.origin}: the sites have {own}, but the customers have {others}")


def _compare_units(customers: Fields, holders: Fields) -> None:
    """`holders` are the sites or the vehicles."""
    for own in customers.indexes:
        field = "capacity" if own in ("demand", "pickup") else f"capacity_{own.removeprefix(LOAD)}"
        if field in holders:
            demand, capacity = customers[own].header, holders[field].header
            if len({unit_of(demand).rstrip("s"), unit_of(capacity).rstrip("s")} - {""}) > 1:
                origin = holders.table.origin
                warn(f"{origin}: {capacity!r} and {demand!r} differ in unit, and neither is converted")
