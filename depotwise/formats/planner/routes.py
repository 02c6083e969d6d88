"""A planner's routes: a row for each stop, or for each route with a list of its customers."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.formats.fields import id_array
from depotwise.formats.options import Options
from depotwise.formats.planner.cells import Cells
from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.fields import Fields, find_fields
from depotwise.formats.planner.loading import load
from depotwise.formats.planner.matching import find_ids, spelled_alike
from depotwise.formats.planner.vocabulary import ROUTES, squashed
from depotwise.formats.report import Report
from depotwise.formats.solutions.stated_solution import StatedSolution
from depotwise.formats.tables.header import check_widths
from depotwise.formats.tables.numbers import read_numbers
from depotwise.formats.tables.table import Column, Table
from depotwise.formats.unused.columns import warn_of_table
from depotwise_solver.arrays import Flags, Floats, Ids, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import Problem, has_optional_customers
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.vehicles import Vehicles

_OWN_HEADERS = ("route", "stop", "depot", "customer")
_OF_VEHICLES = ("vehicle", "vehicle_type")
_PLURALS = ("customers", "stops")
_BETWEEN_STOPS = (r"\s*(?:->|[;|>→])\s*", r"\s*,\s*", r"\s+-\s+", r"\s+", "-")


def read_routes(given: Any, problem: Problem, options: Options, allow_unknown: bool) -> StatedSolution:
    """An id that the problem does not have is refused, or else gets the row -1."""
    fields = _open(given, options, problem.vehicles is not None)
    faults = Report()
    unknown = Report() if allow_unknown else faults
    faults.note(f"Routes from {fields.table.origin}\n{fields.describe()}")
    faults.log_notes()
    check_widths(fields.table, faults)
    if _holds_lists(fields["customer"], problem.customers.ids):
        fields = _one_row_per_stop(fields)
    labels = spelled_alike(fields["route"], fields.table.origin)
    labels = labels if _lists_left_out(fields.table) else _filled_down(labels)
    is_routed = ~labels.blank & ~fields["customer"].blank
    fields, labels = fields.take(is_routed), labels.take(is_routed)
    if len(fields.table) == 0:
        if _lists_left_out(fields.table) and has_optional_customers(problem):
            none = np.empty(0, np.int64)
            return StatedSolution(RouteSet.from_sizes(none, none, none), None)
        raise InputError(f"{fields.table.origin}: there is a header, but no stop below it")
    if "vehicle" in fields:
        fields, labels = _by_vehicle(fields, labels)
    visits = _rows(fields, fields["customer"], problem.customers.ids)
    homes, is_depot = _homes(fields, labels, visits, problem, unknown)
    fields.table.refuse(
        unknown, fields["customer"], (visits < 0) & ~is_depot, "is no customer of the problem"
    )
    route = _numbered(labels.distinct()[1] * np.int64(len(problem.depots) + 1) + homes)
    order = np.lexsort((_positions(Cells(fields, faults, None), route, ~is_depot), route))
    drivers = {field: _of_route(fields, field, route, faults) for field in _OF_VEHICLES if field in fields}
    faults.raise_faults()
    order = order[~is_depot[order]]
    _, firsts, sizes = np.unique(route[order], return_index=True, return_counts=True)
    names = [labels[row] for row in order[firsts].tolist()]
    if len(set(names)) < len(names):
        names = [
            f"{name} of {problem.depots.ids[home]}"
            for name, home in zip(names, homes[order[firsts]], strict=True)
        ]
    stated = StatedSolution(
        RouteSet.from_sizes(homes[order[firsts]], sizes, visits[order]), None, route_names=names
    )
    if problem.vehicles is None:
        return stated
    heads = order[firsts]
    return _driven(
        stated,
        {field: each[heads] for field, each in drivers.items()},
        fields.table.take(heads),
        problem.vehicles,
    )


def _by_vehicle(fields: Fields, labels: Column) -> tuple[Fields, Column]:
    """Where each vehicle counts its trips from 1, a route's name gets the vehicle's in front."""
    vehicles = spelled_alike(fields["vehicle"], fields.table.origin)
    fields = replace(fields, table=fields.table.with_column(fields.indexes["vehicle"], vehicles))
    names = list(map("/".join, zip(vehicles.cells.to_pylist(), labels.cells.to_pylist(), strict=True)))
    is_shared = not vehicles.blank.any() and len(set(names)) > len(labels.cells.unique())
    return fields, Column.of_text(labels.header, names) if is_shared else labels


def _of_route(fields: Fields, field: str, route: Ints, faults: Report) -> Ids:
    """By row, the first cell of its route that is not empty."""
    column, first = fields[field], np.arange(len(route))
    filled, cells = np.flatnonzero(~column.blank)[::-1], column.to_numpy()
    first[route[filled]] = filled
    found = cells[first[route]]
    fields.table.refuse(faults, column, ~column.blank & (cells != found), "differs from its route's first")
    return found


def _driven(stated: StatedSolution, drivers: dict[str, Ids], heads: Table, fleet: Vehicles) -> StatedSolution:
    """`drivers` and `heads` are by route. Without a column of types, a vehicle may be called as its type."""
    types, names = drivers.get("vehicle_type"), stated.route_names or []
    vehicles = drivers["vehicle"].tolist() if "vehicle" in drivers else [""] * len(names)
    called = [vehicle or name for vehicle, name in zip(vehicles, names, strict=True)]
    if types is None and set(called) <= set(fleet.type.tolist()):
        types = np.array(called)
    if types is not None:
        known = np.unique(fleet.type)
        rows = find_ids(types.tolist(), known, heads.origin, may_repeat=True)
        types = np.array(np.where(rows >= 0, known[rows], types).tolist())
    own = id_array([vehicle or f"of route {at}" for at, vehicle in enumerate(vehicles)])
    stated = replace(stated, vehicle_types=types, vehicles=own)
    trips = [read_numbers(column).either for column in heads.columns if squashed(column.header) == "trip"]
    if not trips:
        return stated
    order = np.lexsort((trips[0], _numbered(own)))
    return stated.in_order(stated.routes.take(order), order)


def _open(given: Any, options: Options, has_vehicles: bool) -> Fields:
    choices = Choices(options.columns)
    table = load(given, "routes", choices, ROUTES, options).pick(ROUTES, choices, None)
    assert table is not None
    # Depotwise's own table of stops may carry any column after these, such as last year's `sequence`.
    if not options.columns and tuple(column.header for column in table.columns[:4]) == _OWN_HEADERS:
        fields = Fields(table, {field: at for at, field in enumerate(_OWN_HEADERS)})
        if has_vehicles:
            found = {each.header: at for at, each in reversed(list(enumerate(table.columns)))}
            fields.indexes.update({field: found[field] for field in _OF_VEHICLES if field in found})
        last = table.columns[-1]
        return fields.take(last.blank | ~fields["route"].blank) if last.header.endswith("skipped") else fields
    fields = find_fields(table, ROUTES, choices)
    choices.require_met(ROUTES)
    if (
        "vehicle" in fields.chosen
        and "vehicle" in fields
        and ("route" not in fields or not (has_vehicles or "route" in fields.chosen))
    ):
        fields.indexes["route"] = fields.indexes.pop("vehicle")
    fields = fields if has_vehicles else fields.without(*_OF_VEHICLES)
    for field in ("route", "customer"):
        if field not in fields:
            raise fields.lacking(f"the {field}", f"name it with --column {field}=NAME")
    warn_of_table(table.origin, fields.others, "routes are timed and costed by the problem's options alone")
    column, routes = fields["customer"], fields["route"].cells
    is_one_number_each = len(routes.unique()) == len(routes) > 0 and column.matches(r"\d*").all()
    if squashed(column.header) in _PLURALS and is_one_number_each:
        raise fields.lacking(
            f"the customers, for {column.header!r} only counts them", "give a row for each stop"
        )
    return fields


def _lists_left_out(table: Table) -> bool:
    """Depotwise's own table of routes has rows without a route for the customers that are left out."""
    return any(column.header in ("route_faults", "unserved_reason") for column in table.columns)


