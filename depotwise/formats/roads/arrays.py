"""Matrices from .npy files, arrays and data frames."""

from collections.abc import Mapping
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from depotwise.formats.files.source import Source
from depotwise.formats.roads import pairs
from depotwise.formats.roads.matrix import Matrix, require_size, require_square
from depotwise.formats.tables.frames import from_frame
from depotwise.formats.tables.table import Table
from depotwise_solver.arrays import Floats
from depotwise_solver.errors import InputError


def from_npy(source: Source) -> Matrix:
    """The header is checked before any memory is taken, and nothing is ever unpickled."""
    with source.open() as stream:
        try:
            is_first_version = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, _, kind = read_header(stream)
            require_square(shape)
            if kind.kind not in "iuf":
                raise InputError(f"the array must hold numbers, not {kind}")
            stream.seek(0)
            values = npy.read_array(stream, allow_pickle=False)
        except InputError:
            raise
        except (ValueError, SyntaxError, TokenError) as error:
            raise InputError(f"the NumPy array is damaged or truncated ({error})") from None
    return Matrix(source.name, np.ascontiguousarray(values, _precision(values)))


def as_pairs(given: Any) -> Table | None:
    """The table of a data frame, a dict of columns, or a list of records or of tuples, that lists pairs."""
    is_listed = isinstance(given, list | tuple) and len(given) > 0
    if is_listed and all(isinstance(row, tuple | list) and len(row) == 3 for row in given):
        if not (isinstance(given[0][0], str) and isinstance(given[0][1], str)) or _is_number(given[0][0]):
            return None
        given = [dict(zip(("from", "to", "value"), row, strict=True)) for row in given]
    if is_listed and all(isinstance(row, Mapping) for row in given):
        return from_frame(given, "")
    names = list(given) if isinstance(given, Mapping) else getattr(given, "column_names", None)
    names = list(map(str, names or getattr(given, "columns", ())))
    index = {str(label) for label in getattr(given, "index", ())} if hasattr(given, "columns") else set()
    if not 3 <= len(names) <= pairs.MOST_COLUMNS or len(index.intersection(names)) > 1:
        return None
    table = from_frame(given, "")
    top = [[column.header for column in table.columns], *map(table.texts, range(min(len(table), 50)))]
    return table if pairs.lists_pairs(top) else None


def _is_number(text: str) -> bool:
    return text.replace(".", "").isdecimal() or text.lower() in ("nan", "inf")


def from_array(given: Any, name: str) -> Matrix:
    """A data frame is matched by its index and its columns, unless these just count from 0."""
    require_size(len(given) if hasattr(given, "__len__") and getattr(given, "ndim", 1) > 0 else 0)
    try:
        values: Floats = np.array(given, _precision(given), order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError("a matrix must be equally long rows of numbers") from None
    if (
        hasattr(given, "columns")
        and hasattr(given, "index")
        and list(given.columns) != list(range(len(values)))
    ):
        return Matrix(name, values, list(map(str, given.index)), list(map(str, given.columns)))
    require_square(values.shape)
    return Matrix(name, values)


def _precision(values: Any) -> type:
    return np.float32 if getattr(values, "dtype", None) == np.float32 else np.float64
