"""Gets the tables out of a file or a data frame, and picks a workbook's sheets."""

import filecmp
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from depotwise.formats.files import limits
from depotwise.formats.files.json_text import is_json, parse_json
from depotwise.formats.files.source import PARQUET, ZIP, Source
from depotwise.formats.files.text import naming, opening_of, text_of
from depotwise.formats.options import Options
from depotwise.formats.planner.choices import Choices
from depotwise.formats.planner.geojson import foreign_members, from_geojson
from depotwise.formats.planner.json_problem import JsonProblem
from depotwise.formats.planner.vocabulary import (
    CUSTOMERS,
    SITES,
    VEHICLES,
    Vocabulary,
    load_of,
    place_score,
    squashed,
)
from depotwise.formats.report import listed
from depotwise.formats.tables.delimited import read_grid
from depotwise.formats.tables.frames import from_frame, from_parquet, from_records
from depotwise.formats.tables.header import below_header
from depotwise.formats.tables.table import Table
from depotwise.formats.tables.workbook import Workbook
from depotwise.formats.unused.columns import warn_of_keys
from depotwise_solver.errors import InputError

_SHEET_NAMES = {
    "customers": re.compile("customer|client|order|deliver|stop|store|shop|demand|kunde"),
    "depots": re.compile("depot|site|warehouse|facilit|hub|candidate|standort|lager"),
    "vehicles": re.compile("vehic|fleet|truck|van|fahrzeug|fuhrpark|flott"),
    "routes": re.compile("stop|route|tour|plan"),
}
_SITES_ALONE = {"opening_cost", "capacity", "vehicles"}


class _Merit(NamedTuple):
    """What speaks for a sheet, weightiest first."""

    could_serve: bool
    has_places: bool
    is_named: int
    """-1 for a name that suggests the other kind of place."""
    is_typical: bool


@dataclass(frozen=True, eq=False)
class Content:
    """The one table of a file, the sheets of a workbook, or the lists of a JSON problem."""

    origin: str
    tables: dict[str, Table]
    workbook: Workbook | None = None
    json: JsonProblem | None = None

    def pick(
        self, vocabulary: Vocabulary, choices: Choices, sheet: str | None, besides: Table | None = None
    ) -> Table | None:
        """The table of the vocabulary's subject. `besides` is this file's table of customers."""
        if self.workbook is None:
            if sheet is not None:
                raise InputError(f"{self.origin}: this is no workbook, so it has no sheet {sheet!r}")
            if self.json is not None:
                return self.tables.get(vocabulary.subject)
            return None if besides is not None else self.tables[""]
        with naming(self.origin):
            name = (
                self.workbook.sheet_called(sheet) if sheet else self._sheet_for(vocabulary, choices, besides)
            )
        if name is None:
            return None
        self.workbook.warn_of_hidden_rows(name)
        return self.tables[name]

    def is_workbook_at(self, given: Any) -> bool:
        """Whether a path leads to this workbook, or to a copy of it."""
        with suppress(OSError, TypeError, ValueError):
            return self.workbook is not None and filecmp.cmp(self.origin, os.fspath(given), shallow=False)
        return False

    def _sheet_for(self, vocabulary: Vocabulary, choices: Choices, besides: Table | None) -> str | None:
        merits = {
            name: _merit(name, table, vocabulary, choices)
            for name, table in self.tables.items()
            if table is not besides and table.columns and self.workbook and name in self.workbook.visible
        }
        if vocabulary is VEHICLES:
            merits = {name: m for name, m in merits.items() if not m.has_places}
        elif besides is not None:
            merits = {
                name: m
                for name, m in merits.items()
                if (m.could_serve and m.is_named > 0) or (m.has_places and m.is_typical)
            }
        elif not merits:
            raise InputError("the workbook's visible sheets are empty")
        best = [name for name, merit in merits.items() if merit == max(merits.values())]
        if len(best) > 1 and merits[best[0]].could_serve:
            option = {"customers": "--sheet", "depots": "--depots-sheet"}.get(vocabulary.subject)
            raise InputError(
                f"the sheets {listed(list(map(repr, best)))} could each hold the {vocabulary.subject}; "
                + (f"choose one with {option} NAME" if option else "keep only one")
            )
        return best[0] if best else None


