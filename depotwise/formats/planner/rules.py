"""Reads the columns of the rules that count only when asked for."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.formats.planner.cells import Cells
from depotwise.formats.planner.fields import Fields
from depotwise.formats.planner.vocabulary import LOAD, unit_of
from depotwise.formats.report import warn
from depotwise.formats.tables.table import Column, cell_text
from depotwise.formats.units import KILOMETRES_PER, MINUTES_PER
from depotwise_solver.arrays import Ids
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import STATUSES, Problem
from depotwise_solver.validation import Kind

_AMOUNTS = {
    "closing_cost": 0.0,
    "handling_cost": 0.0,
    "inbound_cost": 0.0,
    "min_load": 0.0,
    "radius": math.inf,
}
"""Each with the value of an empty cell."""
_DASH = "-+|\N{EN DASH}|\N{EM DASH}|n/a|null"


def customer_rules(cells: Cells) -> dict[str, Any]:
    """Arguments for `Customers`."""
    fields = cells.fields
    return {
        "allowed_depots": word_lists(cells, "allowed_depots", nothing="any"),
        "skills": word_lists(cells, "skills"),
        "skip_cost": cells.amounts("skip_cost", math.inf) if "skip_cost" in fields else math.inf,
        "pickup": cells.amounts("pickup", 0.0) if "pickup" in fields else 0.0,
        "loads": {
            field.removeprefix(LOAD): cells.amounts(field)
            for field in fields.indexes
            if field.startswith(LOAD)
        },
    }


def word_lists(cells: Cells, field: str, nothing: str = "none") -> Ids | str:
    """Words separated by ";". A dash, like the word `nothing`, is an empty cell."""
    if field not in cells.fields:
        return ""
    column = cells.fields[field]
    cells.refuse_errors(column)
    texts, index = column.distinct()
    lists = Column.of_text(column.header, list(map(_joined, texts)))
    if field == "skills" and (commas := lists.matches(".*,.*")[index]).any():
        warn(
            f"{cells.table.place(int(commas.argmax()), column)}: only ';' separates skills, and ',' does not"
        )
    return _words(lists, f"{_DASH}|{nothing}")[index]


def site_rules(cells: Cells) -> dict[str, Any]:
    """Arguments for `Depots`."""
    fields = cells.fields
    found: dict[str, Any] = {
        field: cells.amounts(field, empty) for field, empty in _AMOUNTS.items() if field in fields
    }
    if "group" in fields:
        cells.refuse_errors(fields["group"])
        found["group"] = _words(fields["group"], f"{_DASH}|none")
    if "status" in fields:
        is_known = fields["status"].matches("|".join(["", _DASH, *STATUSES]))
        cells.refuse_unread(fields["status"], ~is_known, f"is no status; choose from {', '.join(STATUSES)}")
        found["status"] = np.strings.lower(_words(fields["status"], _DASH))
    if "closing_cost" in fields and "status" not in fields and found["closing_cost"].any():
        warn(
            f"{cells.table.origin}: {fields['closing_cost'].header!r} is left out of the cost, since only an "
            "existing site pays it; give the sites a status, and --use status"
        )
    return found


def with_distances_in_own_unit(problem: Problem, tables: Mapping[Kind, Fields]) -> Problem:
    """Convert the radii and ranges whose header names a unit, such as `Radius (mi)`."""
    if scale := _scale(tables.get("depot"), "radius", problem.distance_unit):
        problem = replace(problem, depots=replace(problem.depots, radius=problem.depots.radius * scale))
    scale = _scale(tables.get("vehicle type"), "max_distance", problem.distance_unit)
    if scale and (table := problem.vehicles):
        problem = replace(problem, vehicles=replace(table, max_distance=table.max_distance * scale))
    return problem


def _scale(fields: Fields | None, field: str, own: str) -> float | None:
    if fields is None or field not in fields or not own or not (unit := unit_of(fields[field].header)):
        return None
    scale = MINUTES_PER if own == "min" else KILOMETRES_PER
    if unit not in scale or own not in scale:
        raise InputError(
            f"{fields.table.origin}: {fields[field].header!r} cannot be a {field}, "
            f"since travel is measured in {own}"
        )
    return scale[unit] / scale[own]


def _words(column: Column, nothing: str) -> Ids:
    return np.where(column.matches(nothing), "", column.to_numpy())


def _joined(text: str) -> str:
    """A list of JSON, or of a data frame, as ids separated by ";"."""
    if text.startswith("["):
        with suppress(ValueError, RecursionError):
            return ";".join(map(cell_text, json.loads(text)))
    return text
