"""A solution's tables as columns, which every tabular form writes in its own way."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np

from depotwise.writers import facts, faults, trust
from depotwise.writers.faults import On
from depotwise.writers.fleet import percent
from depotwise.writers.loaded_solution import verdict
from depotwise.writers.placed import PlacedSolution
from depotwise_solver.arrays import Column, Flags, Floats, Ints
from depotwise_solver.check.travel import route_legs
from depotwise_solver.figures import moment
from depotwise_solver.model.evaluation import cost_column
from depotwise_solver.model.problem import (
    cost_to_close,
    has_allowed_depots,
    has_fleet_rules,
    has_optional_customers,
    has_parts,
    has_pickups,
    has_releases,
    has_skills,
)
from depotwise_solver.model.solution import evaluation_by_route

_DECIMALS_WITH_A_UNIT = 3
_SIGNIFICANT_DIGITS = 12
_FAULTS_IN_THE_SUMMARY = 100_000


class Kind(Enum):
    GIVEN = auto()
    """As the user gave it, or a count."""
    COORDINATE = auto()
    FIGURE = auto()
    CLOCK = auto()
    """Minutes from midnight."""
    CARRIED = auto()
    FAULTS = auto()
    """Sentences on the rules that a row breaks. A feasible plan has no such column."""


@dataclass(frozen=True, eq=False)
class Field:
    """A column of a table. A value that is not finite stands for an empty cell."""

    name: str
    values: Column
    kind: Kind = Kind.GIVEN
    unit: str = ""

    @property
    def header(self) -> str:
        return f"{self.name}_{self.unit}" if self.unit else self.name

    def cells(self, rows: slice, clock: Callable[[float], Any] = lambda at: moment(at, True)) -> list[Any]:
        """Plain Python values: None for an empty cell, and an integer for a whole number."""
        values = self.values[rows]
        if values.dtype.kind != "f":
            return values.tolist()
        cells = values.astype(object)
        finite = np.isfinite(values)
        cells[~finite] = None
        if self.kind is Kind.CLOCK:
            cells[finite] = [clock(value) for value in values[finite].tolist()]
        else:
            whole = (values == np.round(values)) & (np.abs(values) < 1e15)
            cells[whole] = values[whole].astype(np.int64)
        return cells.tolist()


Table = list[Field]


def blocks(table: Table, size: int = 2**14) -> Iterator[slice]:
    """The rows, a few at a time, since Python's objects for millions would fill the memory."""
    return (slice(start, start + size) for start in range(0, len(table[0].values), size))


def claim(name: str, taken: set[str]) -> str:
    """Return a name for a carried column that is not yet taken, in any letter case, and take it."""
    while name.strip().lower() in taken:
        name = f"input_{name}"
    taken.add(name.strip().lower())
    return name


def stops(placed: PlacedSolution) -> Table:
    problem, routes, route = placed.problem, placed.routes, placed.route_of_stop
    customers, visits, rows = problem.customers, routes.customers, placed.customers
    table = [
        Field("route", route + 1),
        Field("stop", np.arange(1, len(visits) + 1) - routes.starts[route]),
        Field("depot", placed.solution.routes.depots[route]),
        Field("customer", customers.ids[rows]),
        *_drivers(placed, route),
        *_orders(placed, rows),
        _figure("distance", route_legs(problem, routes)[0], problem.distance_unit),
    ]
    if (times := placed.solution.routes.timetable) is not None:
        table += [
            _moment(placed, "arrival", times.arrivals),
            _figure("wait", times.waits, facts.time_unit(placed.solution)),
            _moment(placed, "start", times.service_starts),
            _moment(placed, "departure", times.service_starts + customers.service_time[visits]),
        ]
    table += [*_windows(placed, rows), _figure("cost_to_serve", placed.breakdown.cost_to_serve)]
    if has_optional_customers(problem):
        costs, reasons = np.full(len(rows), np.nan), np.full(len(rows), None)
        if found := placed.solution.unserved:
            costs[placed.unserved], reasons[placed.unserved] = found.costs, found.reasons
        table += [_figure("unserved_cost", costs), Field("unserved_reason", reasons)]
    if placed.faults:
        table += [
            *_route_names(placed, route),
            Field("faults", _pinned(placed, On.STOP, len(rows)), Kind.FAULTS),
            Field("route_faults", _pinned(placed, On.ROUTE, len(routes))[route], Kind.FAULTS),
            _depot_faults(placed, "depot_faults", placed.homes[route]),
        ]
    return _with_carried([_padded(field, len(rows)) for field in table], customers.extras, rows)


