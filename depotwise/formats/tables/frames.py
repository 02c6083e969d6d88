"""Tables whose columns have names and types: data frames, arrays, Parquet files and lists of records."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from depotwise.formats.files import limits
from depotwise.formats.files.source import Source
from depotwise.formats.tables.table import Column, Table, require_size
from depotwise_solver.errors import InputError


def from_frame(frame: Any, origin: str) -> Table:
    """Rows count from 0, as in Python."""
    if isinstance(frame, list | tuple) and all(isinstance(record, Mapping) for record in frame):
        return from_records(frame, origin, "row {}")
    columns = tuple(_column(str(name).strip(), values) for name, values in _named_columns(frame))
    if len(lengths := {len(column.cells) for column in columns}) > 1:
        raise InputError(f"the columns differ in length, from {min(lengths):,} to {max(lengths):,}")
    return Table(origin, columns, np.arange(max(lengths, default=0)))


def from_records(records: Sequence[Mapping[str, Any]], origin: str, row_pattern: str) -> Table:
    keys = dict.fromkeys(key for record in records for key in record)
    require_size(len(records), len(keys))
    columns = (Column.of_values(str(key).strip(), [record.get(key) for record in records]) for key in keys)
    return Table(origin, tuple(columns), np.arange(len(records)), row_pattern)


def from_parquet(source: Source) -> Table:
    import pyarrow.parquet

    content = source.read()
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        facts = file.metadata
        require_size(facts.num_rows, facts.num_columns)
        if sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups)) > limits.FILE_BYTES:
            raise InputError(f"unpacked, the file holds more than the limit of {limits.FILE_BYTES:,} bytes")
        table = file.read(use_threads=False)
        table.validate(full=True)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"the Parquet file is damaged or truncated ({error})") from None
    named = [index for index, name in enumerate(table.column_names) if not name.startswith("__index_level")]
    columns = from_frame(table.select(named), source.name).columns
    return Table(source.name, columns, np.arange(1, len(table) + 1))


def _named_columns(frame: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(frame, np.ndarray) and frame.dtype.names:
        yield from ((name, frame[name]) for name in frame.dtype.names)
    elif hasattr(frame, "items"):
        # pandas keeps a column that was made the index apart from the others.
        label = getattr(getattr(frame, "index", None), "name", None)
        if label is not None and label not in frame:
            yield label, frame.index
        yield from frame.items()
    elif hasattr(frame, "__arrow_c_stream__"):
        table = pa.table(frame)
        yield from zip(table.column_names, table.columns, strict=True)
    else:
        raise InputError(
            f"expected a path, a data frame, or a dict of columns by name, not {type(frame).__name__}"
        )


def _column(header: str, values: Any) -> Column:
    if isinstance(values, str) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) != 1:
        raise InputError(f"the column {header!r} must hold one value for each row")
    require_size(len(values), 1)
    try:
        array = values if isinstance(values, pa.ChunkedArray) else pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):
        return Column.of_values(header, list(values))
    kind = array.type
    if pa.types.is_floating(kind):
        array = pc.if_else(pc.is_nan(array), None, array)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # Through text, a 0.1 of 32 bits stays 0.1.
        return Column.of_text(header, array, typed=True)
    if kind in (pa.string(), pa.large_string()) and pc.all(pc.string_is_ascii(array)).as_py():
        return Column.of_text(header, array)
    return Column.of_values(header, array.to_pylist())
