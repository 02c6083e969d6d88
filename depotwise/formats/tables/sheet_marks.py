"""What the XLSX library passes over in silence, found in the workbook's own XML.

It gives an error or an uncalculated formula as an empty cell, and 7 for a cell that shows 007.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

from depotwise.formats.files import limits
from depotwise_solver.errors import InputError

UNCALCULATED = "#UNCALCULATED"

_CELL = rb"<(?:\w+:)?c\s"
_FILLED = re.compile(_CELL + rb'[^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*+(?<!/)>')
_ERROR = re.compile(_CELL + rb'(?=[^>]*\bt="e")([^>]*+)(?<!/)>.*?(#[^<]*)?</(?:\w+:)?[vc]>', re.DOTALL)
_FORMULA_ALONE = re.compile(
    _CELL + rb"([^>]*+)>\s*<(?:\w+:)?f\b[^>]*+(?:(?<=/)>|>[^<]*+</[^>]*+>)\s*"
    rb"(<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\s[^>]*?\bhidden="(?:1|true)"')
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d{1,9})"')
_BLOCK_BYTES = 2**22


@dataclass
class Marks:
    """Cells are (row, column), from 0."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    digits: dict[tuple[int, int], int] = field(default_factory=dict)
    """To how many digits the cell's format pads a number with zeros."""
    hidden_rows: int = 0


def find_marks(archive: ZipFile, sheet: str) -> Marks:
    """Raise `InputError` for a sheet whose values lie too far apart to be loaded."""
    marks, padding, rows, columns = Marks(), _padding_by_style(archive), 0, 0
    for block in _blocks(archive, _part_of(archive, sheet)):
        if filled := _FILLED.findall(block):
            letters, numbers = map(set, zip(*filled, strict=True))
            rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column_number, letters))
        if rows * columns > limits.SHEET_CELLS:
            raise InputError(
                f"the values of the sheet {sheet!r} span {rows:,} rows and {columns:,} columns, "
                f"over the limit of {limits.SHEET_CELLS:,} cells"
            )
        marks.hidden_rows += len(_HIDDEN_ROW.findall(block)) if b"hidden=" in block else 0
        marks.errors.update(_errors(block))
        for style, digits in padding.items():
            for attributes in re.findall(_CELL + rb'(?=[^>]*\bs="%d")([^>]*+)' % style, block):
                marks.digits.update(dict.fromkeys(_position(attributes), digits))
    return marks


def _errors(block: bytes) -> Iterator[tuple[tuple[int, int], str]]:
    for attributes, text in _ERROR.findall(block) if b't="e"' in block else ():
        yield from ((cell, text.decode(errors="replace") or "#N/A") for cell in _position(attributes))
    for attributes, value in _FORMULA_ALONE.findall(block) if b"<f" in block or b":f" in block else ():
        gives_empty_text = value and b't="str"' in attributes
        yield from ((cell, UNCALCULATED) for cell in _position(attributes) if not gives_empty_text)


def _position(attributes: bytes) -> list[tuple[int, int]]:
    return [(int(row) - 1, _column_number(letters) - 1) for letters, row in _ADDRESS.findall(attributes)]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _blocks(archive: ZipFile, part: str) -> Iterator[bytes]:
    """Pieces that end with a row."""
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(_BLOCK_BYTES):
            whole, end, rest = (rest[-_BLOCK_BYTES:] + block).rpartition(b"row>")
            yield whole + end
    yield rest


def _part_of(archive: ZipFile, sheet: str) -> str:
    links = {link.get("Id"): link.get("Target", "") for link in _xml(archive, "xl/_rels/workbook.xml.rels")}
    [entry] = (e for e in _xml(archive, "xl/workbook.xml").iterfind(".//{*}sheet") if e.get("name") == sheet)
    [link] = (value for key, value in entry.items() if key.endswith("}id"))
    return posixpath.normpath(posixpath.join("/xl", links[link])).lstrip("/")


def _padding_by_style(archive: ZipFile) -> dict[int, int]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = _xml(archive, "xl/styles.xml")
    digits = {
        entry.get("numFmtId"): len(code)
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if re.fullmatch("00+", code := entry.get("formatCode", ""))
    }
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {index: digits[number] for index, number in enumerate(formats) if number in digits}


def _xml(archive: ZipFile, part: str) -> ElementTree.Element:
    with archive.open(part) as stream:
        return ElementTree.parse(stream).getroot()
