"""One table as Parquet, with typed columns for BI tools."""

import json
from numbers import Real
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from depotwise.writers.placed import PlacedSolution
from depotwise.writers.tables import Field, Kind, named_by


def write(placed: PlacedSolution, file: BinaryIO, path: Path) -> None:
    """Write the stops, or the table that a name such as plan.routes.parquet asks for."""
    columns = {
        name: values for field in named_by(path, placed)(placed) for name, values in _columns(field).items()
    }
    skipped = placed.solution.skipped_rows
    metadata = {"skipped_rows": json.dumps(list(map(vars, skipped)))} if skipped else None
    pq.write_table(pa.table(columns, metadata=metadata), file)


def _columns(field: Field) -> dict[str, Any]:
    """A column has one type, so the summary's values are parted into numbers and text."""
    values = field.values
    if values.dtype.kind == "f":
        return {field.header: pa.array(values, mask=~np.isfinite(values))}
    if values.dtype.kind in "biu":
        return {field.header: pa.array(values)}
    cells = values.tolist()
    if field.kind is not Kind.FIGURE:
        return {
            field.header: pa.array(
                cells, None if any(isinstance(cell, int) for cell in cells) else pa.string()
            )
        }
    return {
        field.header: pa.array(
            [float(cell) if isinstance(cell, Real) else None for cell in cells], pa.float64()
        ),
        "text": pa.array([cell if isinstance(cell, str) else None for cell in cells], pa.string()),
    }
