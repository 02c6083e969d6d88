"""Finds the column of ids in a matrix, and the columns that hold no part of it."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from depotwise.formats.files import limits
from depotwise.formats.report import listed, warn
from depotwise_solver.errors import InputError

Row = tuple[int, list[str]]
"""A row's number, and its cells."""

_TEXT = re.compile(r"(?!inf|null|none|nan)[^\W\d_].*[^\W\d_]{2}", re.IGNORECASE)


def labels_first(
    origin: str, header: list[str], left: int, body: Iterator[Row]
) -> tuple[list[str], int, Iterator[Row]]:
    """Return the header, the column of the rows' ids, and the rows, with nothing but values after the ids.

    The ids are in the column `left`, unless only another repeats the header's. Names and remarks are left
    out, and so is the header where it repeats.
    """
    top = list(islice(body, limits.ROWS_ABOVE_HEADER))
    body = (row for row in chain(top, body) if row[1] != header)
    rows = [row for _, row in top if len(row) == len(header) and row != header]
    names = {name.strip() for name in header} - {""}

    def holds_ids(at: int) -> bool:
        return len(names.intersection(row[at].strip() for row in rows)) == len(rows)

    def holds_text(at: int) -> bool:
        cells = (row[at].strip() for row in rows)
        return all(map(_TEXT.match, filter(None, cells))) and any(row[at].strip() for row in rows)

    if len(rows) < 2:
        return header, left, body
    ends = [at for at in (left, left + 1, left + 2, len(header) - 1) if at < len(header)]
    has_strangers = names.isdisjoint(row[left].strip() for row in rows)
    ids = next(filter(holds_ids, ends), left) if has_strangers else left
    unused = [at for at in range(left, len(header)) if at != ids and holds_text(at)]
    if ids == left and not unused:
        return header, left, body
    if unused:
        warn(f"{origin}: these columns hold text, and are not used: {listed([header[at] for at in unused])}")
    kept = [ids, *(at for at in range(left, len(header)) if at not in (ids, *unused) and header[at].strip())]
    width = len(header)
    return (
        [header[at] for at in kept],
        0,
        ((number, _picked(number, row, kept, width)) for number, row in body),
    )


def _picked(number: int, row: list[str], kept: list[int], width: int) -> list[str]:
    if len(row) <= max(kept) or any(map(str.strip, row[width:])):
        raise InputError(f"row {number}: there are {len(row):,} cells, but the header has {width:,}")
    return [row[at] for at in kept]
