"""CVRPLIB's solution format: a line `Route #k: 3 1 2` for each route, and then `Cost 123`.

A number is a customer's id minus 1, or the id itself where ids count from 0. With several depots, route k
belongs to vehicle k, as PyVRP has it. Where vehicles have no numbers, a line `Depots:` names the depots.
"""

import math
import re
from collections import defaultdict
from decimal import Decimal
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

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,15})\s*:(.*)", re.IGNORECASE)
_ROUTE_LINE = re.compile(r"^ *route *#? *\d+ *:[^,;|\n]*$", re.IGNORECASE | re.MULTILINE)
_FACT = re.compile(r"([a-z_]+)(?:\s*:|\s)\s*(.*)", re.IGNORECASE)
_NUMBER = re.compile(r"[0-9]{1,15}")


def require_numbered(customers: Ids, depots: Ids) -> None:
    if any(ids.dtype.kind not in "iu" or ids.min() < 0 for ids in (customers, depots)):
        raise InputError("a .sol file needs ids that are whole numbers, and not negative; use .json")


def write(solution: Solution, file: BinaryIO) -> None:
    routes = solution.routes
    require_numbered(routes.customers, solution.depots.ids)
    skips_zero = any((row.kind, row.id) == ("customer", "0") for row in solution.skipped_rows)
    first = 0 if skips_zero else _first_id(routes.customers, solution.depots.ids, solution.site_count)
    numbers = routes.customers - first
    visits = [
        "".join(f" {number}" for number in part.tolist()) for part in np.split(numbers, routes.starts[1:-1])
    ]
    homes, depots_line = routes.depots.tolist(), []
    if solution.site_count != 1:
        if by_vehicle := _by_vehicle(visits, homes, solution.vehicle_depots):
            visits = by_vehicle
        else:
            depots_line = [f"Depots: {' '.join(map(str, homes))}"]
    lines = [f"Route #{number}:{stops}" for number, stops in enumerate(visits, 1)]
    cost = np.format_float_positional(solution.cost, precision=14, fractional=False, trim="-")
    # Other readers take any line with the word `Route` for one.
    skipped = [
        f"Skipped {number}: {' '.join(str(row).split()).replace('Route', 'route')}"
        for number, row in enumerate(solution.skipped_rows, 1)
    ]
    file.write("\n".join([*lines, *depots_line, f"Cost {cost}", *skipped, ""]).encode(errors="replace"))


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
    depots = _depots(listed, facts.get("depots"), problem, allow_unknown)
    sizes = np.array([len(route.numbers) for route in listed], np.int64)
    routes = RouteSet.from_sizes(
        depots[sizes > 0], sizes[sizes > 0], _customers(listed, problem, allow_unknown)
    )
    if (stated := facts.get("cost")) is None:
        return StatedSolution(routes, None)
    written = with_plain_numbers(stated.value, stated.line)
    if not math.isfinite(cost := parse_number(written, stated.line, "the cost")):
        raise InputError(f"line {stated.line}: the cost must be finite, not {quoted(stated.value)}")
    exponent = Decimal(written.replace("\N{MINUS SIGN}", "-")).as_tuple().exponent
    return StatedSolution(routes, cost, decimals=max(0, -int(exponent)))


def _split(text: str) -> tuple[list[_Route], dict[str, _Fact]]:
    """Return the routes, and the lines such as `Cost 7` and `Time: 3.2` by their first word."""
    routes, facts = [], dict[str, _Fact]()
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if route := _ROUTE.fullmatch(line):
            routes.append(_Route(number, int(route[1]), _whole_numbers(route[2], number)))
        elif (fact := _FACT.fullmatch(line)) and (key := fact[1].lower()) != "route":
            if key in ("cost", "depots") and key in facts:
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


def _depots(routes: list[_Route], stated: _Fact | None, problem: Problem, allow_unknown: bool) -> Ints:
    if stated is None:
        if len(problem.depots) == 1:
            return np.zeros(len(routes), np.int64)
        return rows_of(_homes_of_vehicles(routes, problem.vehicle_depots), problem.depots.ids)
    names = _whole_numbers(stated.value, stated.line)
    if len(names) != len(routes):
        raise InputError(f"line {stated.line}: there are {len(names):,} depots for {len(routes):,} routes")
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
    for route in routes:
        if not 1 <= route.vehicle <= len(homes):
            raise InputError(
                f"line {route.line}: route #{route.vehicle} has no vehicle: "
                f"they count from 1 to {len(homes):,}"
            )
    return [homes.item(route.vehicle - 1) for route in routes]


def _customers(routes: list[_Route], problem: Problem, allow_unknown: bool) -> Ints:
    ids, depots = problem.customers.ids, problem.depots.ids
    numbers = np.array([number for route in routes for number in route.numbers], np.int64)
    first = _first_id(ids, depots, len(depots))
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


def _first_id(customers: Ids, depots: Ids, site_count: int | None) -> int:
    # A solution lists only the open depots, so among several sites an id of 0 could go unseen.
    return 0 if customers.min() == 0 or (site_count == 1 and depots[0] == 0) else 1
