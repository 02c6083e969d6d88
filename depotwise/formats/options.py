"""What a user can change about a problem while it is read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depotwise.formats.anywhere import with_sites_at_customers
from depotwise.formats.clock import length_of_time
from depotwise.formats.report import warn
from depotwise.formats.units import MATRIX_UNITS
from depotwise.formats.window import Window
from depotwise_solver import ranges
from depotwise_solver.arrays import Flags
from depotwise_solver.errors import InputError
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.parts import whole_rows
from depotwise_solver.model.problem import Metric, Problem, has_pickups
from depotwise_solver.model.vehicles import Vehicles
from depotwise_solver.validation import Kind, Locate

ROUNDINGS = {
    "none": Metric.EUCLIDEAN,
    "nearest-integer": Metric.NEAREST_INTEGER,
    "tenths-down": Metric.TENTHS_DOWN,
    "thousandths": Metric.THOUSANDTHS,
}
_NAMES = (
    "demands",
    "rounding",
    "sheet",
    "depots_sheet",
    "encoding",
    "decimal",
    "distance_unit",
    "duration_unit",
    "missing_pairs",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """The arguments of `read`. None leaves the file's value, or its format's default."""

    capacity: float | None = None
    depot_cost: float | None = None
    demands: str | None = None
    window: Window | None = None
    max_depots: int | None = None
    min_depots: int | None = None
    depot_capacity: float | None = None
    max_radius: float | None = None
    anywhere: bool | None = None
    periods: float | None = None
    demand_factor: float | None = None
    split: bool | None = None
    vehicles: Any = None
    allow_unserved: bool | None = None
    use: str | Sequence[str] | None = None
    already_open: Sequence[int | str] | None = None
    rounding: str | None = None
    depots: Any = None
    columns: Mapping[str, str] | None = None
    sheet: str | None = None
    depots_sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    cost_per_km: float | None = None
    route_cost: float | None = None
    speed: float | None = None
    detour_factor: float | None = None
    max_duration: float | str | None = None
    distances: Any = None
    durations: Any = None
    missing_pairs: str | None = None
    roads: Any = None
    profile: str | os.PathLike[str] | None = None
    distance_unit: str | None = None
    duration_unit: str | None = None
    skip_bad_rows: bool | None = None
    may_be_incomplete: bool = False
    """Whether a table may do without the capacity and the depot cost, because it is only looked at."""

    def __post_init__(self) -> None:
        self._require_numbers()
        self._require_names()
        if isinstance(self.already_open, str | bytes) or not _is_list(self.already_open):
            raise InputError(f"already_open must be a list of depot ids, not {self.already_open!r}")
        for option in ("skip_bad_rows", "anywhere", "split", "allow_unserved"):
            if not isinstance(value := getattr(self, option), bool | np.bool_ | None):
                raise InputError(f"{option} must be True or False, not {ranges.shown(value)}")
        if self.speed is not None and self.durations is not None:
            raise InputError("give --speed or --durations, not both")
        if (self.distance_unit or self.duration_unit) and not self.has_matrix:
            raise InputError("--distance-unit and --duration-unit are a matrix's, but there is none")
        if self.missing_pairs and not self.has_matrix:
            raise InputError("--missing-pairs is for a matrix, but there is none")
        self._require_roads_alone()

    def _require_roads_alone(self) -> None:
        for option in ("roads", "profile"):
            if not isinstance(value := getattr(self, option), str | os.PathLike | None) or value == "":
                raise InputError(f"{option} must be a name or a path, not {ranges.shown(value)}")
        if self.roads is None and self.profile is not None:
            raise InputError("--profile is for --roads, which is not given")
        for option in ("distances", "durations", "speed") if self.roads is not None else ():
            if getattr(self, option) is not None:
                raise InputError(f"--roads gives the distances and the travel times, so leave out --{option}")

    def _require_numbers(self) -> None:
        ranges.CAPACITY.require(self.capacity)
        ranges.DEPOT_COST.require(self.depot_cost)
        ranges.ROUTE_COST.require(self.route_cost)
        ranges.MAX_DEPOTS.require(self.max_depots)
        ranges.MIN_DEPOTS.require(self.min_depots)
        ranges.DEPOT_CAPACITY.require(self.depot_capacity)
        ranges.MAX_RADIUS.require(self.max_radius)
        ranges.PERIODS.require(self.periods)
        ranges.DEMAND_FACTOR.require(self.demand_factor)
        ranges.SPEED.require(self.speed)
        ranges.DETOUR_FACTOR.require(self.detour_factor)

    def _require_names(self) -> None:
        for option in _NAMES:
            if not isinstance(value := getattr(self, option), str | None):
                raise InputError(f"{option} must be text, not {value!r}")
        if self.demands not in (None, "variable", "unit"):
            raise InputError(f"demands must be 'variable' or 'unit', not {self.demands!r}")
        for what, name, known in (
            ("rounding", self.rounding, list(ROUNDINGS)),
            ("treatment of missing pairs", self.missing_pairs, ["forbid", "estimate"]),
            ("decimal mark", self.decimal, ["point", "comma"]),
            ("unit of distance", self.distance_unit, list(MATRIX_UNITS["distances"])),
            ("unit of duration", self.duration_unit, list(MATRIX_UNITS["durations"])),
        ):
            if name not in (None, *known):
                raise InputError(f"there is no {what} {name!r}; choose from {', '.join(known)}")
        try:
            b" ".decode(self.encoding or "utf-8", "replace")
        except (LookupError, TypeError, ValueError):
            raise InputError(f"there is no encoding {self.encoding!r}; name one such as cp1250") from None

    @property
    def has_matrix(self) -> bool:
        return self.distances is not None or self.durations is not None

    @property
    def has_tables(self) -> bool:
        """Whether there is a table beside the problem's own file."""
        return self.depots is not None or self.vehicles is not None

    @property
    def chooses_depots(self) -> bool:
        """Whether the depots of a routing file, which all stand otherwise, are sites to choose from."""
        names_some = self.already_open is not None and len(self.already_open) > 0
        return names_some or self.depot_cost is not None or self.max_depots is not None

    def refuse_those_of_tables(self) -> None:
        """Refuse the options that mean nothing for a benchmark file."""
        if self.skip_bad_rows and not self.has_tables:
            raise InputError("--skip-bad-rows is for tables, but this is a benchmark file")
        names = ["speed", "distances", "durations", "roads", "sheet"] + ["decimal"] * (not self.has_tables)
        for name in names if self.depots is not None else [*names, "depots_sheet", "use"]:
            if getattr(self, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} is for tables, but this is a benchmark file")

    def refuse_geographic(self, format_name: str) -> None:
        """Refuse the options that need longitudes and latitudes."""
        if self.roads is not None:
            raise InputError(f"--roads needs longitudes and latitudes, but {format_name} has none")
        if self.window is not None:
            raise InputError(f"a window needs longitudes and latitudes, but {format_name} has x and y")
        if self.demands == "variable":
            raise InputError(
                f"variable demands come from longitudes and latitudes, but {format_name} has x and y; "
                "leave the option out to use the file's own demands"
            )

    def applied_to(self, problem: Problem) -> Problem:
        """Apply the options that mean the same in every format."""
        self._require_agreement(problem.vehicles)
        problem = self._with_sites(problem)
        customers = problem.customers
        if self.demands == "unit":
            customers = replace(customers, demand=np.ones(()))
        if (factor := self.demand_factor) is not None:
            customers = replace(
                customers,
                demand=customers.demand * factor,
                pickup=customers.pickup * factor if has_pickups(problem) else customers.pickup,
                loads={name: load * factor for name, load in customers.loads.items()},
            )
        km_per_unit = 0.001 if problem.metric is Metric.GRS80_CHORD else 1
        (ranges.COST_PER_KM if km_per_unit == 1 else ranges.COST_PER_KM_OF_METRES).require(self.cost_per_km)
        changes: dict[str, Any] = {
            "vehicle_capacity": self.capacity,
            "max_depots": self.max_depots and int(self.max_depots),
            "min_depots": self.min_depots and int(self.min_depots),
            "periods": self.periods,
            "split": self.split and True,
            "allow_unserved": self.allow_unserved and True,
            "route_cost": self.route_cost,
            "cost_per_distance": self.cost_per_km and self.cost_per_km * km_per_unit,
            "speed": self.speed,
            "detour_factor": self.detour_factor,
            "max_duration": self._longest_duration(problem.clock_times),
        }
        given = {name: value for name, value in changes.items() if value is not None}
        return replace(problem, customers=customers, metric=self._metric(problem.metric), **given)

    def locating(self, problem: Problem, locate: Locate) -> Locate:
        """From `locate` for the rows that were read, make one for the problem with the options applied."""

        def locate_anew(kind: Kind, field: str, row: int) -> str:
            whole = whole_rows(problem.customers.part)
            listed = len(problem.depots) - (whole[-1] + 1 if self.anywhere else 0)
            if kind != "depot":
                return locate(kind, field, whole[row] if kind == "customer" else row)
            return locate(kind, field, row) if row < listed else locate("customer", "ids", row - listed)

        return locate_anew if self.anywhere or self.split else locate

    def _require_agreement(self, vehicles: Vehicles | None) -> None:
        if vehicles is None:
            return
        if self.capacity is not None and (vehicles.capacity != self.capacity).any():
            raise InputError(
                "the vehicles have their own capacities, so leave out --capacity, or a JSON problem's "
                "vehicle_capacity"
            )
        if self.cost_per_km is not None and not np.isnan(vehicles.cost_per_km).any():
            warn("--cost-per-km is left out of the cost, since every vehicle has its own cost_per_km")

    def _with_sites(self, problem: Problem) -> Problem:
        changes: dict[str, Any] = {}
        if self.anywhere and problem.depots.ids is not problem.customers.ids:
            if self.depot_cost is None:
                raise InputError("--anywhere needs --depot-cost, what a depot at a customer costs")
            problem = with_sites_at_customers(problem, self.depot_cost)
        elif self.depot_cost is not None:
            changes["opening_cost"] = self.depot_cost
        if self.already_open is not None and len(self.already_open):
            changes["already_open"] = _named_sites(self.already_open, problem)
        if self.depot_capacity is not None:
            changes["capacity"] = self.depot_capacity
        if self.max_radius is not None:
            changes["radius"] = np.minimum(problem.depots.radius, self.max_radius)
        return replace(problem, depots=replace(problem.depots, **changes)) if changes else problem

    def _longest_duration(self, has_clock: bool) -> float | None:
        given = self.max_duration
        if given is None:
            return None
        if (minutes := length_of_time(str(given))) is not None:
            if not has_clock:
                raise InputError(
                    f"the problem has no clock, so the longest duration must be a bare number, not {given}"
                )
            return minutes
        try:
            number = float(str(given))
        except ValueError:
            raise InputError(f"the longest duration must be such as 8:30, 8h or 510, not {given!r}") from None
        if has_clock and 0 < number <= 24:
            warn(f"the longest duration is {number:g} minutes; for hours, write {number:g}h")
        return number

    def _metric(self, own: Metric) -> Metric:
        if self.rounding is None:
            return own
        if own not in ROUNDINGS.values():
            raise InputError(f"the rounding cannot be chosen, because the file fixes the metric as {own}")
        return ROUNDINGS[self.rounding]


def _is_list(value: Any) -> bool:
    return value is None or (hasattr(value, "__len__") and np.ndim(np.asarray(value, object)) == 1)


def _named_sites(names: Sequence[int | str], problem: Problem) -> Flags:
    rows = rows_of(names, problem.depots.ids)
    if unknown := [str(name) for name, row in zip(names, rows, strict=True) if row < 0]:
        skipped = "".join(f"; {row} was skipped" for row in problem.skipped_rows if row.id in unknown)
        raise InputError(f"the problem has no depot {', '.join(unknown)} to mark as already open{skipped}")
    named = problem.depots.already_open.copy()
    named[rows] = True
    return named