def _holds_lists(column: Column, ids: Ids) -> bool:
    """Under a plural, unless the cells are ids as they stand, such as `C-001`."""
    if squashed(column.header) not in _PLURALS:
        return False
    return bool((rows_of(column.take(~column.blank).cells.to_pylist(), ids) < 0).any())


def _one_row_per_stop(fields: Fields) -> Fields:
    texts = [text.strip("[]") for text in fields["customer"].cells.to_pylist()]
    between = next((pattern for pattern in _BETWEEN_STOPS if re.search(pattern, "\0".join(texts))), "\0")
    lists = [[name.strip("\"' ") for name in re.split(between, text)] for text in texts]
    table = fields.table.take(np.repeat(np.arange(len(lists)), list(map(len, lists))))
    stops = Column.of_text(fields["customer"].header, [name for names in lists for name in names])
    return Fields(table.with_column(fields.indexes["customer"], stops), fields.without("stop").indexes)


def _filled_down(labels: Column) -> Column:
    """Where each route is named only at its first stop, as in merged cells. Otherwise a blank is no route."""
    filled = ~labels.blank
    if len(labels.take(filled).cells.unique()) < filled.sum():
        return labels
    return labels.take(np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0)))


def _homes(
    fields: Fields, labels: Column, visits: Ints, problem: Problem, unknown: Report
) -> tuple[Ints, Flags]:
    """Each row's depot, and the rows that are no stop but the depot at a route's start or end."""
    label, sites = labels.distinct()[1], problem.depots.ids
    as_depot = np.full(len(visits), -1)
    as_depot[visits < 0] = _rows(fields, fields["customer"].take(visits < 0), sites)
    if "depot" in fields:
        named, is_named = _rows(fields, fields["depot"], sites, may_repeat=True), ~fields["depot"].blank
        fields.table.refuse(unknown, fields["depot"], is_named & (named < 0), "is no depot of the problem")
    elif len(sites) == 1 or (as_depot >= 0).any():
        named, is_named = as_depot, as_depot >= 0
    else:
        raise fields.lacking("the depot", "name it with --column depot=NAME")
    of_label = np.full(label.max() + 1, -2 if len(sites) > 1 else 0)
    of_label[label[is_named][::-1]] = named[is_named][::-1]
    homes = np.where(is_named & ("depot" in fields), named, of_label[label])
    fields.table.refuse(unknown, labels, homes == -2, "is a route without a depot")
    return homes.clip(-1), (as_depot >= 0) & (as_depot == homes)


def _positions(cells: Cells, route: Ints, is_stop: Flags) -> Floats:
    if "stop" not in cells.fields:
        return np.arange(len(route), dtype=float)
    column = cells.fields["stop"]
    positions = cells.settled(column)
    cells.refuse_unread(column, np.isnan(positions) & is_stop, "is not the number of a stop")
    order = np.lexsort((positions, route))
    order = order[is_stop[order]]
    repeats = np.zeros(len(route), bool)
    repeats[order[1:]] = (np.diff(route[order]) == 0) & (np.diff(positions[order]) == 0)
    cells.refuse(column, repeats, "is the number of another stop on the same route")
    return positions


def _rows(fields: Fields, column: Column, ids: Ids, may_repeat: bool = False) -> Ints:
    texts, index = column.distinct()
    return find_ids(texts, ids, fields.table.origin, may_repeat)[index]


def _numbered(keys: Ints | Ids) -> Ints:
    """Equal keys get the same number, which rises in the order of their first rows."""
    _, firsts, index = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[index]