def routes(placed: PlacedSolution) -> Table:
    solution, found = placed.solution, placed.solution.routes
    table = [
        Field("route", np.arange(1, len(found) + 1)),
        Field("depot", found.depots),
        *_drivers(placed, np.arange(len(found))),
        Field("stops", placed.routes.sizes),
        *_loads(placed, lambda by_route: by_route),
        *([] if found.peak_loads is None else [_figure("peak_load", found.peak_loads)]),
        _figure("distance", found.lengths, solution.distance_unit),
        _figure("cost", evaluation_by_route(placed.solution).cost),
    ]
    if (times := found.timetable) is not None:
        table += [
            _moment(placed, "departure", times.departures),
            _moment(placed, "return", times.returns),
            _figure("duration", times.durations, facts.time_unit(solution)),
        ]
    table += _route_names(placed, np.arange(len(found)))
    if placed.faults:
        named = {number: fault.route for number, fault in enumerate(placed.faults) if fault.route is not None}
        table += [
            Field("faults", faults.cells(placed, named, named.values(), len(found)), Kind.FAULTS),
            _depot_faults(placed, "depot_faults", placed.homes),
        ]
    return table


def depots(placed: PlacedSolution) -> Table:
    """The open depots, and then the sites that cost something to close, so that each cost column adds up."""
    sites, found, rows = placed.problem.depots, placed.solution.depots, placed.costed_sites
    costs, closing = placed.breakdown.costs, (0, len(rows) - len(found))

    def total(by_route: Column) -> Floats:
        return np.bincount(placed.homes, by_route, len(rows)).astype(np.float64)

    used = np.where(np.isfinite(found.capacities), 100 * facts.use_of(found), np.nan)
    table = [
        Field("depot", sites.ids[rows]),
        *_coordinates(placed, sites.coordinates[rows]),
        *([Field("open", _yes_or_no(np.arange(len(rows)) < len(found)))] if len(rows) > len(found) else []),
        Field("already_open", _yes_or_no(sites.already_open[rows])),
        Field("routes", np.pad(found.route_counts, closing)),
        Field("vehicles", sites.vehicles[rows]),
        *([Field("vehicles_used", total(placed.fleet.trips == 1))] if placed.solution.vehicles else []),
        Field("customers", total(placed.routes.sizes)),
        _figure("load", np.pad(found.loads, closing)),
        *(
            _figure(f"load_{name}", total(loads) * placed.solution.periods)
            for name, loads in placed.solution.routes.other_loads.items()
        ),
        Field("capacity", sites.capacity[rows]),
        _figure("used", np.pad(used, closing, constant_values=np.nan), "percent"),
        _figure("distance", total(placed.solution.routes.lengths), placed.solution.distance_unit),
        *(
            _figure(cost_column(term), costs[term])
            for term in facts.shown_terms(placed.solution.costs)
            if term in costs
        ),
        _figure("cost", np.sum(list(costs.values()), axis=0)),
    ]
    if placed.faults:
        table.append(_padded(_depot_faults(placed, "faults", np.arange(len(found))), len(rows)))
    return _with_carried(table, placed.site_extras, rows)


def vehicles(placed: PlacedSolution) -> Table:
    """A row for each vehicle in use."""
    days, solution = placed.fleet, placed.solution
    table = [
        Field("vehicle", days.numbers[days.firsts]),
        Field("vehicle_type", days.types[days.firsts]),
        Field("depot", solution.routes.depots[days.firsts]),
        *_work(placed, lambda by_day: by_day),
    ]
    if (times := solution.routes.timetable) is not None:
        table += [
            _moment(placed, "departure", times.departures[days.firsts]),
            _moment(placed, "return", times.returns[days.lasts]),
        ]
    return table


def fleet(placed: PlacedSolution) -> Table:
    """A row for each type at each depot that uses it, and for each row of the table that is idle."""
    days, (rows, homes, _) = placed.fleet, placed.fleet.groups
    names = np.array([*map(str, placed.solution.depots.ids.tolist()), ""], "T")
    is_local = (days.table.depot[rows] != "") | (len(placed.problem.depots) == 1)
    return [
        Field("vehicle_type", days.table.type[rows]),
        Field("depot", np.where(homes >= 0, names[homes], days.table.depot[rows])),
        Field("vehicles", days.by_group(np.ones(len(days)))),
        Field("available", np.where(is_local, days.table.count[rows], np.nan)),
        Field("available_in_network", np.where(is_local, np.nan, days.table.count[rows])),
        *_work(placed, days.by_group),
    ]


def unserved(placed: PlacedSolution) -> Table:
    found, rows = placed.solution.unserved, placed.customers[placed.unserved]
    table = [
        Field("customer", placed.problem.customers.ids[rows]),
        Field("reason", found.reasons if found else np.empty(0, "T")),
        _figure("cost", found.costs if found else np.empty(0)),
        *_orders(placed, rows),
        *_windows(placed, rows),
    ]
    return _with_carried(table, placed.problem.customers.extras, rows)


