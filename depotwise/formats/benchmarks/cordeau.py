"""Cordeau's format for the MDVRP (type 2) and the MDVRPTW (type 6)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from depotwise.formats.benchmarks.node_table import read_nodes, require_places, routing_problem
from depotwise.formats.fields import Line, parse_count, parse_number, parse_positive, quoted, split_lines
from depotwise.formats.options import Options
from depotwise.formats.report import warn
from depotwise_solver.errors import InputError
from depotwise_solver.figures import counted
from depotwise_solver.model.problem import Problem
from depotwise_solver.validation import Locate

_TYPES = ("VRP", "PVRP", "MDVRP", "SDVRP", "VRPTW", "PVRPTW", "MDVRPTW", "SDVRPTW")
_COLUMNS = ("x", "y", "service time", "demand")
_WINDOW = ("opening time", "closing time")
_BEFORE_COMBINATIONS = 7
_MOST_NUMBERED_VEHICLES = 1_000_000


def parse(text: str, name: str, options: Options) -> tuple[Problem, Locate]:
    options.refuse_geographic("a Cordeau file")
    lines = split_lines(text)
    first, fields = next(lines)
    has_windows = _has_windows(fields[0], first)
    vehicles, count, depot_count = (
        parse_count(field, first, f"the number of {what}")
        for field, what in zip(fields[1:], ("vehicles", "customers", "depots"), strict=True)
    )
    duration, capacity = _vehicle_limits(list(islice(lines, depot_count)), depot_count, first)
    nodes = read_nodes(
        _without_combinations(lines, has_windows, count, depot_count), _COLUMNS + _WINDOW * has_windows
    )
    require_places(nodes.lines, count, depot_count, first)
    customers, depots = nodes.take(slice(count)), nodes.take(slice(count, None))
    problem, locate = routing_problem(customers, depots, vehicles, capacity, options)
    homes = depots.ids.repeat(vehicles) if vehicles * depot_count <= _MOST_NUMBERED_VEHICLES else None
    return replace(problem, max_duration=duration, vehicle_depots=homes, name=name), locate


def _has_windows(field: str, line: int) -> bool:
    kind = dict(enumerate(_TYPES)).get(int(field[:9]), "unknown")
    if kind not in ("MDVRP", "MDVRPTW"):
        raise InputError(
            f"line {line}: Depotwise does not read Cordeau files of type {field[:9]} ({kind}), "
            "only of 2 (MDVRP) and 6 (MDVRPTW)"
        )
    return kind == "MDVRPTW"


def _vehicle_limits(lines: list[Line], depot_count: int, first: int) -> tuple[float, float]:
    """Return the longest duration and the vehicle capacity, which the file repeats for each depot."""
    limits = []
    for depot, (line, fields) in enumerate(lines, 1):
        if len(fields) != 2:
            raise InputError(
                f"line {line}: expected the longest duration and the vehicle capacity for depot "
                f"{depot} of {depot_count:,}, but found {quoted(' '.join(fields))}"
            )
        duration = parse_number(fields[0], line, "the longest duration")
        if not duration >= 0:
            raise InputError(f"line {line}: the longest duration must be positive, or 0 for no limit")
        limits.append((duration or math.inf, parse_positive(fields[1], line, "the vehicle capacity")))
        if limits[-1] != limits[0]:
            raise InputError(
                f"line {line}: the longest duration or the vehicle capacity differs from line "
                f"{lines[0].number}, but Depotwise models only vehicles that are all alike"
            )
    if len(lines) < depot_count:
        last = lines[-1].number if lines else first
        raise InputError(f"line {last}: the file is truncated: it ends before the customers")
    return limits[0]


def _without_combinations(
    lines: Iterator[Line], has_windows: bool, count: int, depot_count: int
) -> Iterator[Line]:
    """Drop the visit frequency and combinations, which serve the format's periodic types."""
    kept = 1 + len(_COLUMNS)
    restricted = []
    for row, (line, fields) in enumerate(lines):
        if not has_windows and len(fields) <= kept:
            yield Line(line, fields)
            continue
        listed = 0.0
        if len(fields) >= _BEFORE_COMBINATIONS:
            listed = parse_number(fields[_BEFORE_COMBINATIONS - 1], line, "the number of visit combinations")
        expected = _BEFORE_COMBINATIONS + listed + len(_WINDOW) * has_windows
        if len(fields) != expected or listed < 0:
            raise InputError(
                f"line {line}: {quoted(' '.join(fields))} has {len(fields)} values, not {expected:g}: "
                "expected id, x, y, service time, demand, frequency, the number of visit combinations, "
                f"those combinations{', opening time, closing time' * has_windows}"
            )
        if row < count and (
            0 < listed < depot_count or parse_number(fields[kept], line, "the frequency") > 1
        ):
            restricted.append(line)
        yield Line(line, fields[:kept] + fields[-2:] if has_windows else fields[:kept])
    if restricted:
        warn(
            f"line {restricted[0]}: the customer asks for several visits, or lists only some depots; this is "
            f"not used, and any depot may serve it, once ({counted(len(restricted), 'such customer')})"
        )
