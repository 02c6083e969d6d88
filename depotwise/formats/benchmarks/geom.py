"""The World TSP's own format: TSPLIB with `EDGE_WEIGHT_TYPE : GEOM`, and lines of `id latitude longitude`."""

import re
from contextlib import suppress
from itertools import islice

import numpy as np

from depotwise.formats.benchmarks.node_table import split_name
from depotwise.formats.benchmarks.tsplib import Entry
from depotwise.formats.fields import (
    WHOLE_ID,
    id_array,
    parse_count,
    parse_id,
    parse_number,
    quoted,
    split_lines,
)
from depotwise.formats.options import Options
from depotwise.formats.world import standard_problem
from depotwise_solver.arrays import Floats, Ids, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Metric, Problem
from depotwise_solver.validation import Locate, validate_places

_FIXED_VALUES = {
    "TYPE": "TSP",
    "EDGE_WEIGHT_TYPE": "GEOM",
    "EDGE_WEIGHT_FORMAT": "FUNCTION",
    "NODE_COORD_TYPE": "TWOD_COORDS",
}
_KNOWN = {*_FIXED_VALUES, "NAME", "DIMENSION", "NODE_COORD_SECTION", "EOF"}
_TEXT_ID = re.compile(rf"\n[^\S\n]*+(?!{WHOLE_ID}\s)\S")
_PLAIN_ROW = np.dtype([("id", np.int64), ("place", np.float64, 2)])


def is_geom(entries: dict[str, Entry]) -> bool:
    """Whether the file claims to be a TSP or GEOM file. Any other is read as VRPLIB."""
    return any(
        key in entries and entries[key].value.upper() == _FIXED_VALUES[key]
        for key in ("TYPE", "EDGE_WEIGHT_TYPE")
    )


def parse(entries: dict[str, Entry], name: str, options: Options) -> tuple[Problem, Locate]:
    _require_geom(entries)
    section = entries["NODE_COORD_SECTION"]
    ids, coordinates = _read_places(section)
    _require_complete(entries, len(ids))
    validate_places(ids, coordinates, Metric.GRS80_CHORD, lambda kind, field, row: _line_of(section, row))
    kept: Ints = np.arange(len(ids))
    if options.window is not None:
        kept = options.window.rows_inside(coordinates)
        ids, coordinates = ids[kept], coordinates[kept]
    problem = standard_problem(ids, coordinates, entries["NAME"].value or name if "NAME" in entries else name)
    return problem, lambda kind, field, row: _line_of(section, kept[row])


def _require_geom(entries: dict[str, Entry]) -> None:
    for entry in entries.values():
        if entry.name in _FIXED_VALUES and entry.value.upper() != _FIXED_VALUES[entry.name]:
            raise InputError(
                f"line {entry.line}: Depotwise reads TSP and GEOM files only as a World LRP, so not with "
                f"{entry.name} {quoted(entry.value)}, only with {_FIXED_VALUES[entry.name]}"
            )
    for entry in entries.values():
        if entry.name not in _KNOWN:
            raise InputError(f"line {entry.line}: {entry.name} has no meaning in a GEOM file")
    for required in ("EDGE_WEIGHT_TYPE", "NODE_COORD_SECTION"):
        if required not in entries:
            raise InputError(f"the file is truncated or incomplete: it has no {required}")


def _require_complete(entries: dict[str, Entry], count: int) -> None:
    section, dimension = entries["NODE_COORD_SECTION"], entries.get("DIMENSION")
    if dimension is None and "EOF" not in entries:
        raise InputError("the file may be truncated: it has neither DIMENSION nor EOF")
    stated = parse_count(dimension.value, dimension.line, "DIMENSION") if dimension else count
    if count < stated:
        last = _line_of(section, count - 1) if count else f"line {section.line}"
        raise InputError(
            f"{last}: the file is truncated: it has {count:,} places, but DIMENSION is {stated:,}"
        )
    if count > stated:
        raise InputError(
            f"{_line_of(section, stated)}: there are {count:,} places, but DIMENSION is {stated:,}"
        )
    if section is list(entries.values())[-1] and _ends_in_cut_number(section.body):
        raise InputError(
            f"{_line_of(section, count - 1)}: the file seems truncated inside its last number; "
            "if it is whole, end it with a line `EOF`"
        )


def _ends_in_cut_number(body: str) -> bool:
    """Whether the file looks cut off: no last line end, and fewer decimals in its last number than usual."""
    if body.endswith("\n"):
        return False
    lines = list(split_lines(body[-1_000:]))[-5:]
    decimals = [len(field.partition(".")[2]) for line in lines for field in line.fields[1:]]
    return len(set(decimals[:-1])) == 1 and decimals[0] > max(decimals[-1], 2)


def _read_places(section: Entry) -> tuple[Ids, Floats]:
    blocks = [_read_block(block, line) for line, block in section.blocks() if not block.isspace()]
    if not blocks:
        return np.empty(0, np.int64), np.empty((0, 2))
    coordinates = np.concatenate([places[:, ::-1] for _, places in blocks])
    if all(ids.dtype.kind == "i" for ids, _ in blocks):
        return np.concatenate([ids for ids, _ in blocks]), coordinates
    return np.array([str(name) for ids, _ in blocks for name in ids.tolist()], "T"), coordinates


def _read_block(block: str, first_line: int) -> tuple[Ids, Floats]:
    if not _TEXT_ID.search(block):
        # NumPy is several times faster. What it refuses is read again below, which names the fault.
        with suppress(ValueError):
            rows = np.loadtxt(block.split("\n"), _PLAIN_ROW, comments=None, ndmin=1)
            return rows["id"], rows["place"]
    ids, places = [], []
    for line, named in split_lines(block, first_line):
        fields, _ = split_name(named)
        if len(fields) != 3:
            cause = "is truncated or incomplete" if len(fields) < 3 else "has too many values"
            raise InputError(
                f"line {line}: {quoted(' '.join(fields))} {cause}: expected `id latitude longitude`"
            )
        ids.append(parse_id(fields[0], f"line {line}"))
        places.append(
            (parse_number(fields[1], line, "the latitude"), parse_number(fields[2], line, "the longitude"))
        )
    return id_array(ids), np.array(places)


def _line_of(section: Entry, row: int) -> str:
    return f"line {next(islice(section.lines(), row, None)).number}"