def load(given: Any, name: str, choices: Choices, vocabulary: Vocabulary, options: Options) -> Content:
    """`given` is a path, a `Source` or a data frame. `name` is what messages call a data frame."""

    def score(row: Sequence[str]) -> int:
        own = place_score(row) if vocabulary in (CUSTOMERS, SITES) else vocabulary.score(row)
        return own + choices.score(row)

    if not isinstance(given, Source | str | os.PathLike):
        with naming(name):
            return Content(name, {"": from_frame(given, name)})
    source = given if isinstance(given, Source) else Source(given, options.encoding)
    with naming(source.name):
        if source.head.startswith(PARQUET):
            return Content(source.name, {"": from_parquet(source)})
        if source.head.startswith(ZIP):
            book = Workbook(source)
            named = {name.strip().casefold() for name in (options.sheet, options.depots_sheet) if name}
            sheets = [s for s in book.sheets if s in book.visible or s.strip().casefold() in named]
            return Content(source.name, {s: below_header(book.grid(s), score) for s in sheets}, book)
        if not is_json(opening_of(source)):
            grid = read_grid(text_of(source, limits.ROWS), source.name, score)
            return Content(source.name, {"": below_header(grid, score)})
        document = parse_json(text_of(source))
    return json_content(document, source.name)


def json_content(document: Any, origin: str) -> Content:
    match document:
        case {"features": _} | {"geometry": _}:
            table = from_geojson(document, origin)
            warn_of_keys(origin, foreign_members(document), within="the features' properties")
            return Content(origin, {"": table})
    with naming(origin):
        match document:
            case {"routes": _}:
                raise InputError("this is a solution, not a problem")
            case [*records] if records and all(isinstance(record, dict) for record in records):
                return Content(origin, {"": from_records(records, origin, ".[{}]")})
            case {"customers": _}:
                file = JsonProblem.of(document)
                lists = {"customers": file.customers} | ({"depots": file.depots} if file.depots else {})
                lists |= {} if file.vehicles is None else {"vehicles": file.vehicles}
                tables = {key: from_records(rows, origin, f".{key}[{{}}]") for key, rows in lists.items()}
                return Content(origin, tables, json=file)
        raise InputError("this JSON has no `customers`, and is neither GeoJSON nor a list of objects")


def _merit(name: str, table: Table, vocabulary: Vocabulary, choices: Choices) -> _Merit:
    headers = [column.header for column in table.columns]
    fields = {field for header in headers for field in vocabulary.meanings(header)}
    fields |= choices.made_in(headers, vocabulary).keys()
    is_named = _SHEET_NAMES[vocabulary.subject].search(squashed(name)) is not None
    if vocabulary is VEHICLES:
        has_capacity = "capacity" in fields or any(map(load_of, headers))
        has_places = _merit(name, table, SITES, choices).has_places
        return _Merit("type" in fields and has_capacity, has_places, is_named, "count" in fields)
    if vocabulary not in (CUSTOMERS, SITES):
        return _Merit({"route", "customer"} <= fields, "depot" in fields, is_named, "stop" in fields)
    has_places = {"latitude", "longitude"} <= fields or {"x", "y"} <= fields
    is_typical = "demand" in fields if vocabulary is CUSTOMERS else not fields.isdisjoint(_SITES_ALONE)
    other = SITES if vocabulary is CUSTOMERS else CUSTOMERS
    naming_merit = is_named - (_SHEET_NAMES[other.subject].search(squashed(name)) is not None)
    return _Merit(has_places or "id" in fields, has_places, naming_merit, is_typical)
