"""Writes the road matrix of a problem's places, in a form that `--distances` reads."""

import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from depotwise.formats.files import limits
from depotwise.formats.files.atomic import replacing, require_writable
from depotwise.formats.keywords import options_from
from depotwise.formats.problems import read_reporting
from depotwise.formats.report import Report
from depotwise.formats.roads.alignment import places_of
from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.roads.engine import NO_WAY, in_units
from depotwise_solver.roads.graphs import engine_of
from depotwise_solver.roads.network import are_apart, spots_at

_Writer = Callable[[BinaryIO, list[str], Floats, Ints], None]


def save_matrix(file: Path, keywords: Mapping[str, Any], path: Path) -> int:
    """Write the matrix of the listed places, and return their number."""
    if keywords.get("roads") is None:
        raise InputError("give --roads, an OpenStreetMap extract or the URL of an OSRM server")
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: a matrix is written as {', '.join(_WRITERS)}")
    require_writable(path)
    # These two add rows to a matrix when it is read.
    options, report = (
        options_from({**keywords, "split": None, "anywhere": None}, may_be_incomplete=True),
        Report(),
    )
    try:
        return write_matrix(read_reporting(file, options, report), path)
    finally:
        report.log_notes()


def write_matrix(problem: Problem, path: Path) -> int:
    """Return the number of places. The problem must be on roads."""
    roads, (ids, coordinates), suffix = problem.roads, places_of(problem), path.suffix.lower()
    assert roads is not None and roads.survey is not None
    if len(ids) > limits.MATRIX_PLACES:
        raise InputError(
            f"a matrix has at most {limits.MATRIX_PLACES:,} places, not {len(ids):,}; solve with --roads"
        )
    if suffix in (".csv", ".parquet"):
        if len(ids) > (most := math.isqrt(limits.ROWS)):
            raise InputError(f"{path}: a list of pairs has at most {most:,} places; write .json or .npy")
        if len(set(ids)) < len(ids):
            raise InputError(
                f"{path}: customers and sites share ids, which a list cannot tell apart; write .json"
            )
    spots = spots_at(coordinates)
    steps, parts = engine_of(roads).table(spots, spots, 2), roads.survey.parts[roads.survey.rows(spots)]
    steps[:, are_apart(spots[:, None], spots, parts[:, None], parts)] = NO_WAY
    with replacing(path) as file:
        _WRITERS[suffix](file, ids, coordinates, steps)
    return len(ids)


def _pairs(ids: list[str], steps: Ints) -> pa.Table:
    origins, ends = np.nonzero(steps[0] != NO_WAY)
    names, (metres, seconds) = pa.array(ids), steps[:, origins, ends] / 10
    return pa.table(
        {"from": names.take(origins), "to": names.take(ends), "distance (m)": metres, "duration (s)": seconds}
    )


def _write_reply(file: BinaryIO, _: list[str], coordinates: Floats, steps: Ints) -> None:
    """As OSRM's table service answers: in metres and seconds."""
    waypoints = json.dumps([{"location": place} for place in coordinates.tolist()])
    file.write(f'{{"code":"Ok","sources":{waypoints},"destinations":{waypoints}'.encode())
    for name, table in zip(("distances", "durations"), steps, strict=True):
        rows = (json.dumps((row / 10).tolist()).replace(str(NO_WAY / 10), "null") for row in table)
        file.write(f',\n"{name}":['.encode())
        file.writelines(f"{',' if number else ''}\n{row}".encode() for number, row in enumerate(rows))
        file.write(b"]")
    file.write(b"}\n")


_WRITERS: dict[str, _Writer] = {
    ".csv": lambda file, ids, _, steps: csv.write_csv(_pairs(ids, steps), file),
    ".parquet": lambda file, ids, _, steps: parquet.write_table(_pairs(ids, steps), file),
    ".json": _write_reply,
    ".npy": lambda file, _, __, steps: np.save(file, in_units(steps[0], 0)),
}
