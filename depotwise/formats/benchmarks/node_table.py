"""Lines of numbers, one line to a node, which starts with its id."""

import math
import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from depotwise.formats.fields import Line, parse_numbers, quoted
from depotwise.formats.options import Options
from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.validation import Locate

_LARGEST_ID = 10**15 - 1
_NUMBERS = re.compile(r"[-+.\N{MINUS SIGN}]*+\d[-+.,:\deE]*+(?: .*)?")


@dataclass(frozen=True, eq=False)
class NodeTable:
    """Rows by node, with the line that each was read from."""

    ids: Ints
    lines: Ints
    columns: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    @property
    def coordinates(self) -> Floats:
        return np.column_stack([self["x"], self["y"]])

    def take(self, rows: Ints | Flags | slice) -> "NodeTable":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return NodeTable(self.ids[rows], self.lines[rows], columns)

    def sorted_by_id(self) -> "NodeTable":
        table = self.take(np.argsort(self.ids, kind="stable"))
        if len(repeats := np.flatnonzero(np.diff(table.ids) == 0)):
            first, second = table.lines[repeats[0] : repeats[0] + 2]
            raise InputError(f"line {second}: the id {table.ids[repeats[0]]} repeats line {first}")
        return table

    def require_idle_depots(self, *names: str) -> None:
        """Refuse a demand or a service time in these rows, which are depots."""
        for name in names:
            if len(rows := np.flatnonzero(self[name] != 0)):
                raise InputError(
                    f"line {self.lines[rows[0]]}: depot {self.ids[rows[0]]} has the {name} "
                    f"{self[name][rows[0]]:g}, but Depotwise does not model a depot's {name}"
                )


def read_nodes(
    lines: Iterable[Line], names: Sequence[str], labels: dict[int, str] | None = None
) -> NodeTable:
    """Read lines that hold an id, and a number for each name.

    With `labels`, lines of `id x y` may end in the place's name, which is put there by its line's number.
    """
    meanings = [f"the {name}" for name in ("id", *names)]
    values, numbers = array("d"), array("q")
    for line in lines:
        if labels is not None and len(line.fields) > len(meanings):
            fields, labels[line.number] = split_name(line.fields)
            line = Line(line.number, fields)
        if len(line.fields) != len(meanings):
            cause = (
                "is truncated or incomplete" if len(line.fields) < len(meanings) else "has too many values"
            )
            raise InputError(
                f"line {line.number}: {quoted(' '.join(line.fields))} {cause}: "
                f"expected {', '.join(('id', *names))}"
            )
        values.extend(parse_numbers(line, meanings))
        numbers.append(line.number)
    ids, *columns = np.array(values).reshape(-1, len(meanings)).T
    if len(odd := np.flatnonzero((ids != np.floor(ids)) | (ids < 0) | (ids > _LARGEST_ID))):
        raise InputError(
            f"line {numbers[odd[0]]}: an id must be a whole number of up to 15 digits, "
            f"and not negative, unlike {ids[odd[0]]:g}"
        )
    return NodeTable(
        ids.astype(np.int64), np.array(numbers, np.int64), dict(zip(names, columns, strict=True))
    )


def require_same_ids(sections: dict[str, NodeTable], noun: str) -> None:
    names = list(sections)
    for one, other in (pair for name in names[1:] for pair in ((name, names[0]), (names[0], name))):
        if len(strays := sections[one].take(~np.isin(sections[one].ids, sections[other].ids))):
            raise InputError(
                f"line {strays.lines[0]}: {noun} {strays.ids[0]} is in {one}, but not in {other}"
            )


def split_name(fields: list[str]) -> tuple[list[str], str]:
    """Split `id x y` from a name that follows. A third number is no name: it may be a height or a demand."""
    name = " ".join(fields[3:])
    return (fields[:3], name) if name and not _NUMBERS.fullmatch(name) else (fields, "")


def require_places(lines: Ints, count: int, depot_count: int, first: int) -> None:
    """Refuse a file whose places, which are on `lines`, are not as many as its line `first` states."""
    stated = f"{len(lines):,} places, but line {first} states {count:,} customers and {depot_count:,} depots"
    if len(lines) < count + depot_count:
        raise InputError(f"line {np.max(lines, initial=first)}: the file is truncated: it has {stated}")
    if len(lines) > count + depot_count:
        raise InputError(f"line {lines[count + depot_count]}: there are {stated}")


def routing_problem(
    customers: NodeTable, depots: NodeTable, vehicles: int, capacity: float, options: Options
) -> tuple[Problem, Locate]:
    """Build a problem whose depots have equal fleets, and a function that gives a node's line for errors."""
    depots.require_idle_depots("service time", "demand")
    problem = Problem(
        customers=Customers(
            **_places(customers), demand=customers["demand"], service_time=customers["service time"]
        ),
        depots=Depots(**_places(depots), already_open=not options.chooses_depots, vehicles=vehicles),
        vehicle_capacity=capacity,
    )
    return problem, lambda kind, field, row: f"line {(depots if kind == 'depot' else customers).lines[row]}"


def _places(nodes: NodeTable) -> dict[str, Any]:
    return {
        "ids": nodes.ids,
        "coordinates": nodes.coordinates,
        "opens": nodes.columns.get("opening time", 0.0),
        "closes": nodes.columns.get("closing time", math.inf),
    }
