"""The sizes above which input is refused. docs/formats.md states them."""

FILE_BYTES = 2**30
"""After unpacking: about 30 million places in a GEOM file."""
MATRIX_FILE_BYTES = 2**32
"""Matrices are read piece by piece. This leaves 20 characters for each value of two full ones."""
MATRIX_PLACES = 10_000
ROWS = 10_000_000
COLUMNS = 1_000
CELLS = 200_000_000
SHEET_CELLS = 25_000_000
"""In the rectangle around a sheet's values, for each of which the XLSX library takes memory."""
ROWS_ABOVE_HEADER = 50
JSON_DEPTH = 64
ID_CHARACTERS = 100
