"""Reads the columns of the rules that count only when asked for."""

import json
import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.formats.planner.cells import Cells
from depotwise.formats.planner.fields import Fields
from depotwise.formats.planner.vocabulary import unit_of
from depotwise.formats.report import warn
from depotwise.formats.tables.table import Column, cell_text
from depotwise.formats.units import KILOMETRES_PER, MINUTES_PER
from depotwise_solver.arrays import Ids
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import STATUSES, Problem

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
    if "allowed_depots" not in cells.fields:
        return {}
    column = cells.fields["allowed_depots"]
    texts, index = column.distinct()
    lists = _words(Column.of_text(column.header, list(map(_joined, texts))), f"{_DASH}|any")
    cells.refuse_errors(column)
    return {"allowed_depots": lists[index]}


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


def with_radii_in_own_unit(problem: Problem, sites: Fields) -> Problem:
    """Convert radii whose header names a unit, such as `Radius (mi)`."""
    header, own = sites["radius"].header if "radius" in sites else "", problem.distance_unit
    if not own or not (unit := unit_of(header)):
        return problem
    scale = MINUTES_PER if own == "min" else KILOMETRES_PER
    if unit not in scale:
        raise InputError(
            f"{sites.table.origin}: {header!r} cannot be a radius, since travel is measured in {own}"
        )
    radius = problem.depots.radius * (scale[unit] / scale[own])
    return replace(problem, depots=replace(problem.depots, radius=radius))


def _words(column: Column, nothing: str) -> Ids:
    return np.where(column.matches(nothing), "", column.to_numpy())


def _joined(text: str) -> str:
    """A list of JSON, or of a data frame, as ids separated by ";"."""
    if text.startswith("["):
        with suppress(ValueError, RecursionError):
            return ";".join(map(cell_text, json.loads(text)))
    return text
