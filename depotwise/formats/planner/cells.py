"""Reads the fields of a table as numbers, flags and ids, and records each cell that is none."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from depotwise.formats.fields import WHOLE_ID, quoted
from depotwise.formats.files import limits
from depotwise.formats.planner.fields import NO, YES, Fields
from depotwise.formats.planner.geojson import NO_POINT
from depotwise.formats.planner.vocabulary import LOAD, unit_of
from depotwise.formats.report import Report, warn
from depotwise.formats.tables.numbers import MARKS, Readings, read_degrees, read_numbers, settle_mark
from depotwise.formats.tables.sheet_marks import UNCALCULATED
from depotwise.formats.tables.table import Column
from depotwise_solver.arrays import Flags, Floats, Ids
from depotwise_solver.validation import LARGEST_NUMBER

NOTHING = "|-+|\N{EN DASH}|\N{EM DASH}|n/?a|none|null|any|anytime"

NO_LIMIT = r"\+?inf(inity|inite)?|∞|unlimited|no limit"
_SHEET_ERROR = r"#(N/A|NV|[A-Z/0]+[!?]|UNCALCULATED)|###+"
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_NUMERIC = (
    "latitude",
    "longitude",
    "x",
    "y",
    "demand",
    "service_time",
    "opening_cost",
    "capacity",
    "closing_cost",
    "handling_cost",
    "inbound_cost",
    "min_load",
    "radius",
    "skip_cost",
    "pickup",
    "fixed_cost",
    "cost_per_km",
    "cost_per_hour",
    "speed_factor",
    "max_distance",
)
_FURTHER_LOADS = (LOAD, "capacity_")


class Cells:
    def __init__(self, fields: Fields, report: Report, decimal: str | None) -> None:
        self.fields, self.table, self.report = fields, fields.table, report
        self._mark = MARKS.get(decimal or "")
        self._readings = {
            field: self._read(field)
            for field in (*_NUMERIC, *(each for each in fields.indexes if each.startswith(_FURTHER_LOADS)))
            if field in fields
        }

    def refuse(self, column: Column, faulty: Flags, fault: str) -> None:
        self.table.refuse(self.report, column, faulty, fault)

    def refuse_column(self, column: Column, example: Flags, fault: str) -> None:
        """For a doubt about a whole column, which skipping the example's row would only hide."""
        if not self.report.is_trial:
            self.refuse(column, example, fault)

    def refuse_unread(self, column: Column, unread: Flags, fault: str) -> None:
        """`fault` is for the cells that are neither empty nor a spreadsheet's error."""
        if not unread.any():
            return
        formulas, errors = unread & column.equals(UNCALCULATED), unread & column.matches(_SHEET_ERROR)
        self.report.refuse(
            self.table.origin,
            formulas,
            lambda row: (
                f"{self.table.place(row, column)}: the formula has no saved result; "
                "open the workbook in a spreadsheet program and save it"
            ),
        )
        self.refuse(column, errors & ~formulas, "is a spreadsheet's error")
        self.refuse(column, unread & column.blank, "is empty")
        self.refuse(column, unread & ~errors & ~column.blank, fault)

    def refuse_errors(self, column: Column) -> None:
        """For a column of any text."""
        self.refuse_unread(column, column.matches(_SHEET_ERROR), "")

    def numbers(
        self, field: str, empty: Floats | float = np.nan, may_be_unlimited: bool | None = None
    ) -> Floats:
        """`empty` stands for an empty cell, which is a fault where that is NaN.

        By default, a cell may say `unlimited` if an empty one means that.
        """
        column = self.fields[field]
        values = self.settled(column, field)
        if (unread := np.isnan(values)).any():
            values = np.where(unread & column.matches(f"{NOTHING}|{NO_POINT}"), empty, values)
            if np.isinf(empty).all() if may_be_unlimited is None else may_be_unlimited:
                values[column.matches(f"any|{NO_LIMIT}")] = np.inf
            self.refuse_unread(column, np.isnan(values), "is not a number")
        self.refuse_large(column, values)
        return values

    def refuse_large(self, column: Column, values: Floats) -> None:
        too_large = np.isfinite(values) & (np.abs(values) > LARGEST_NUMBER)
        self.refuse(column, too_large, f"is above the limit of {LARGEST_NUMBER:g}")

    def amounts(
        self, field: str, empty: Floats | float = np.nan, may_be_unlimited: bool | None = None
    ) -> Floats:
        values = self.numbers(field, empty, may_be_unlimited)
        self.refuse(self.fields[field], values < 0, "is negative")
        return values

    def settled(self, column: Column, field: str = "") -> Floats:
        """The cells that are numbers, each by its decimal mark; NaN for the others."""
        own = self._readings[field] if field in self._readings else read_numbers(column)
        if field not in _HEMISPHERES:
            self._refuse_mixed_marks(column, own)
        if not (ambiguous := own.ambiguous).any():
            return own.either
        mark = self._mark or settle_mark(own, self._readings.values(), self.table.usual_mark)
        if mark is None and field in ("x", "y") and (ambiguous | (own.either == 0)).all():
            return np.where(np.abs(own.point) < np.abs(own.comma), own.point, own.comma)
        first = np.arange(len(ambiguous)) == ambiguous.argmax()
        point, comma = (f"{values[first][0]:.15g}" for values in own)
        if mark is None:
            self.refuse_column(
                column, first, f"is ambiguous: {point} with --decimal point, {comma} with --decimal comma"
            )
        elif abs(own.by(mark)[first][0]) >= 1_000 or not (own.shown_marks() or self.table.usual_mark == mark):
            shown = column[int(ambiguous.argmax())]
            self.report.note(f"  {column.header!r}: {shown} is read as {point if mark == '.' else comma}")
        return np.where(ambiguous, own.by(mark or "."), own.either)

    def flags(self, field: str) -> Flags:
        column = self.fields[field]
        yes = column.matches(YES)
        self.refuse_unread(column, ~yes & ~column.matches(NO), "is neither yes nor no")
        return yes

    def ids(self) -> Ids:
        """Whole numbers if that alters no id, and otherwise text."""
        column = self.fields["id"]
        if column.holds(".") and column.matches(rf"{WHOLE_ID}\.0").all():
            self.report.note(f"  {column.header!r}: {column[0]} is read as {column[0].removesuffix('.0')}")
            column = Column.of_text(column.header, pc.utf8_slice_codeunits(column.cells, 0, -2))
        if re.fullmatch(WHOLE_ID, column[0]) and column.matches(WHOLE_ID).all():
            ids = keys = column.cells.cast(pa.int64()).to_numpy()
        else:
            self.refuse_damaged_ids(column)
            texts = column.cells.to_numpy(zero_copy_only=False)
            ids, keys = texts.astype(np.dtypes.StringDType()), np.fromiter(map(hash, texts), np.int64)
        if not np.diff(np.sort(keys)).all():
            self._refuse_repeats(column)
        return ids

    def _read(self, field: str) -> Readings:
        column = self.fields[field]
        if field in _HEMISPHERES:
            return read_degrees(column, _HEMISPHERES[field])
        is_load = field in ("demand", "capacity", "min_load", "pickup") or field.startswith(_FURTHER_LOADS)
        if is_load and (unit := _shared_unit(column)):
            self.report.note(f"  {column.header!r} is in {unit}")
            bare = pc.replace_substring_regex(column.cells, f"{unit}$", "")
            return read_numbers(Column.of_text(column.header, bare, column.typed))
        return read_numbers(column)

    def _refuse_mixed_marks(self, column: Column, own: Readings) -> None:
        points, commas = own.needing("."), own.needing(",")
        if points.any() and commas.any():
            odd, usual = (commas, points) if commas.sum() <= points.sum() else (points, commas)
            other = int(usual.argmax())
            example = f"{quoted(column[other])} in {self.table.row_name(other)}"
            self.refuse(column, odd, f"has another decimal mark than {example}")

    def refuse_damaged_ids(self, column: Column) -> None:
        self.refuse_unread(
            column, column.matches(f"|{_SHEET_ERROR}") if column.holds("#") else column.blank, ""
        )
        too_long = pc.utf8_length(column.cells).to_numpy() > limits.ID_CHARACTERS
        self.refuse(column, too_long, f"is longer than the limit of {limits.ID_CHARACTERS} characters")
        self.refuse(
            column,
            column.matches(r"\d([.,]\d+)?e\+\d\d"),
            "is an id that a spreadsheet took for a number, and cut short; save the column as text",
        )
        if column.typed.any() and (dates := column.typed & column.matches(r"\d{4}-\d\d-\d\d.*")).any():
            row = int(dates.argmax())
            warn(f"{self.table.place(row, column)}: the id is the date {column[row]}; was it typed as 3-12?")

    def _refuse_repeats(self, column: Column) -> None:
        index = column.cells.dictionary_encode().indices.to_numpy()
        first = np.unique(index, return_index=True)[1][index]
        self.report.refuse(
            self.table.origin,
            (first != np.arange(len(index))) & ~column.matches(f"|{_SHEET_ERROR}"),
            lambda row: (
                f"{self.table.place(row, column)}: {quoted(column[row])} repeats the id of "
                f"{self.table.row_name(first[row])}"
            ),
        )


def _shared_unit(column: Column) -> str:
    """The `kg` of `12 kg`, if the first cell has a unit, and no cell or header has another."""
    found = re.fullmatch(r".*\d\s?([a-zA-Z]+3?)", column[0]) if len(column.cells) else None
    if found is None or not unit_of(f"({found[1]})") or unit_of(column.header) not in ("", found[1].lower()):
        return ""
    return found[1] if column.matches(rf"|.*{found[1]}").all() else ""
