"""Byte strings of any length, kept in chunks.

They travel by binary COPY. As parameters and results they would be spelled out in hexadecimal, at several
times the CPU and memory.
"""

import io
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

from depotwise_db.database import Session

CHUNK_BYTES = 4 * 2**20

_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_TRAILER = b"\xff\xff"
_KEY_AND_LENGTH = struct.Struct("!hiqi")

Owner = Literal["instance", "job", "task"]
Field = int | str | bytes | memoryview


def split(value: bytes) -> list[memoryview]:
    return [memoryview(value)[start : start + CHUNK_BYTES] for start in range(0, len(value), CHUNK_BYTES)]


def write(session: Session, owner: Owner, kind: str, values: Mapping[int, bytes]) -> None:
    """Store values of one kind, each under its owner's id."""
    rows = (
        (owner_id, kind, position, chunk)
        for owner_id, value in values.items()
        for position, chunk in enumerate(split(value))
    )
    copy_in(session, f"{owner}_chunks ({owner}_id, kind, position, data)", rows)


def read(session: Session, owner: Owner, kind: str, owner_id: int) -> bytes | None:
    """Return an owner's value of one kind, if it has one."""
    query = (
        f"SELECT {owner}_id, data FROM {owner}_chunks WHERE {owner}_id = %s AND kind = %s ORDER BY position"
    )
    return copy_out(session, query, owner_id, kind).get(owner_id)


def copy_in(session: Session, columns: str, rows: Iterable[tuple[Field, ...]]) -> None:
    """Append rows to a table. Its whole numbers must be `bigint`."""
    with session.cursor() as cursor:
        cursor.copy_expert(f"COPY {columns} FROM STDIN (FORMAT binary)", _Source(rows))


def copy_out(session: Session, query: str, *parameters: object) -> dict[int, bytes]:
    """Run a query for (bigint key, chunk) rows, and return each key's chunks, joined in their order."""
    sink = io.BytesIO()
    with session.cursor() as cursor:
        cursor.copy_expert(cursor.mogrify(f"COPY ({query}) TO STDOUT (FORMAT binary)", parameters), sink)
    stream, offset = sink.getbuffer(), len(_HEADER)
    parts = defaultdict(list)
    while offset < len(stream) - len(_TRAILER):
        _, _, key, length = _KEY_AND_LENGTH.unpack_from(stream, offset)
        offset += _KEY_AND_LENGTH.size + length
        parts[key].append(stream[offset - length : offset])
    return {key: b"".join(value) for key, value in parts.items()}


class _Source:
    """Rows as the file that COPY reads."""

    def __init__(self, rows: Iterable[tuple[Field, ...]]) -> None:
        self._messages = self._encode(rows)

    def read(self, _size: int) -> bytes:
        return next(self._messages, b"")

    @staticmethod
    def _encode(rows: Iterable[tuple[Field, ...]]) -> Iterator[bytes]:
        yield _HEADER
        for row in rows:
            parts: list[bytes | memoryview] = [len(row).to_bytes(2)]
            for field in map(_binary, row):
                parts += [len(field).to_bytes(4), field]
            yield b"".join(parts)
        yield _TRAILER


def _binary(field: Field) -> bytes | memoryview:
    if isinstance(field, int):
        return field.to_bytes(8, signed=True)
    return field.encode() if isinstance(field, str) else field
