"""VRPLIB: TSPLIB's layout for vehicle routing, with the dialects of PyVRP, LKH, VRPH and OptaPlanner."""

import math
from typing import Any

import numpy as np

from depotwise.formats.benchmarks.node_table import NodeTable, read_nodes, require_same_ids
from depotwise.formats.benchmarks.tsplib import Entry
from depotwise.formats.benchmarks.vrplib.edge_weights import read_matrix
from depotwise.formats.benchmarks.vrplib.fleet import Fleet
from depotwise.formats.benchmarks.vrplib.header import Header, in_standard_form
from depotwise.formats.fields import Line
from depotwise.formats.options import Options
from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.validation import Kind, Locate

_COLUMNS = {
    "NODE_COORD_SECTION": ("x", "y"),
    "DISPLAY_DATA_SECTION": ("x", "y"),
    "DEMAND_SECTION": ("demand",),
    "SERVICE_TIME_SECTION": ("service time",),
    "TIME_WINDOW_SECTION": ("opening time", "closing time"),
    "BACKHAUL_SECTION": ("backhaul",),
    "PRIZE_SECTION": ("prize",),
    "RELEASE_TIME_SECTION": ("release time",),
}
_COLUMN_OF_FIELD = {
    "coordinates": "x",
    "service_time": "service time",
    "opens": "opening time",
    "closes": "closing time",
    "pickup": "backhaul",
    "skip_cost": "prize",
    "release": "release time",
}


def parse(entries: dict[str, Entry], name: str, options: Options) -> tuple[Problem, Locate]:
    options.refuse_geographic("a VRPLIB file")
    entries = in_standard_form(entries)
    header = Header(entries)
    # A table of --vehicles brings its own capacities.
    stated_capacity = header.positive("CAPACITY") or (None if options.vehicles is None else 1.0)
    nodes = _Nodes(entries, header)
    is_depot = nodes.ids == 0 if nodes.depot_line else _depot_flags(entries["DEPOT_SECTION"], nodes.ids)
    nodes.require_idle_depots(is_depot)
    rows: dict[Kind, Ints] = {"customer": np.flatnonzero(~is_depot), "depot": np.flatnonzero(is_depot)}
    customers, depots = rows.values()
    fleet = Fleet(entries, header, nodes.ids[depots], nodes.ids[customers])
    of_fleet, vehicles, skills = fleet.describe(options.capacity or stated_capacity)
    problem = Problem(
        customers=Customers(
            ids=nodes.ids[customers],
            coordinates=nodes.coordinates[customers],
            demand=nodes.column("demand", customers),
            service_time=nodes.column("service time", customers, header.amount("SERVICE_TIME")),
            opens=nodes.column("opening time", customers),
            closes=nodes.column("closing time", customers, math.inf),
            skip_cost=nodes.column("prize", customers, math.inf),
            pickup=nodes.column("backhaul", customers),
            release=nodes.column("release time", customers, header.amount("RELEASE_TIME")),
            skills=skills,
            loads={load: nodes.column(load, customers) for load in header.further_loads},
            extras=nodes.extras(customers),
        ),
        depots=Depots(
            ids=nodes.ids[depots],
            coordinates=nodes.coordinates[depots],
            already_open=not options.chooses_depots,
            vehicles=vehicles,
            opens=nodes.column("opening time", depots),
            closes=nodes.column("closing time", depots, math.inf),
            extras=nodes.extras(depots),
        ),
        max_duration=header.max_duration,
        **of_fleet,
        name=entries["NAME"].value or name if "NAME" in entries else name,
        **_travel(entries, header, nodes, np.append(customers, depots), options),
    )

    def locate(kind: Kind, field: str, row: int) -> str:
        return nodes.locate(field, rows[kind][row]) if kind in rows else fleet.locate(field, row)

    return problem, locate


