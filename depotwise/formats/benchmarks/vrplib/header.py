"""What a VRPLIB file may hold, and what its keywords mean in each dialect."""

import math
from dataclasses import replace

from depotwise.formats.benchmarks.tsplib import Entry
from depotwise.formats.benchmarks.weight_functions import FUNCTIONS, WeightFunction
from depotwise.formats.fields import parse_amount, parse_count, parse_positive, quoted
from depotwise.formats.report import warn
from depotwise_solver.errors import InputError

VEHICLE_SECTIONS = {
    "VEHICLES_DEPOT_SECTION": "depot",
    "CAPACITY_SECTION": "capacity",
    "VEHICLES_FIXED_COST_SECTION": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "cost_per_km",
    "VEHICLES_MAX_DISTANCE_SECTION": "max_distance",
    "VEHICLES_MAX_DURATION_SECTION": "max_duration",
    "VEHICLES_MAX_RELOADS_SECTION": "max_reloads",
    "VEHICLES_RELOAD_DEPOT_SECTION": None,
    "VEHICLES_ALLOWED_CLIENTS_SECTION": None,
}
"""What follows a vehicle's id on its line. None stands for a list of nodes."""
_ROUNDED = {
    "HFVRP": WeightFunction("EXACT_2D"),
    "SDVRPTW": WeightFunction("EXACT_2D"),
    "PCVRPTW": WeightFunction("FLOOR_2D", 10),
    "MTVRPTWR": WeightFunction("FLOOR_2D", 10),
}
"""What EUC_2D means in PyVRP's sets of these types."""
_CHOICES = {
    "TYPE": (
        *("CVRP", "ACVRP", "DCVRP", "ADCVRP", "VRP", "VRPTW", "CVRPTW", "MDVRP", "MDCVRP", "MDVRPTW"),
        *(*_ROUNDED, "VRPSPD"),
    ),
    "EDGE_WEIGHT_TYPE": (*FUNCTIONS, "EXPLICIT"),
    "NODE_COORD_TYPE": ("TWOD_COORDS", "NO_COORDS"),
}
_KNOWN = {
    *_CHOICES,
    *("NAME", "DIMENSION", "CAPACITY", "VEHICLES", "SERVICE_TIME", "DISTANCE", "VEHICLES_MAX_DURATION"),
    *("VEHICLES_FIXED_COST", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_UNIT_OF_MEASUREMENT", "EOF"),
    *("SALESMEN", "SCALE", "VEHICLES_MAX_DISTANCE"),
    *("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EDGE_WEIGHT_SECTION", "DEMAND_SECTION", "DEPOT_SECTION"),
    *("SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION", "LINEHAUL_SECTION", "BACKHAUL_SECTION"),
    *("PRIZE_SECTION", "RELEASE_TIME", "RELEASE_TIME_SECTION"),
    *("VEHICLES_UNIT_DISTANCE_COST", "VEHICLES_MAX_RELOADS", *VEHICLE_SECTIONS),
}
_RIVALS = (
    *((name, f"{name}_SECTION") for name in sorted(_KNOWN) if f"{name}_SECTION" in _KNOWN),
    ("LINEHAUL_SECTION", "DEMAND_SECTION"),
    ("DISTANCE", "VEHICLES_MAX_DURATION"),
    # DISTANCE limits driving and service. With windows, a duration includes waiting too.
    ("DISTANCE", "TIME_WINDOW_SECTION"),
    ("SALESMEN", "VEHICLES"),
)


class Header:
    """The keywords of a file that has all it needs, and nothing that Depotwise does not model."""

    def __init__(self, entries: dict[str, Entry]) -> None:
        self._entries = entries
        self._refuse_the_unmodelled()
        self._require_complete()

    @property
    def function(self) -> WeightFunction | None:
        """What gives the weights, rounded as this kind of file's published costs are. None for a matrix."""
        name, scale = self._word("EDGE_WEIGHT_TYPE"), self.count("SCALE")
        if name == "EUC_2D" and scale is None and self._word("TYPE") in _ROUNDED:
            return _ROUNDED[self._word("TYPE")]
        if name == "EUC_2D" and scale is None and "TIME_WINDOW_SECTION" in self._entries:
            is_pyvrps = self._word("TYPE") == "MDVRPTW"
            return WeightFunction(name, 1000) if is_pyvrps else WeightFunction("EXACT_2D")
        return None if name == "EXPLICIT" else WeightFunction(name, scale or 1)

    @property
    def vehicles(self) -> Entry | None:
        return self._entries.get("VEHICLES") or self._entries.get("SALESMEN")

    @property
    def max_duration(self) -> float:
        if "DISTANCE" in self._entries:
            return self.amount("DISTANCE") or math.inf
        # Without times, a route lasts as long as it is, and a limit on its length needs no table.
        return self.positive("VEHICLES_MAX_DURATION") or (
            math.inf if self.has_mixed_fleet else self.max_distance
        )

    @property
    def max_distance(self) -> float:
        return self.positive("VEHICLES_MAX_DISTANCE") or math.inf

    @property
    def has_mixed_fleet(self) -> bool:
        """Whether the file says something of its vehicles that only a table of them can hold."""
        names = self._entries.keys() - {"VEHICLES_DEPOT_SECTION"}
        has_times = any("TIME" in name or name in ("DISTANCE", "VEHICLES_MAX_DURATION") for name in names)
        has_range = has_times and "VEHICLES_MAX_DISTANCE" in names
        return has_range or not names.isdisjoint((*VEHICLE_SECTIONS, "VEHICLES_UNIT_DISTANCE_COST"))

    @property
    def further_loads(self) -> list[str]:
        """Names for the columns of CAPACITY_SECTION, and so of DEMAND_SECTION, after the first."""
        section = self._entries.get("CAPACITY_SECTION")
        first = next(section.lines(), None) if section else None
        return [f"demand{number}" for number in range(2, len(first.fields) if first else 0)]

    def count(self, name: str) -> int | None:
        entry = self._entries.get(name)
        return parse_count(entry.value, entry.line, name) if entry else None

    def positive(self, name: str) -> float | None:
        entry = self._entries.get(name)
        return parse_positive(entry.value, entry.line, name) if entry else None

    def amount(self, name: str, default: float = 0.0) -> float:
        entry = self._entries.get(name)
        return parse_amount(entry.value, entry.line, name) if entry else default

    def _word(self, name: str) -> str:
        return self._entries[name].value.upper() if name in self._entries else ""

    def _refuse_the_unmodelled(self) -> None:
        entries = self._entries
        for name, choices in _CHOICES.items():
            if name in entries and self._word(name) not in choices:
                raise InputError(
                    f"line {entries[name].line}: Depotwise does not read VRPLIB files of {name} "
                    f"{quoted(entries[name].value)}, only of {', '.join(choices)}"
                )
        if unknown := [entry for entry in entries.values() if entry.name not in _KNOWN]:
            names = ", ".join(entry.name for entry in unknown[:10])
            raise InputError(f"line {unknown[0].line}: Depotwise does not model {names}")
        for one, other in _RIVALS:
            if one in entries and other in entries:
                raise InputError(
                    f"line {entries[one].line}: {one} cannot be combined with "
                    f"{other} (line {entries[other].line})"
                )
        limit = entries.get("VEHICLES_MAX_RELOADS") or entries.get("VEHICLES_MAX_RELOADS_SECTION")
        if limit and "VEHICLES_RELOAD_DEPOT_SECTION" not in entries:
            raise InputError(f"line {limit.line}: {limit.name} needs a VEHICLES_RELOAD_DEPOT_SECTION")
        if "EDGE_WEIGHT_SECTION" in entries and (function := self._word("EDGE_WEIGHT_TYPE")) in FUNCTIONS:
            raise InputError(
                f"line {entries['EDGE_WEIGHT_SECTION'].line}: EDGE_WEIGHT_SECTION needs "
                f"EDGE_WEIGHT_TYPE : EXPLICIT, but the file says {function}"
            )

    def _require_complete(self) -> None:
        explicit = self.function is None
        needed = [
            "EDGE_WEIGHT_TYPE",
            *(("EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION") if explicit else ("NODE_COORD_SECTION",)),
            "DEMAND_SECTION",
            *(("TIME_WINDOW_SECTION",) if self._word("TYPE").endswith("TW") else ()),
            "DEPOT_SECTION",
        ]
        last = max(self._entries.values(), key=lambda entry: entry.line)
        end = f"line {last.line + last.body.rstrip().count(chr(10))}"
        if missing := [name for name in needed if name not in self._entries]:
            raise InputError(f"{end}: the file is truncated or incomplete: it has no {', '.join(missing)}")
        is_closed = (
            last.body.split()[-1:] == ["-1"] if last.name == "DEPOT_SECTION" else last.body.endswith("\n")
        )
        if last.name != "EOF" and not is_closed:
            raise InputError(f"{end}: the file may be truncated; if it is whole, end it with a line `EOF`")


def in_standard_form(entries: dict[str, Entry]) -> dict[str, Entry]:
    """Rewrite the dialects of VRPH, OptaPlanner and PyVRP. Every value stays on its line."""
    entries = dict(entries)
    if "LINEHAUL_SECTION" in entries and "DEMAND_SECTION" not in entries:
        entries["DEMAND_SECTION"] = entries.pop("LINEHAUL_SECTION")
    if "TYPE" in entries and entries["TYPE"].value.upper() in _ROUNDED and "EOF" in entries:
        # Without a section for it, PyVRP's depot is node 1.
        entries.setdefault("DEPOT_SECTION", Entry("DEPOT_SECTION", "", entries["TYPE"].line, "1"))
    kind, layout = entries.get("EDGE_WEIGHT_TYPE"), entries.get("EDGE_WEIGHT_FORMAT")
    if kind and layout and kind.value.upper() == "FUNCTION":
        # The sets of Golden et al. and of Li et al. are written so, and their costs are not rounded.
        name = "EXACT_2D" if layout.value.upper() == "EUC_2D" else layout.value
        entries[kind.name] = replace(kind, value=name)
    demands = entries.get("DEMAND_SECTION")
    is_timed = "TYPE" in entries and entries["TYPE"].value.upper().endswith("TW")
    if demands and is_timed and entries.keys().isdisjoint(("TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION")):
        entries |= _split_demands(demands, entries.get("EDGE_WEIGHT_UNIT_OF_MEASUREMENT"))
    return entries


def _split_demands(demands: Entry, unit: Entry | None) -> dict[str, Entry]:
    """Three sections for lines of `id demand opens closes service`, and none for any other lines."""
    rows = [line.split() for line in demands.body.split("\n")]
    if {len(row) for row in rows} - {0} != {5}:
        return {}
    if unit is None or unit.value.lower() != "sec":
        warn(
            f"line {demands.line}: {demands.name} holds windows and service times, and a leg takes as long "
            "as its weight; if the times have another unit than the weights, convert them"
        )
    parts = {"DEMAND_SECTION": (1, 2), "TIME_WINDOW_SECTION": (2, 4), "SERVICE_TIME_SECTION": (4, 5)}
    return {
        name: Entry(name, "", demands.line, "\n".join(" ".join(row[:1] + row[start:end]) for row in rows))
        for name, (start, end) in parts.items()
    }
