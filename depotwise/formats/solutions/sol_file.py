"""CVRPLIB's solution format: a line `Route #k: 3 1 2` for each route, and then `Cost 123`.

A number is a customer's id minus 1, or the id itself where ids count from 0. With several depots, route k
belongs to vehicle k, as PyVRP has it. Where vehicles have no numbers, a line `Depots:` names the depots.

With a table of vehicles, route k is the day of vehicle k, and 0 within it is a reload. Where the table's
counts do not number the vehicles, a line `Types:` has each one's row in the table.
"""

import math
import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from itertools import groupby, pairwise
from typing import BinaryIO, NamedTuple

import numpy as np

from depotwise.formats.benchmarks.notation import with_plain_numbers, without_comments
from depotwise.formats.fields import parse_number, quoted
from depotwise.formats.solutions.stated_solution import StatedSolution
from depotwise_solver.arrays import Ids, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import Solution
from depotwise_solver.model.vehicles import Vehicles, first_numbers, home_rows

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,15})\s*:(.*)", re.IGNORECASE)
_ROUTE_LINE = re.compile(r"^ *route *#? *\d+ *:[^,;|\n]*$", re.IGNORECASE | re.MULTILINE)
_FACT = re.compile(r"([a-z_]+)(?:\s*:|\s)\s*(.*)", re.IGNORECASE)
_NUMBER = re.compile(r"[0-9]{1,15}")


def require_numbered(customers: Ids, depots: Ids) -> None:
    if any(ids.dtype.kind not in "iu" or ids.min(initial=0) < 0 for ids in (customers, depots)):
        raise InputError("a .sol file needs ids that are whole numbers, and not negative; use .json")


def write(solution: Solution, file: BinaryIO) -> None:
    routes = solution.routes
    left_out = solution.unserved.customers if solution.unserved else routes.customers[:0]
    customers = np.append(routes.customers, left_out)
    require_numbered(customers, solution.depots.ids)
    gone = [int(row.id) for row in solution.skipped_rows if row.kind == "customer" and row.id in ("0", "1")]
    first = _first_id(
        np.array([customers.min(), *gone]), solution.depots.ids, solution.site_count, solution.vehicles
    )
    numbers = (routes.customers - first).tolist()
    visits = ["".join(f" {number}" for number in numbers[a:b]) for a, b in pairwise(routes.starts.tolist())]
    lines = _lines_of_fleet(solution, visits) if solution.vehicles else _lines(solution, visits)
    cost = np.format_float_positional(solution.cost, precision=14, fractional=False, trim="-")
    # Other readers take any line with the word `Route` for one.
    skipped = [
        f"Skipped {number}: {' '.join(str(row).split()).replace('Route', 'route')}"
        for number, row in enumerate(solution.skipped_rows, 1)
    ]
    file.write("\n".join([*lines, f"Cost {cost}", *skipped, ""]).encode(errors="replace"))


def _lines(solution: Solution, visits: list[str]) -> list[str]:
    homes, depots_line = solution.routes.depots.tolist(), []
    if solution.site_count != 1 and visits:
        if by_vehicle := _by_vehicle(visits, homes, solution.vehicle_depots):
            visits = by_vehicle
        else:
            depots_line = [f"Depots: {' '.join(map(str, homes))}"]
    # Without any such line, the file would not be known for what it is.
    return [*(f"Route #{number}:{stops}" for number, stops in enumerate(visits or [""], 1)), *depots_line]


def _lines_of_fleet(solution: Solution, visits: list[str]) -> list[str]:
    table, driver = solution.vehicles, solution.routes.vehicles
    assert table is not None and driver is not None
    trips = defaultdict(list)
    for number, stops in zip(driver.numbers.tolist(), visits, strict=True):
        trips[number].append(stops)
    numbers, firsts = np.unique(driver.numbers, return_index=True)
    rows, facts = driver.rows[firsts], {}
    if solution.site_count != 1 and (table.depot[rows] == "").any():
        facts["Depots"] = solution.routes.depots[firsts]
    if first_numbers(table) is None and visits:
        facts["Types"] = rows + 1
    # PyVRP goes by a line's place, and not by its number, so idle vehicles have lines too.
    listed = numbers.tolist() if facts else range(1, numbers.max(initial=1) + 1)
    return [
        *(f"Route #{number}:{' 0'.join(trips.get(number, ()))}" for number in listed),
        *(f"{key}: {' '.join(map(str, values.tolist()))}" for key, values in facts.items()),
    ]


