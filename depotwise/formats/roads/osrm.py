"""A saved reply of OSRM's table service: seconds, metres, and null for a pair without a way."""

import json
import re
from collections.abc import Iterator
from io import TextIOBase
from typing import Any

import numpy as np

from depotwise.formats.files import limits
from depotwise.formats.files.json_text import parse_json
from depotwise.formats.files.source import Source
from depotwise.formats.files.text import streamed
from depotwise.formats.report import warn
from depotwise.formats.roads.matrix import Matrix, require_size, require_square
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError
from depotwise_solver.figures import counted

_UNITS = {"distances": "m", "durations": "s"}
_FIRST_ROW = re.compile(r'"(distances|durations)"\s*:\s*\[\s*\[')
_NEXT_ROW = re.compile(r"\s*,\s*\[")
_BLOCK_CHARACTERS = 2**22
_MOST_OTHER_CHARACTERS = 2**26


def read(source: Source) -> dict[str, Matrix]:
    with streamed(source) as text:
        rest, matrices = _without_rows(text)
    reply = parse_json(rest)
    if isinstance(reply, dict) and "code" in reply and "message" in reply and not matrices:
        raise InputError(f"this is an error from OSRM: {reply['code']}: {reply['message']}")
    if not isinstance(reply, dict) or not matrices:
        raise InputError(
            "this JSON has no `distances` or `durations`, so it is no reply of OSRM's table service"
        )
    starts, ends = (_locations(reply.get(key)) for key in ("sources", "destinations"))
    if starts is not None and ends is not None and not np.array_equal(starts, ends):
        raise InputError("the sources and the destinations differ; ask OSRM for the table of all places")
    for kind, values in matrices.items():
        require_square((len(rows) if isinstance(rows := reply.get(kind), list) else 0, len(values)))
        if any(reply[kind]):
            raise InputError(f".{kind}: something stands between the rows, such as a comment; remove it")
        if starts is not None and len(starts) != len(values):
            raise InputError(f"there are {len(starts):,} sources, but {len(values):,} rows of {kind}")
    if isinstance(guessed := reply.get("fallback_speed_cells"), list) and guessed:
        warn(
            f"{source.name}: OSRM found no road for {counted(len(guessed), 'pair')}, and gave straight lines"
        )
    snaps = _snaps(reply.get("sources")) if starts is not None else None
    return {
        kind: Matrix(source.name, values, locations=starts, unit=_UNITS[kind], snaps=snaps, is_routed=True)
        for kind, values in matrices.items()
    }


def _without_rows(text: TextIOBase) -> tuple[str, dict[str, Floats]]:
    """Take the numbers out row by row: as Python objects, a large reply's would fill many gigabytes."""
    rest, matrices, kind, row, kept = [], dict[str, Floats](), "", 0, 0
    for piece in _pieces(text):
        if first := _FIRST_ROW.search(piece):
            kind, row = first[1], 0
        start = first or (_NEXT_ROW.match(piece) if kind else None)
        if start is None:
            kind = ""
        else:
            values = _numbers(piece[start.end() :], f".{kind}[{row}]")
            if first:
                if kind in matrices:
                    raise InputError(f"the JSON has {kind!r} twice")
                matrices[kind] = np.empty((len(values), len(values)))
            if len(values) != len(matrices[kind]) or row >= len(values):
                raise InputError(f".{kind}[{row}]: the matrix is truncated or not square")
            matrices[kind][row], row = values, row + 1
        rest.append(piece[: start.end()] if start else piece)
        kept += len(rest[-1])
        _require_reply_size(kept)
    return "]".join(rest), matrices


def _pieces(text: TextIOBase) -> Iterator[str]:
    """The text between closing brackets."""
    last = ""
    while block := text.read(_BLOCK_CHARACTERS):
        *whole, last = (last + block).split("]")
        _require_reply_size(len(last))
        yield from whole
    yield last


def _require_reply_size(characters: int) -> None:
    if characters > _MOST_OTHER_CHARACTERS:
        raise InputError(f"this JSON is no table of up to {limits.MATRIX_PLACES:,} places from OSRM")


def _numbers(text: str, place: str) -> Floats:
    require_size(text.count(",") + 1)
    try:
        values = np.array(json.loads(f"[{text.rstrip().removesuffix(',')}]"), float)
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{place}: the row is truncated, or holds more than numbers and null") from None
    return values


def _locations(waypoints: Any) -> Floats | None:
    try:
        places = np.array([waypoint["location"] for waypoint in waypoints], float).reshape(len(waypoints), 2)
    except (TypeError, KeyError, ValueError, OverflowError):
        return None
    if not np.isfinite(places).all():
        raise InputError("a waypoint's location is not a longitude and a latitude")
    return places


def _snaps(waypoints: Any) -> Floats | None:
    try:
        return np.nan_to_num([float(waypoint.get("distance") or 0) for waypoint in waypoints]) / 1000
    except (TypeError, ValueError, OverflowError):
        return None
