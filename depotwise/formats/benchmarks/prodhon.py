"""Prodhon's format for the capacitated LRP, used by the Prins, Tuzun and Barreto sets."""

import numpy as np

from depotwise.formats.fields import Line, parse_count, parse_number, quoted, split_lines
from depotwise.formats.options import Options
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.validation import Kind, Locate

_METRICS = {0.0: Metric.HUNDREDTHS_UP, 1.0: Metric.EUCLIDEAN}


def parse(text: str, name: str, options: Options) -> tuple[Problem, Locate]:
    options.refuse_geographic("a Prodhon file")
    file = _Reader(text)
    customer_count, depot_count = file.count("the number of customers"), file.count("the number of depots")
    sites = file.points("depot", depot_count)
    places = file.points("customer", customer_count)
    vehicle_capacity = file.number("the vehicle capacity")
    if not 0 < vehicle_capacity < np.inf:
        raise InputError(f"line {file.line}: the vehicle capacity must be positive and finite")
    capacities = file.column("depot", "capacity", depot_count)
    demands = file.column("customer", "demand", customer_count)
    opening_costs = file.column("depot", "opening_cost", depot_count)
    route_cost = file.number("the cost per route")
    if not 0 <= route_cost < np.inf:
        raise InputError(f"line {file.line}: the cost per route must be finite, and not negative")
    flag = file.number("the closing flag (0 for whole costs, 1 for real ones)")
    if flag not in _METRICS:
        raise InputError(
            f"line {file.line}: the closing flag must be 0 (whole costs) or 1 (real), not {flag:g}"
        )
    file.require_end()
    problem = Problem(
        customers=Customers(coordinates=places, demand=demands),
        depots=Depots(coordinates=sites, opening_cost=opening_costs, capacity=capacities),
        vehicle_capacity=vehicle_capacity,
        route_cost=route_cost,
        metric=_METRICS[flag],
        name=name,
    )
    return problem, file.locate


class _Reader:
    """Takes a file's values in order, and remembers the line of each."""

    def __init__(self, text: str) -> None:
        self.line = 1
        self._lines = split_lines(text)
        self._left_on_line: list[str] = []
        self._sources: dict[tuple[Kind, str], list[int]] = {}

    def locate(self, kind: Kind, field: str, row: int) -> str:
        return f"line {self._sources[kind, field][row]}"

    def count(self, what: str) -> int:
        field = self._whole_line(what, 1)[0]
        return parse_count(field, self.line, what)

    def points(self, kind: Kind, count: int) -> Floats:
        points, lines = [], self._sources.setdefault((kind, "coordinates"), [])
        for row in range(count):
            what = f"the x and y of {kind} {row + 1}"
            fields = self._whole_line(what, 2, padded=kind == "depot")
            points.append([parse_number(field, self.line, f"one of {what}") for field in fields])
            lines.append(self.line)
        return np.array(points)

    def column(self, kind: Kind, field: str, count: int) -> Floats:
        values, lines = [], self._sources.setdefault((kind, field), [])
        for row in range(count):
            values.append(self.number(f"the {field.replace('_', ' ')} of {kind} {row + 1}"))
            lines.append(self.line)
        return np.array(values)

    def number(self, what: str) -> float:
        if not self._left_on_line:
            self._left_on_line = self._next_line(what)[::-1]
        return parse_number(self._left_on_line.pop(), self.line, what)

    def require_end(self) -> None:
        extra = Line(self.line, self._left_on_line[::-1]) if self._left_on_line else next(self._lines, None)
        if extra is not None:
            raise InputError(
                f"line {extra.number}: {quoted(extra.fields[0])} comes after the closing flag; "
                "do the numbers of customers and depots match the lists?"
            )

    def _whole_line(self, what: str, width: int, padded: bool = False) -> list[str]:
        fields = self._next_line(what)
        # Barreto's coordOr117 has two more columns, of zeros, on its depots' lines.
        padding_fits = padded and not any(
            parse_number(field, self.line, "a value") for field in fields[width:]
        )
        if len(fields) < width or (len(fields) > width and not padding_fits):
            raise InputError(f"line {self.line}: expected {what}, but found {quoted(' '.join(fields))}")
        return fields[:width]

    def _next_line(self, what: str) -> list[str]:
        line = next(self._lines, None)
        if line is None:
            raise InputError(f"line {self.line}: the file is truncated: it ends before {what}")
        self.line = line.number
        return line.fields
