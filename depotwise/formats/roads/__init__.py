"""Travel by road: maps, and matrices as labelled tables, NumPy arrays or saved replies of OSRM."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.formats.files.json_text import is_json, parse_json
from depotwise.formats.files.source import NPY, PARQUET, ZIP, Source
from depotwise.formats.files.text import naming, opening_of, text_of
from depotwise.formats.options import Options
from depotwise.formats.report import Report, warn
from depotwise.formats.roads import arrays, labelled, osrm, pairs
from depotwise.formats.roads.alignment import aligned, warn_of_odd_scale
from depotwise.formats.roads.estimates import fill_holes
from depotwise.formats.roads.matrix import Matrix, mirror_if_half
from depotwise.formats.tables.frames import from_frame, from_parquet
from depotwise.formats.units import MATRIX_UNITS
from depotwise_solver.arrays import Flags, Floats
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Metric, Problem


def with_matrices(problem: Problem, kept: Flags, options: Options, report: Report) -> Problem:
    """Give a problem the matrices that the options name, in kilometres and minutes."""
    found = _load_all(options)
    if options.speed is not None and "durations" in found:
        unused = found.pop("durations")
        if found:
            warn(f"{unused.origin}: its durations are not used; to use them, leave out --speed")
    if not found:
        raise InputError("give --speed or a matrix of durations, not both")
    units = {"distances": options.distance_unit, "durations": options.duration_unit}
    values, origins = dict[str, Floats](), set[str]()
    estimated: Flags | None = None
    for kind in list(found):
        matrix = found.pop(kind)
        unit = matrix.unit or units[kind] or next(iter(MATRIX_UNITS[kind]))
        if units[kind] not in (None, unit):
            warn(f"{matrix.origin}: the file says that its {kind} are in {unit}, so not in {units[kind]}")
        if mirror_if_half(matrix):
            report.note(f"{matrix.origin} fills only one half, so each pair is the same both ways")
        with naming(matrix.origin):
            values[kind] = aligned(
                matrix, problem, kept, kind, MATRIX_UNITS[kind][unit], is_first=matrix.origin not in origins
            )
        origins.add(matrix.origin)
        missing = int(np.isinf(values[kind]).sum())
        gaps = f"; {missing:,} missing pairs are forbidden" if missing else ""
        if problem.geographic and matrix.locations is None:
            warn_of_odd_scale(values[kind], kind, matrix.origin, problem)
        if options.missing_pairs == "estimate":
            estimated = np.isinf(values[kind]) | (False if estimated is None else estimated)
            with naming(matrix.origin):
                ratio = fill_holes(values[kind], problem)
            gaps = f"; {missing:,} missing pairs are estimated, as {ratio:.3g} x the straight line"
        report.note(f"{kind.capitalize()} from {matrix.origin}, in {unit}{gaps}")
    if "distances" not in values:
        report.note("Without distances, travel is costed by the minute, and --cost-per-km is a minute's cost")
    return replace(
        problem,
        metric=Metric.MATRIX,
        distances=values.get("distances", values.get("durations")),
        durations=values.get("durations"),
        estimated=estimated,
        distance_unit="km" if "distances" in values else "min",
    )


def _load_all(options: Options) -> dict[str, Matrix]:
    """A file that holds both kinds gives both, unless the other has a file of its own."""
    given = {"distances": options.distances, "durations": options.durations}
    found: dict[str, Matrix] = {}
    for kind, each in given.items():
        if each is None or (kind in found and _is_path(each) and found[kind].origin == os.fspath(each)):
            continue
        held = _load(each, kind, options)
        if kind == "durations" and kind not in held:
            raise InputError(f"{held['distances'].origin}: this holds distances, but no durations")
        found = held | found | ({kind: held[kind]} if kind in held else {})
    return dict(sorted(found.items()))


def _is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _load(given: Any, kind: str, options: Options) -> dict[str, Matrix]:
    if not _is_path(given):
        with naming(kind):
            if (table := arrays.as_pairs(given)) is not None:
                return pairs.read(table, kind, kind, options)
            return {kind: arrays.from_array(given, kind)}
    source = Source(given, options.encoding)
    with naming(source.name):
        if source.head.startswith(NPY):
            return {kind: arrays.from_npy(source)}
        if source.head.startswith(PARQUET):
            return pairs.read(replace(from_parquet(source), origin=""), source.name, kind, options)
        if source.head.startswith(ZIP) or not is_json(opening_of(source)):
            return labelled.read(source, kind, options)
        if re.match(r"\s*\[\s*\{", opening_of(source)):
            return pairs.read(from_frame(parse_json(text_of(source)), ""), source.name, kind, options)
        return osrm.read(source)
