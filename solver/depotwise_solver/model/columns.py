"""Turns what a user passes for a problem's columns into arrays. One that is already right is not copied."""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import field
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Column, Flags, Floats, Ids, Ints
from depotwise_solver.errors import InputError

_TEXT = np.dtypes.StringDType()


def optional(default: float | str) -> Any:
    """The field of a column that is stored only if some row differs from this value."""
    return field(default=default)


def distinct(column: Column) -> Column:
    """The column, or its first row where it is one value broadcast. A test of all rows then takes no time."""
    return column if any(column.strides) else column[:1]


def taken(column: Column, rows: Ints) -> Column:
    """One value broadcast stays so."""
    is_broadcast = len(column) > 0 and not any(column.strides)
    return np.broadcast_to(column[:1], (len(rows), *column.shape[1:])) if is_broadcast else column[rows]


def number(value: Any, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {value!r}") from None


def points(values: ArrayLike | None, what: str, *other_columns: Any) -> Floats:
    """Without values, zeros for as many rows as the first of the other columns that is no single value."""
    if values is None:
        for column in other_columns:
            if isinstance(column, Sized) and getattr(column, "shape", None) != ():
                return np.broadcast_to(0.0, (len(column), 2))
        raise InputError(f"without {what}, give the ids")
    array = _floats(values, what)
    if array.size == 0:
        return np.empty((0, 2))
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{what} must be rows of two numbers, but have the shape {array.shape}")
    return array if are_absent(array) else np.ascontiguousarray(array)


def are_absent(coordinates: Floats) -> bool:
    """Whether these are the zeros that `points` makes up: one value broadcast, which packing preserves."""
    return len(coordinates) > 0 and not any(coordinates.strides) and coordinates[0, 0] == 0


def numbers(values: ArrayLike, count: int, what: str) -> Floats:
    return _one_per_row(_floats(values, what), count, what)


def named_numbers(named: Mapping[str, ArrayLike] | None, count: int, what: str) -> dict[str, Floats]:
    return {str(name): numbers(values, count, f"{what} {name!r}") for name, values in (named or {}).items()}


def flags(values: ArrayLike, count: int, what: str) -> Flags:
    array = np.asarray(values)
    if array.dtype != bool and not np.isin(_floats(array, what), (0, 1)).all():
        raise InputError(f"{what} must be True or False")
    return _one_per_row(array if array.dtype == bool else _floats(array, what) == 1, count, what)


def ids(values: ArrayLike | None, count: int, what: str) -> Ids:
    if values is None:
        return np.arange(1, count + 1)
    array = _column(values, count, what)
    if array.dtype.kind not in "iuT" and count > 0:
        raise InputError(f"{what} must be whole numbers or text, not {array.dtype}")
    if array.dtype.kind == "T" and not _is_text(values):
        strays = [value for value in np.asarray(values, object) if not isinstance(value, str | Integral)]
        if strays:
            raise InputError(f"{what} must be whole numbers or text, not {strays[0]!r}")
    return array


def words(values: Any, count: int, what: str) -> Column:
    """Text without outer spaces. A whole number is written out, None is "", and a list is joined by ";"."""
    if values is None or isinstance(values, str | Integral) or getattr(values, "shape", None) == ():
        return np.broadcast_to(np.array(_word(np.asarray(values, object).item(), what), _TEXT), count)
    if _is_text(values):
        array = values if values.strides == (0,) else np.strings.strip(values.astype(_TEXT, copy=False))
    elif isinstance(values, Iterable):
        array = np.array([_word(value, what) for value in values], _TEXT)
    else:
        raise InputError(f"{what} must be text or whole numbers, not {values!r}")
    return _one_per_row(array, count, what)


def _word(value: Any, what: str) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return ";".join(_word(each, what) for each in value)
    if isinstance(value, set | frozenset):
        return ";".join(sorted(_word(each, what) for each in value))
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise InputError(f"{what} must be text or whole numbers, not {value!r}")
    return str(value).strip()


def extras(named: Mapping[str, ArrayLike] | None, count: int, whose: str) -> dict[str, Column]:
    return {
        str(name): _column(values, count, f"{whose} column {name!r}")
        for name, values in (named or {}).items()
    }


def _column(values: ArrayLike, count: int, what: str) -> Column:
    """Numbers stay numbers. All else becomes text of variable width, so one long value costs only itself."""
    array = values if isinstance(values, np.ndarray) else np.asarray(values, object)
    if array.shape != (count,):
        raise InputError(f"{what} must be {count:,} values, one per row, but have the shape {array.shape}")
    if array.dtype.kind == "O" and all(issubclass(kind, Real | np.bool_) for kind in set(map(type, array))):
        array = _as_numbers(array)
    if array.dtype.kind in "biuf" or array.dtype == _TEXT:
        return array
    try:
        return array.astype(_TEXT)
    except (UnicodeError, TypeError, ValueError) as error:
        raise InputError(f"{what} must be valid text: {error}") from None


def _as_numbers(objects: np.ndarray) -> np.ndarray:
    """Whole numbers that no integer type holds are left alone, since floats would round them."""
    array = np.array(objects.tolist())
    is_whole = len(objects) > 0 and all(isinstance(value, Integral) for value in objects)
    return objects if is_whole and array.dtype.kind == "f" else array


def _is_text(values: ArrayLike) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind in "TU"


def _floats(values: ArrayLike, what: str) -> Floats:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None


def _one_per_row(array: np.ndarray, count: int, what: str) -> np.ndarray:
    if array.ndim == 0:
        # Such a view takes no memory, and is packed as one value.
        return np.broadcast_to(array, count)
    if array.shape != (count,):
        raise InputError(f"{what} must be one value or {count:,}, but have the shape {array.shape}")
    return array if array.strides == (0,) else np.ascontiguousarray(array)
