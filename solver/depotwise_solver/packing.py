"""The binary form of everything that is stored: problems, states, tasks, results and solutions.

    "DPWS" | version: uint32 | header length: uint64 | header: JSON | arrays, each aligned to 8 bytes

Reading runs no code from the data: the header can name only dataclasses marked with `@stored`, and
arrays hold only numbers or text. A field at its default is not written, so a default never changes. A class
may gain a field with a default: it still reads old data, and older releases read what does not use the field.
A column is at its default where every row is.
"""

import dataclasses
import enum
import json
import math
import struct
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from depotwise_solver.errors import DepotwiseError

FORMAT_VERSION = 1

_MAGIC = b"DPWS"
_PREAMBLE = struct.Struct("<4sIQ")
_ARRAY_KINDS = "biufU"
_TEXT = "T"
"""Text of variable width, whose body is a JSON list."""
_NARROW_TYPES = (np.uint8, np.uint16, np.float32)
_LONG = 1000
_classes: dict[str, type] = {}
_names: dict[type, str] = {}

T = TypeVar("T")


class FormatError(DepotwiseError):
    """Stored data is damaged, or comes from a newer release."""


def stored(name: str) -> Callable[[type[T]], type[T]]:
    """Let a dataclass or an enum be packed. `name` is part of the stored format: never change it."""

    def register(cls: type[T]) -> type[T]:
        if name in _classes:
            raise ValueError(f"two classes are stored as {name!r}")
        _classes[name], _names[cls] = cls, name
        return cls

    return register


def pack(value: object) -> bytes:
    """Return the bytes of numbers, text, None, arrays, stored classes, and tuples and dicts of these.

    Lists come back as tuples. An array that appears twice, or is one value broadcast, is written once,
    and a long one in a narrower type where that loses nothing.
    """
    arrays: list[np.ndarray] = []
    tree = _encode(value, arrays)
    bodies = [_body(array) for array in arrays]
    layout = [
        [_type_name(array), array.shape, not any(array.strides), body.dtype.str, body.size]
        for array, body in zip(arrays, bodies, strict=True)
    ]
    header = json.dumps({"value": tree, "arrays": layout}, separators=(",", ":")).encode()
    header += b" " * (-len(header) % 8)
    parts: list[bytes | memoryview] = [_PREAMBLE.pack(_MAGIC, FORMAT_VERSION, len(header)), header]
    for body in bodies:
        parts += [body.view(np.uint8).data, bytes(-body.nbytes % 8)]
    return b"".join(parts)


def unpack(data: bytes | bytearray | memoryview) -> Any:
    """Return what `pack` was given. The modules that define its classes must have been imported."""
    if len(data) < _PREAMBLE.size or bytes(data[:4]) != _MAGIC:
        raise FormatError("the stored data is not in Depotwise's format")
    _, version, length = _PREAMBLE.unpack_from(data)
    if version > FORMAT_VERSION:
        raise FormatError(f"the stored data has format {version}; this release reads up to {FORMAT_VERSION}")
    try:
        header = json.loads(bytes(data[_PREAMBLE.size : _PREAMBLE.size + length]))
        return _decode(header["value"], _read_arrays(data, _PREAMBLE.size + length, header["arrays"]))
    except (ValueError, KeyError, IndexError, TypeError) as error:
        raise FormatError(f"the stored data is damaged: {error}") from error


def _type_name(array: np.ndarray) -> str:
    return _TEXT if array.dtype.kind == _TEXT else array.dtype.str


def _body(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind == _TEXT:
        return np.frombuffer(json.dumps(array.ravel().tolist(), separators=(",", ":")).encode(), np.uint8)
    if array.dtype.kind not in _ARRAY_KINDS:
        raise TypeError(f"an array of {array.dtype} cannot be stored")
    if not any(array.strides):
        return array.flat[:1]
    values = np.ascontiguousarray(array).reshape(-1)
    return _narrowed(values) if len(values) >= _LONG and values.dtype.kind in "if" else values


def _narrowed(values: np.ndarray) -> np.ndarray:
    """The shortest form from which every bit comes back. A first look at a few values rules most out."""

    def restores(body: np.ndarray, original: np.ndarray) -> bool:
        bits = f"u{values.itemsize}"
        return bool((body.astype(values.dtype).view(bits) == original.view(bits)).all())

    few = values[:16]
    if restores(few[:1], few) and restores(few[:1], values):
        return few[:1]
    with np.errstate(all="ignore"):
        for narrow in _NARROW_TYPES:
            promising = np.dtype(narrow).itemsize < values.itemsize and restores(few.astype(narrow), few)
            if promising and restores(body := values.astype(narrow), values):
                return body
    return values


def _read_arrays(data: bytes | bytearray | memoryview, offset: int, layout: list[Any]) -> list[np.ndarray]:
    arrays = []
    for dtype, shape, is_broadcast, body_dtype, count in layout:
        if np.dtype(dtype).kind not in _ARRAY_KINDS + _TEXT or np.dtype(body_dtype).kind not in _ARRAY_KINDS:
            raise ValueError(f"an array has the type {dtype}")
        body = np.frombuffer(data, body_dtype, count, offset)
        offset += body.nbytes + -body.nbytes % 8
        if dtype == _TEXT:
            arrays.append(np.array(json.loads(body.tobytes()), _TEXT).reshape(shape))
        elif count == math.prod(shape):
            # The copy is writable, so numba does not compile a second, read-only version of each kernel.
            arrays.append(body.astype(dtype).reshape(shape))
        else:
            repeated = np.broadcast_to(body.astype(dtype).reshape(()), shape)
            arrays.append(repeated if is_broadcast else repeated.copy())
    return arrays


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, enum.Enum):
        return {"class": _names[type(value)], "member": value.value}
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, dict):
        return {"pairs": _encode(list(value.items()), arrays)}
    if isinstance(value, np.ndarray):
        index = next((i for i, seen in enumerate(arrays) if seen is value), len(arrays))
        arrays[index : index + 1] = [value]
        return {"array": index}
    if type(value) not in _names:
        raise TypeError(f"{type(value).__name__} is not marked with @stored")
    fields = {
        field.name: _encode(getattr(value, field.name), arrays)
        for field in dataclasses.fields(value)
        if not _is_default(getattr(value, field.name), field)
    }
    return {"class": _names[type(value)], "fields": fields}


def _is_default(value: Any, field: dataclasses.Field[Any]) -> bool:
    if field.default_factory is dict:
        return not value
    if isinstance(value, np.ndarray) and isinstance(field.default, int | float | str):
        return bool(((value if any(value.strides) else value[:1]) == field.default).all())
    is_plain = value is None or isinstance(value, int | float | str) or (type(value) is tuple and not value)
    return is_plain and type(value) is type(field.default) and value == field.default


def _decode(tree: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(tree, list):
        return tuple(_decode(item, arrays) for item in tree)
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return arrays[tree["array"]]
    if "pairs" in tree:
        return dict(_decode(tree["pairs"], arrays))
    if tree["class"] not in _classes:
        raise FormatError(f"the stored data holds a {tree['class']!r}, which this release does not know")
    cls = _classes[tree["class"]]
    if "member" in tree:
        return cls(tree["member"])
    if unknown := tree["fields"].keys() - {field.name for field in dataclasses.fields(cls)}:
        raise FormatError(
            f"the stored {tree['class']} has a {min(unknown)!r}, which this release does not know"
        )
    return cls(**{name: _decode(field, arrays) for name, field in tree["fields"].items()})