class _Nodes:
    """The sections that have a line for each node, all in the order of the ids."""

    def __init__(self, entries: dict[str, Entry], header: Header) -> None:
        self._names: dict[int, str] = {}
        dimension = header.count("DIMENSION")
        columns = _COLUMNS | {"DEMAND_SECTION": ("demand", *header.further_loads)}
        self.depot_line = _depot_by_coordinates(entries, dimension)
        tables = {
            name: self._read(entries[name], columns[name], dimension) for name in columns if name in entries
        }
        first = next(iter(tables))
        require_same_ids(tables, "node")
        self.ids = tables[first].ids
        self.matrix_rows = np.arange(len(self.ids))
        if "EDGE_WEIGHT_UNIT_OF_MEASUREMENT" in entries:
            # OptaPlanner's matrix follows the lines of the nodes, whose ids are in no order.
            self.matrix_rows = tables[first].lines.argsort().argsort()
        self._holding = {column: table for table in reversed(tables.values()) for column in table.columns}
        self.coordinates = (
            self._holding["x"].coordinates if "x" in self._holding else np.zeros((len(self.ids), 2))
        )

    def column(self, name: str, rows: Ints, default: float = 0.0) -> Floats | float:
        return self._holding[name][name][rows] if name in self._holding else default

    def extras(self, rows: Ints) -> dict[str, list[str]]:
        if not self._names:
            return {}
        return {"name": [self._names.get(line, "") for line in self._holding["x"].lines[rows].tolist()]}

    def locate(self, field: str, row: int) -> str:
        table = self._holding.get(_COLUMN_OF_FIELD.get(field, field), self._holding["demand"])
        return f"line {table.lines[row]}"

    def require_idle_depots(self, is_depot: Flags) -> None:
        for name, table in reversed(self._holding.items()):
            if name not in ("x", "y", "opening time", "closing time"):
                table.take(is_depot).require_idle_depots(name)

    def _read(self, section: Entry, columns: tuple[str, ...], dimension: int | None) -> NodeTable:
        has_places = columns == ("x", "y")
        lines = section.lines()
        if depot := self.depot_line:
            lines = iter(
                [Line(depot.number, ["0", *(depot.fields if has_places else "0" * len(columns))]), *lines]
            )
        table = read_nodes(lines, columns, self._names if has_places else None)
        if dimension is not None and len(table) != dimension:
            is_short = len(table) < dimension
            line = table.lines.max(initial=section.line) if is_short else table.lines[dimension]
            raise InputError(
                f"line {line}: {section.name} {'is truncated: it ' * is_short}has {len(table):,} nodes, "
                f"but DIMENSION is {dimension:,}"
            )
        return table.sorted_by_id()


def _depot_by_coordinates(entries: dict[str, Entry], dimension: int | None) -> Line | None:
    """The line `x y` of DEPOT_SECTION, if the other sections lack one node, the depot, as VRPH allows."""
    lines = [line for line in entries["DEPOT_SECTION"].lines() if line.fields != ["-1"]]
    if len(lines) != 1 or len(lines[0].fields) != 2 or "TIME_WINDOW_SECTION" in entries:
        return None
    # Two numbers may also be two depots' ids, or one and the closing -1.
    demands = {fields[0]: fields[-1] for _, fields in entries["DEMAND_SECTION"].lines()}
    names_a_depot = demands.get(lines[0].fields[0]) in ("0", "0.0")
    return lines[0] if len(demands) + 1 == dimension and not names_a_depot else None


def _depot_flags(section: Entry, ids: Ints) -> Flags:
    listed = [Line(line, [field]) for line, fields in section.lines() for field in fields]
    if listed and listed[-1].fields[0] in ("-1", "-1.0", "\N{MINUS SIGN}1"):
        listed.pop()
    depots = read_nodes(listed, ()).sorted_by_id()
    if len(depots) == 0:
        raise InputError(f"line {section.line}: DEPOT_SECTION names no depot")
    if len(strays := depots.take(~np.isin(depots.ids, ids))):
        raise InputError(f"line {strays.lines[0]}: the depot {strays.ids[0]} is not one of the nodes")
    return np.isin(ids, depots.ids)


def _travel(
    entries: dict[str, Entry], header: Header, nodes: _Nodes, order: Ints, options: Options
) -> dict[str, Any]:
    """The problem's metric, and its matrix if it needs one, for the nodes in this order."""
    if function := header.function:
        return function.travel(nodes.coordinates[order], options)
    matrix = read_matrix(entries["EDGE_WEIGHT_SECTION"], entries["EDGE_WEIGHT_FORMAT"], len(order))
    unit = entries.get("EDGE_WEIGHT_UNIT_OF_MEASUREMENT")
    return {
        "metric": Metric.MATRIX,
        "distances": matrix[np.ix_(nodes.matrix_rows[order], nodes.matrix_rows[order])],
        "distance_unit": unit.value if unit else "",
    }
