"""What a VRPLIB file may hold, and what its keywords mean."""

import math

from depotwise.formats.benchmarks.tsplib import Entry
from depotwise.formats.fields import parse_count, parse_number, parse_positive, quoted
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Metric
from depotwise_solver.validation import LARGEST_NUMBER

_CHOICES = {
    "TYPE": ("CVRP", "ACVRP", "DCVRP", "VRPTW", "CVRPTW", "MDVRP", "MDVRPTW"),
    "EDGE_WEIGHT_TYPE": ("EUC_2D", "EXPLICIT"),
    "NODE_COORD_TYPE": ("TWOD_COORDS", "NO_COORDS"),
}
_KNOWN = {
    *_CHOICES,
    *("NAME", "DIMENSION", "CAPACITY", "VEHICLES", "SERVICE_TIME", "DISTANCE", "VEHICLES_MAX_DURATION"),
    *("VEHICLES_FIXED_COST", "EDGE_WEIGHT_FORMAT", "DISPLAY_DATA_TYPE", "EOF"),
    *("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "EDGE_WEIGHT_SECTION", "DEMAND_SECTION", "DEPOT_SECTION"),
    *("SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION", "VEHICLES_DEPOT_SECTION"),
}
_RIVALS = (
    ("SERVICE_TIME", "SERVICE_TIME_SECTION"),
    ("DISTANCE", "VEHICLES_MAX_DURATION"),
    # DISTANCE limits driving and service. With windows, a duration includes waiting too.
    ("DISTANCE", "TIME_WINDOW_SECTION"),
)


class Header:
    """The keywords of a file that has all it needs, and nothing that Depotwise does not model."""

    def __init__(self, entries: dict[str, Entry]) -> None:
        self._entries = entries
        self._refuse_the_unmodelled()
        self._require_complete()

    @property
    def metric(self) -> Metric:
        """The metric, with the rounding that the published costs of this kind of file use."""
        if self._word("EDGE_WEIGHT_TYPE") == "EXPLICIT":
            return Metric.MATRIX
        if "TIME_WINDOW_SECTION" not in self._entries:
            return Metric.NEAREST_INTEGER
        return Metric.THOUSANDTHS if self._word("TYPE") == "MDVRPTW" else Metric.EUCLIDEAN

    @property
    def max_duration(self) -> float:
        if "DISTANCE" in self._entries:
            return self.amount("DISTANCE") or math.inf
        return self.positive("VEHICLES_MAX_DURATION") or math.inf

    def count(self, name: str) -> int | None:
        entry = self._entries.get(name)
        return parse_count(entry.value, entry.line, name) if entry else None

    def positive(self, name: str) -> float | None:
        entry = self._entries.get(name)
        return parse_positive(entry.value, entry.line, name) if entry else None

    def amount(self, name: str) -> float:
        if (entry := self._entries.get(name)) is None:
            return 0.0
        if not 0 <= (value := parse_number(entry.value, entry.line, name)) <= LARGEST_NUMBER:
            raise InputError(f"line {entry.line}: {name} must be from 0 to {LARGEST_NUMBER:g}, not {value:g}")
        return value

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
        if "EDGE_WEIGHT_SECTION" in entries and self._word("EDGE_WEIGHT_TYPE") == "EUC_2D":
            raise InputError(
                f"line {entries['EDGE_WEIGHT_SECTION'].line}: EDGE_WEIGHT_SECTION needs "
                "EDGE_WEIGHT_TYPE : EXPLICIT, but the file says EUC_2D"
            )

    def _require_complete(self) -> None:
        explicit = self.metric is Metric.MATRIX
        needed = [
            "EDGE_WEIGHT_TYPE",
            *(("EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION") if explicit else ("NODE_COORD_SECTION",)),
            "DEMAND_SECTION",
            *(("TIME_WINDOW_SECTION",) if self._word("TYPE").endswith("TW") else ()),
            "DEPOT_SECTION",
        ]
        last = list(self._entries.values())[-1]
        end = f"line {last.line + last.body.rstrip().count(chr(10))}"
        if missing := [name for name in needed if name not in self._entries]:
            raise InputError(f"{end}: the file is truncated or incomplete: it has no {', '.join(missing)}")
        is_closed = (
            last.body.split()[-1:] == ["-1"] if last.name == "DEPOT_SECTION" else last.body.endswith("\n")
        )
        if last.name != "EOF" and not is_closed:
            raise InputError(f"{end}: the file may be truncated; if it is whole, end it with a line `EOF`")