def rows_in(table: Table, rows: slice) -> Table:
    return [replace(field, values=field.values[rows]) for field in table]


def closed_sites(placed: PlacedSolution, rows: Ints) -> Table:
    sites = placed.problem.depots
    table = [
        Field("site", sites.ids[rows]),
        Field("opening_cost", sites.opening_cost[rows]),
        *([Field("closing_cost", cost_to_close(sites)[rows])] if placed.solution.closing_cost else []),
        Field("capacity", sites.capacity[rows]),
        Field("vehicles", sites.vehicles[rows]),
    ]
    return _with_carried(table, placed.site_extras, rows)


def summary(placed: PlacedSolution) -> Table:
    solution = placed.solution
    figures = [
        facts.Fact("Cost", solution.cost),
        *(part._replace(label=part.label.capitalize()) for part in facts.cost_parts(solution.costs)),
        *facts.totals(solution),
        *facts.statistics(solution),
    ]
    notes = filter(None, (facts.terms(solution), *solution.notes, trust.bound(solution)))
    rows = [
        ("Problem", solution.name, ""),
        *([("Warning", verdict(solution), "")] if placed.faults else []),
        *((label, _tidy(value), unit) for label, value, unit in figures),
        *(("Note", note, "") for note in notes),
        *(("Skipped", str(row), "") for row in solution.skipped_rows),
        *(("Runner-up", trust.runner_up(solution, option), "") for option in solution.runners_up),
        *(("Fault", text, "") for text in _fault_sentences(placed)),
    ]
    columns = np.array(rows, object).T
    return [Field("item", columns[0]), Field("value", columns[1], Kind.FIGURE), Field("unit", columns[2])]


def skipped(placed: PlacedSolution) -> Table:
    rows = placed.solution.skipped_rows
    names = ("kind", "id", "place", "cause")
    return [Field(name, np.array([getattr(row, name) for row in rows], object)) for name in names]


BY_NAME: dict[str, Callable[[PlacedSolution], Table]] = {
    "stops": stops,
    "routes": routes,
    "depots": depots,
    "vehicles": vehicles,
    "fleet": fleet,
    "unserved": unserved,
    "summary": summary,
    "skipped": skipped,
}


def named_by(path: Path, placed: PlacedSolution) -> Callable[[PlacedSolution], Table]:
    """The table that a name such as plan.routes.csv asks for, or else the stops."""
    build = BY_NAME.get(Path(path.stem).suffix.lower().lstrip("."), stops)
    return stops if build in (vehicles, fleet, unserved) and not has_fleet_rules(placed.problem) else build


def _drivers(placed: PlacedSolution, routes: Ints) -> Table:
    if placed.solution.vehicles is None:
        return []
    columns = {
        "vehicle_type": placed.fleet.types,
        "vehicle": placed.fleet.numbers,
        "trip": placed.fleet.trips,
    }
    return [Field(name, values[routes]) for name, values in columns.items()]


def _orders(placed: PlacedSolution, rows: Ints) -> Table:
    """Where these customers are and what they ask for, but for their times."""
    problem, customers = placed.problem, placed.problem.customers
    loads = {"demand": customers.demand, **{f"load_{name}": each for name, each in customers.loads.items()}}
    loads |= {"pickup": customers.pickup} if has_pickups(problem) else {}
    rules = (
        ("part", np.where(customers.part > 0, customers.part, np.nan), has_parts(problem)),
        ("allowed_depots", customers.allowed_depots, has_allowed_depots(problem)),
        ("skills", customers.skills, has_skills(problem)),
        ("skip_cost", customers.skip_cost, np.isfinite(customers.skip_cost).any()),
    )
    return [
        *_coordinates(placed, customers.coordinates[rows]),
        *(Field(name, _without_noise(values[rows])) for name, values in loads.items()),
        *(Field(name, values[rows]) for name, values, is_used in rules if is_used),
    ]


def _windows(placed: PlacedSolution, rows: Ints) -> Table:
    customers = placed.problem.customers
    moments = {"release": customers.release} if has_releases(placed.problem) else {}
    if customers.opens.any() or np.isfinite(customers.closes).any():
        moments |= {"opens": customers.opens, "closes": customers.closes}
    return [_moment(placed, name, values[rows]) for name, values in moments.items()]


