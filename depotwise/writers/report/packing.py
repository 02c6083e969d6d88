"""Packs arrays and tables small enough for a page. page/data.js unpacks them."""

import base64
import json
import zlib
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from depotwise.writers.tables import Field, Kind, Table, blocks
from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.figures import moment

_CHUNK_SIZE = 4096
_UNIT_SIGNS = {"percent": "%"}


def integers(values: Ints) -> str:
    """Differences, with the sign in the lowest bit, and byte by byte: that leaves long runs of zeros."""
    steps = values.astype(np.int64)
    steps[1:] -= values[:-1]
    zigzag = ((steps << 1) ^ (steps >> 63)).astype("<u4")
    return _deflated(zigzag.view(np.uint8).reshape(-1, 4).T.tobytes())


def points(places: Floats, step: float) -> dict[str, Any]:
    origin = places.min(axis=0) if len(places) else np.zeros(2)
    x, y = np.round((places - origin) / step).astype(np.int64).T
    return {"x": integers(x), "y": integers(y), "origin": origin.tolist(), "step": step}


def table(fields: Table, name_column: int) -> dict[str, Any]:
    """Rows in chunks that are packed one by one, so that a click unpacks only a few thousand."""
    chunks = (
        json.dumps([_cells(field, rows, is_id=field is fields[0]) for field in fields], separators=(",", ":"))
        for rows in blocks(fields, _CHUNK_SIZE)
    )
    return {
        "labels": [_label(field) for field in fields],
        "chunks": [_deflated(chunk.encode()) for chunk in chunks],
        "chunkSize": _CHUNK_SIZE,
        "nameColumn": name_column,
        "faultColumns": [column for column, field in enumerate(fields) if field.kind is Kind.FAULTS],
    }


def _cells(field: Field, rows: slice, is_id: bool) -> list[Any]:
    """The page rounds numbers and groups their digits, which must not happen to ids and carried columns."""
    if field.kind is Kind.FIGURE:
        # Digits that the page never shows would not compress.
        values = field.values[rows]
        field, rows = replace(field, values=np.where(abs(values) < 1, values, values.round(2))), slice(None)
    cells = field.cells(rows, clock=lambda at: _on_the_clock(round(at * 60) // 60))
    if is_id or field.kind is Kind.CARRIED:
        return [None if cell is None else str(cell) for cell in cells]
    return cells


@lru_cache(2**14)
def _on_the_clock(minutes: int) -> str:
    return moment(minutes, clock_times=True)


def _label(field: Field) -> str:
    if field.kind is Kind.CARRIED:
        return field.name[:1].upper() + field.name[1:]
    words = field.name.replace("_", " ").capitalize()
    return f"{words} ({_UNIT_SIGNS.get(field.unit, field.unit)})" if field.unit else words


def _deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, level=5)).decode()
