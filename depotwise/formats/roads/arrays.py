"""Matrices from .npy files, arrays and data frames."""

from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from depotwise.formats.files.source import Source
from depotwise.formats.roads.matrix import Matrix, require_size, require_square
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


def from_array(given: Any, name: str) -> Matrix:
    """A data frame is matched by its index and its columns, unless these just count from 0."""
    require_size(len(given) if hasattr(given, "__len__") else 0)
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