def _by_vehicle(visits: list[str], homes: list[int], vehicle_depots: Ids | None) -> list[str] | None:
    """Give each route to the first free vehicle of its depot. Return None unless all get one."""
    waiting = defaultdict(list)
    for home, stops in zip(reversed(homes), reversed(visits), strict=True):
        waiting[home].append(stops)
    fleet = [] if vehicle_depots is None else vehicle_depots.tolist()
    assigned = [waiting[home].pop() if waiting[home] else "" for home in fleet]
    return None if any(waiting.values()) else assigned


class _Route(NamedTuple):
    line: int
    vehicle: int
    numbers: list[int]


class _Fact(NamedTuple):
    line: int
    value: str


def is_sol(text: str) -> bool:
    """Whether the text has a line like `Route #1: 3 1 2`. A table's row, with separators, is not one."""
    return _ROUTE_LINE.search(re.sub(r"[^\S\n]", " ", text)) is not None


def parse(text: str, problem: Problem, allow_unknown: bool = False) -> StatedSolution:
    require_numbered(problem.customers.ids, problem.depots.ids)
    listed, facts = _split(without_comments(text))
    first = _first_id(problem.customers.ids, problem.depots.ids, len(problem.depots), problem.vehicles)
    may_reload = problem.vehicles is not None and first not in problem.customers.ids
    trips, lines = _trips(listed, may_reload)
    rows = (
        _type_rows(listed, facts.get("types"), problem.vehicles, allow_unknown) if problem.vehicles else None
    )
    depots = _depots(listed, facts.get("depots"), problem, rows, allow_unknown)
    sizes = np.array([len(trip.numbers) for trip in trips], np.int64)
    routes = RouteSet.from_sizes(depots[lines], sizes, _customers(trips, first, problem, allow_unknown))
    found = StatedSolution(routes, None)
    if problem.vehicles is not None and rows is not None:
        found = replace(
            found,
            route_names=_names(trips),
            vehicle_types=np.array([*problem.vehicles.type.tolist(), ""])[rows[lines]],
            vehicles=np.array([trip.vehicle for trip in trips], np.int64),
        )
    if (stated := facts.get("cost")) is None:
        return found
    written = with_plain_numbers(stated.value, stated.line)
    if not math.isfinite(cost := parse_number(written, stated.line, "the cost")):
        raise InputError(f"line {stated.line}: the cost must be finite, not {quoted(stated.value)}")
    exponent = Decimal(written.replace("\N{MINUS SIGN}", "-")).as_tuple().exponent
    return replace(found, cost=cost, decimals=max(0, -int(exponent)))


def _split(text: str) -> tuple[list[_Route], dict[str, _Fact]]:
    """Return the routes, and the lines such as `Cost 7` and `Time: 3.2` by their first word."""
    routes, facts = [], dict[str, _Fact]()
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if route := _ROUTE.fullmatch(line):
            routes.append(_Route(number, int(route[1]), _whole_numbers(route[2], number)))
        elif (fact := _FACT.fullmatch(line)) and (key := fact[1].lower()) != "route":
            if key in ("cost", "depots", "types") and key in facts:
                raise InputError(f"line {number}: {fact[1]} repeats line {facts[key].line}")
            facts[key] = _Fact(number, fact[2])
        elif line and line.upper() != "EOF":
            raise InputError(f"line {number}: expected `Route #1: 3 4` or `Cost 7`, but found {quoted(line)}")
    return routes, facts


def _whole_numbers(text: str, line: int) -> list[int]:
    for field in (fields := text.split()):
        if not _NUMBER.fullmatch(field):
            raise InputError(f"line {line}: {quoted(field)} is not the number of a node")
    return list(map(int, fields))


def _trips(routes: list[_Route], may_reload: bool) -> tuple[list[_Route], Ints]:
    """The trips that visit anyone, and the route of each."""
    trips, of_route = [], []
    for at, route in enumerate(routes):
        for is_trip, numbers in groupby(route.numbers, lambda number: number != 0 or not may_reload):
            if is_trip:
                trips.append(route._replace(numbers=list(numbers)))
                of_route.append(at)
    return trips, np.array(of_route, np.int64)


def _names(trips: list[_Route]) -> list[str]:
    days = [(vehicle, len(list(day))) for vehicle, day in groupby(trip.vehicle for trip in trips)]
    return [f"{k} (trip {trip + 1})" if count > 1 else str(k) for k, count in days for trip in range(count)]


