"""The keyword arguments of `read`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from depotwise.formats.options import Options
from depotwise.formats.window import Window
from depotwise_solver.errors import InputError


class TableKeywords(TypedDict, total=False):
    """How to read a table."""

    columns: Mapping[str, str] | None
    """For each field whose column has an unusual name, that name: {"demand": "Boxes"}."""
    encoding: str | None
    """The code page of a file that is not Unicode."""


class Keywords(TableKeywords, total=False):
    """Each means what the command's option of that name does. None leaves the file's value."""

    depots: Any
    """The sites: a path or a data frame."""
    vehicles: Any
    """The types of vehicle: a path or a data frame."""
    sheet: str | None
    depots_sheet: str | None
    decimal: str | None
    """Whether 1,200 has a decimal "comma", or its table a decimal "point"."""
    capacity: float | None
    depot_cost: float | None
    route_cost: float | None
    cost_per_km: float | None
    speed: float | None
    """In km/h."""
    detour_factor: float | None
    max_duration: float | str | None
    """Minutes, or text such as "8:30"."""
    distances: Any
    """A path, an array or a data frame."""
    durations: Any
    missing_pairs: str | None
    """Whether to "forbid" the pairs that a matrix lacks, or to "estimate" them from the coordinates."""
    roads: Any
    """The path of an OpenStreetMap extract, or the URL of an OSRM server."""
    profile: str | Path | None
    """One of "car", "bicycle" and "foot", or a Lua file."""
    distance_unit: str | None
    duration_unit: str | None
    demands: str | None
    window: Sequence[float] | None
    """(lon_min, lon_max, lat_min, lat_max)"""
    max_depots: int | None
    min_depots: int | None
    depot_capacity: float | None
    max_radius: float | None
    anywhere: bool | None
    periods: float | None
    demand_factor: float | None
    split: bool | None
    allow_unserved: bool | None
    use: str | Sequence[str] | None
    """The rules to read from columns with their usual headers: ["status", "radius"], or "all"."""
    already_open: Sequence[int | str] | None
    rounding: str | None
    skip_bad_rows: bool | None
    """Leave out the malformed rows of the tables, and list them in `Problem.skipped_rows`."""


def options_from(keywords: Mapping[str, Any], may_be_incomplete: bool = False) -> Options:
    known = Keywords.__annotations__
    if unknown := [name for name in keywords if name not in known]:
        raise InputError(f"there is no option {unknown[0]!r}; choose from {', '.join(known)}")
    window = keywords.get("window")
    given = {**keywords, "window": None if window is None else Window.of(window)}
    return Options(**given, may_be_incomplete=may_be_incomplete)