def _loads(placed: PlacedSolution, total: Callable[[Floats], Floats]) -> Table:
    """Each kind of load, and how full it makes the vehicles when they leave. `total` sums up routes."""
    table = []
    for name, (loads, capacities) in placed.fleet.loads.items():
        kind, used = f"_{name}" if name else "", percent(total(loads), total(capacities))
        table += [_figure(f"load{kind}", total(loads)), _figure(f"used{kind}", used, "percent")]
    pickups = placed.solution.routes.pickups
    return table if pickups is None else [*table, _figure("pickup", total(pickups))]


def _work(placed: PlacedSolution, total: Callable[[Floats], Floats]) -> Table:
    """What vehicles do and cost. `total` sums up days."""
    days, solution = placed.fleet, placed.solution

    def of_routes(by_route: Floats | Ints) -> Floats:
        return total(days.by_day(by_route))

    table = [
        Field("trips", of_routes(np.ones(len(days.day)))),
        Field("stops", of_routes(placed.routes.sizes)),
        *_loads(placed, of_routes),
        _figure("distance", of_routes(solution.routes.lengths), solution.distance_unit),
    ]
    if solution.routes.timetable is not None:
        table.append(_figure("duration", total(days.durations), facts.time_unit(solution)))
    costs = evaluation_by_route(solution).costs
    for term in facts.shown_terms(solution.costs):
        if term in ("routes", "travel", "vehicles", "time"):
            table.append(_figure(cost_column(term), of_routes(np.broadcast_to(costs[term], len(days.day)))))
    return [*table, _figure("cost", total(days.costs))]


def _yes_or_no(flags: Flags) -> Column:
    return np.where(flags, "yes", "no").astype("T")


def _route_names(placed: PlacedSolution, rows: Ints) -> Table:
    return [Field("route_name", np.array(placed.route_names, "T")[rows])] if placed.route_names else []


def _pinned(placed: PlacedSolution, on: On, row_count: int) -> Column:
    pins = faults.pins_of(placed).of(on)
    return faults.cells(placed, pins.faults.tolist(), pins.rows.tolist(), row_count)


def _depot_faults(placed: PlacedSolution, name: str, rows: Ints) -> Field:
    return Field(name, _pinned(placed, On.DEPOT, len(placed.open_sites))[rows], Kind.FAULTS)


def _fault_sentences(placed: PlacedSolution) -> list[str]:
    if len(placed.faults) > _FAULTS_IN_THE_SUMMARY:
        return [text for _, text in faults.abridged(placed)]
    return [fault.text for fault in placed.faults]


def _padded(field: Field, row_count: int) -> Field:
    """Add empty cells, as for the customers that no route visits."""
    missing = row_count - len(field.values)
    if not missing:
        return field
    if field.values.dtype.kind == "f":
        return replace(field, values=np.append(field.values, np.full(missing, np.nan)))
    return replace(field, values=np.append(field.values.astype(object), np.full(missing, None)))


def _coordinates(placed: PlacedSolution, points: Floats) -> Table:
    if not placed.problem.has_coordinates:
        return []
    axes = {"latitude": 1, "longitude": 0} if placed.problem.geographic else {"x": 0, "y": 1}
    return [Field(name, points[:, axis], Kind.COORDINATE) for name, axis in axes.items()]


def _moment(placed: PlacedSolution, name: str, values: Floats) -> Field:
    return Field(name, values, Kind.CLOCK) if placed.solution.clock_times else _figure(name, values)


def _figure(name: str, values: Floats, unit: str = "") -> Field:
    """A computed column, without the noise in a float's last digits."""
    largest = np.abs(values).max(where=np.isfinite(values), initial=1e-9)
    decimals = _DECIMALS_WITH_A_UNIT if unit else max(_SIGNIFICANT_DIGITS - math.ceil(math.log10(largest)), 0)
    return Field(name, values.round(decimals), Kind.FIGURE, unit)


def _without_noise(loads: Floats) -> Floats:
    """A factor or a split leaves noise in the last digits. Unlike `_figure`, this keeps a tiny load."""
    if (loads == loads.round()).all():
        return loads
    values, index = np.unique(loads, return_inverse=True)
    return np.array(list(map(_tidy, values.tolist())), float)[index]


def _tidy(value: float) -> float:
    rounded = float(f"{value:.{_SIGNIFICANT_DIGITS}g}")
    return int(rounded) if rounded.is_integer() else rounded


def _with_carried(table: Table, extras: Mapping[str, Column], rows: Ints) -> Table:
    taken = {field.header for field in table}
    for name, values in extras.items():
        table.append(Field(claim(name, taken), _as_written(values[rows]), Kind.CARRIED))
    return table


def _as_written(values: Column) -> Column:
    """Widened as it is, the float32 0.1 would be written as 0.10000000149."""
    return values.astype("T").astype(np.float64) if values.dtype in (np.float16, np.float32) else values