def _type_rows(routes: list[_Route], stated: _Fact | None, table: Vehicles, allow_unknown: bool) -> Ints:
    """By route, its row in the table, or -1."""
    line_of: dict[int, int] = {}
    for route in routes:
        if (earlier := line_of.setdefault(route.vehicle, route.line)) != route.line:
            raise InputError(f"line {route.line}: route #{route.vehicle} repeats line {earlier}")
    if stated is not None:
        rows = np.array(_one_for_each(routes, stated, "types"), np.int64) - 1
        if (is_unknown := (rows < 0) | (rows >= len(table))).any() and not allow_unknown:
            row = rows[is_unknown][0] + 1
            raise InputError(f"line {stated.line}: the table of vehicles has no row {row}")
        return np.where(is_unknown, -1, rows)
    if len(table) == 1:
        return np.zeros(len(routes), np.int64)
    if (firsts := first_numbers(table)) is None:
        if allow_unknown or not any(route.numbers for route in routes):
            return np.full(len(routes), -1)
        raise InputError(
            "the vehicles have no counts that number them, so the solution needs a line `Types:` with "
            "each route's row in the table of vehicles"
        )
    numbers, count = np.array(list(line_of), np.int64), table.count.sum()
    if not allow_unknown:
        _require_vehicles([route for route in routes if route.numbers], count)
    return np.where(numbers > count, -1, np.searchsorted(firsts, numbers, side="right") - 1)


def _one_for_each(routes: list[_Route], stated: _Fact, what: str) -> list[int]:
    numbers = _whole_numbers(stated.value, stated.line)
    if len(numbers) != len(routes):
        raise InputError(f"line {stated.line}: there are {len(numbers):,} {what} for {len(routes):,} routes")
    return numbers


def _depots(
    routes: list[_Route], stated: _Fact | None, problem: Problem, type_rows: Ints | None, allow_unknown: bool
) -> Ints:
    if stated is None:
        is_used = np.array([bool(route.numbers) for route in routes], np.bool_)
        if len(problem.depots) == 1 or not is_used.any():
            return np.zeros(len(routes), np.int64)
        if problem.vehicles is not None and type_rows is not None:
            homes = np.append(home_rows(problem.vehicles, problem.depots.ids), -1)[type_rows].clip(-1)
            if (homes[is_used] >= 0).all() or (allow_unknown and (homes >= 0).any()):
                return homes
        return rows_of(_homes_of_vehicles(routes, problem.vehicle_depots), problem.depots.ids)
    names = _one_for_each(routes, stated, "depots")
    rows = rows_of(names, problem.depots.ids)
    if (rows < 0).any() and not allow_unknown:
        raise InputError(f"line {stated.line}: the problem has no depot {names[rows.argmin()]}")
    return rows


def _homes_of_vehicles(routes: list[_Route], homes: Ids | None) -> list[int]:
    if homes is None:
        raise InputError(
            "the problem has several depots and no numbered vehicles, so the solution needs a line "
            "`Depots:` with the id of each route's depot"
        )
    _require_vehicles(routes, len(homes))
    return [homes.item(route.vehicle - 1) for route in routes]


def _require_vehicles(routes: list[_Route], count: float) -> None:
    for route in routes:
        if not 1 <= route.vehicle <= count:
            last = f" to {count:,.0f}" if math.isfinite(count) else ""
            raise InputError(
                f"line {route.line}: route #{route.vehicle} has no vehicle: they count from 1{last}"
            )


def _customers(routes: list[_Route], first: int, problem: Problem, allow_unknown: bool) -> Ints:
    ids, depots = problem.customers.ids, problem.depots.ids
    numbers = np.array([number for route in routes for number in route.numbers], np.int64)
    rows = rows_of(numbers + first, ids)
    if (rows >= 0).all():
        return rows
    # PyVRP numbers the depots first, also for an instance that Cordeau's format lists with the depots last.
    if depots.min() > ids.max() and np.array_equal(np.sort(numbers), len(depots) + np.arange(len(ids))):
        return np.argsort(ids)[numbers - len(depots)]
    if allow_unknown:
        return rows
    number = int(numbers[rows.argmin()])
    line = next(route.line for route in routes if number in route.numbers)
    raise InputError(f"line {line}: {number} stands for the id {number + first}, which no customer has")


def _first_id(customers: Ids, depots: Ids, site_count: int | None, table: Vehicles | None) -> int:
    """The id for which 0 stands. Where vehicles reload, it is no customer's."""
    # A solution lists only the open depots, so among several sites an id of 0 could go unseen.
    first = 0 if customers.min() == 0 or (site_count == 1 and 0 in depots) else 1
    may_reload = table is not None and (table.max_trips > 1).any()
    return min(first, int(customers.min()) - 1) if may_reload else first
