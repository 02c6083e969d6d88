"""The one problem: minimise the sites' costs + route costs + travel."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
from functools import cached_property
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Column, Flags, Floats, Ids, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.model import columns, matrices, parts
from depotwise_solver.model.ids import numbered
from depotwise_solver.model.skipped_row import SkippedRow
from depotwise_solver.model.vehicles import Vehicles, skill_set
from depotwise_solver.packing import stored
from depotwise_solver.roads.network import Roads, spots_at
from depotwise_solver.tolerances import LOAD_TOLERANCE

MATRICES = "distances", "durations", "estimated"
"""The fields of a problem that have a row and a column for each place."""
STATUSES = "candidate", "existing", "fixed", "closed"


@stored("metric")
class Metric(StrEnum):
    """How the distance between two places is measured."""

    EUCLIDEAN = "euclidean"
    """The straight line in the plane."""
    HUNDREDTHS_UP = "hundredths-up"
    """100 x the straight line, rounded up, as in the benchmarks of Prins et al. and of Schneider."""
    GRS80_CHORD = "grs80-chord"
    """Metres straight through the GRS80 ellipsoid. Coordinates are (longitude, latitude) in degrees."""
    NEAREST_INTEGER = "nearest-integer"
    """The straight line, rounded to the nearest whole number, and a half upwards, as in TSPLIB."""
    TENTHS_DOWN = "tenths-down"
    """The straight line, cut off after one decimal, as in the DIMACS challenge."""
    THOUSANDTHS = "thousandths"
    """The straight line, rounded to three decimals, as in PyVRP's benchmarks."""
    GREAT_CIRCLE = "great-circle"
    """Kilometres over a sphere of the Earth's mean radius. Coordinates are (longitude, latitude) too."""
    MATRIX = "matrix"
    """What `Problem.distances` says. Coordinates are then only for display."""
    ROADS = "roads"
    """Kilometres of the best way on `Problem.roads`. Coordinates are (longitude, latitude)."""

    @property
    def on_globe(self) -> bool:
        return self in (Metric.GRS80_CHORD, Metric.GREAT_CIRCLE, Metric.ROADS)

    @property
    def is_looked_up(self) -> bool:
        """Whether no formula gives the distance, which may then differ from that of the way back."""
        return self in (Metric.MATRIX, Metric.ROADS)

    @classmethod
    def _missing_(cls, value: object) -> NoReturn:
        raise InputError(f"there is no metric {value!r}; choose from {', '.join(cls)}")


@stored("customers")
@dataclass(frozen=True, eq=False, init=False)
class Customers:
    """The places to serve, one row each. A single value holds for all, and ids count from 1 unless given."""

    ids: Ids
    coordinates: Floats
    """All zero if none were given, which only a problem with a matrix allows."""
    demand: Floats
    service_time: Floats
    opens: Floats
    closes: Floats
    """Service starts between `opens` and `closes`. A vehicle that comes early waits."""
    allowed_depots: Column = columns.optional("")
    """The ids of the depots that may serve it, separated by ";". Empty: any."""
    part: Floats = columns.optional(0.0)
    """From 1, which part of a split demand this row is (see `Problem.split`); 0 for a whole demand."""
    skip_cost: Floats = columns.optional(math.inf)
    """The cost of leaving it unserved in one period; infinite if it must be served."""
    pickup: Floats = columns.optional(0.0)
    """A load that is collected at the same visit. It shares the vehicle's capacity with the demand."""
    skills: Column = columns.optional("")
    """Words, separated by ";", all of which its vehicle must have."""
    release: Floats = columns.optional(0.0)
    """Its trip leaves the depot no earlier."""
    loads: Mapping[str, Floats] = field(default_factory=dict)
    """Further loads to deliver, such as a volume. `Vehicles.capacities` has the same names."""
    extras: Mapping[str, Column] = field(default_factory=dict)
    """Further columns by name, which the solver only carries along."""

    def __init__(
        self,
        *,
        coordinates: ArrayLike | None,
        demand: ArrayLike,
        service_time: ArrayLike = 0.0,
        opens: ArrayLike = 0.0,
        closes: ArrayLike = math.inf,
        allowed_depots: Any = "",
        part: ArrayLike = 0.0,
        skip_cost: ArrayLike = math.inf,
        pickup: ArrayLike = 0.0,
        skills: Any = "",
        release: ArrayLike = 0.0,
        loads: Mapping[str, ArrayLike] | None = None,
        ids: ArrayLike | None = None,
        extras: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        points = columns.points(coordinates, "the customers' coordinates", ids, demand)
        vars(self).update(
            ids=columns.ids(ids, len(points), "the customers' ids"),
            coordinates=points,
            demand=columns.numbers(demand, len(points), "the customers' demands"),
            service_time=columns.numbers(service_time, len(points), "the customers' service times"),
            opens=columns.numbers(opens, len(points), "the customers' opening times"),
            closes=columns.numbers(closes, len(points), "the customers' closing times"),
            allowed_depots=columns.words(allowed_depots, len(points), "the customers' allowed depots"),
            part=columns.numbers(part, len(points), "the customers' parts"),
            skip_cost=columns.numbers(skip_cost, len(points), "the customers' skip costs"),
            pickup=columns.numbers(pickup, len(points), "the customers' pickups"),
            skills=columns.words(skills, len(points), "the customers' skills"),
            release=columns.numbers(release, len(points), "the customers' release times"),
            loads=columns.named_numbers(loads, len(points), "the customers' load"),
            extras=columns.extras(extras, len(points), "the customers'"),
        )

    def __len__(self) -> int:
        return len(self.coordinates)


@stored("depots")
@dataclass(frozen=True, eq=False, init=False)
class Depots:
    """The sites where a depot may stand, one row each. A single value holds for all."""

    ids: Ids
    coordinates: Floats
    opening_cost: Floats
    capacity: Floats
    """The most demand that a depot may serve; infinite where there is no limit."""
    already_open: Flags
    """Such a depot costs nothing to open, and counts towards `max_depots` even without routes."""
    vehicles: Floats
    """The most vehicles that a depot may send; infinite where there is no limit."""
    opens: Floats
    closes: Floats
    """Routes leave no earlier than `opens`, and are back by `closes`."""
    status: Column = columns.optional("candidate")
    """A `fixed` site is open even without routes, and pays its opening cost. A `closed` one is not available.

    An `existing` one is kept if it has a route, and pays its `closing_cost` if not.
    """
    closing_cost: Floats = columns.optional(0.0)
    handling_cost: Floats = columns.optional(0.0)
    inbound_cost: Floats = columns.optional(0.0)
    """Like `handling_cost`, for each unit of demand that passes through."""
    min_load: Floats = columns.optional(0.0)
    """The least demand that the depot serves, if it is open."""
    group: Column = columns.optional("")
    """At most one site of a group is open. Empty: it is in none."""
    radius: Floats = columns.optional(math.inf)
    """The longest direct way from the depot to a customer that it serves."""
    extras: Mapping[str, Column] = field(default_factory=dict)

    def __init__(
        self,
        *,
        coordinates: ArrayLike | None,
        opening_cost: ArrayLike = 0.0,
        capacity: ArrayLike = math.inf,
        already_open: ArrayLike = False,
        vehicles: ArrayLike = math.inf,
        opens: ArrayLike = 0.0,
        closes: ArrayLike = math.inf,
        status: Any = "candidate",
        closing_cost: ArrayLike = 0.0,
        handling_cost: ArrayLike = 0.0,
        inbound_cost: ArrayLike = 0.0,
        min_load: ArrayLike = 0.0,
        group: Any = "",
        radius: ArrayLike = math.inf,
        ids: ArrayLike | None = None,
        extras: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        points = columns.points(coordinates, "the depots' coordinates", ids, opening_cost, capacity)
        vars(self).update(
            ids=columns.ids(ids, len(points), "the depots' ids"),
            coordinates=points,
            opening_cost=columns.numbers(opening_cost, len(points), "the depots' opening costs"),
            capacity=columns.numbers(capacity, len(points), "the depots' capacities"),
            already_open=columns.flags(already_open, len(points), "the depots' already_open flags"),
            vehicles=columns.numbers(vehicles, len(points), "the depots' numbers of vehicles"),
            opens=columns.numbers(opens, len(points), "the depots' opening times"),
            closes=columns.numbers(closes, len(points), "the depots' closing times"),
            status=_statuses(status, len(points)),
            closing_cost=columns.numbers(closing_cost, len(points), "the depots' closing costs"),
            handling_cost=columns.numbers(handling_cost, len(points), "the depots' handling costs"),
            inbound_cost=columns.numbers(inbound_cost, len(points), "the depots' inbound costs"),
            min_load=columns.numbers(min_load, len(points), "the depots' least loads"),
            group=columns.words(group, len(points), "the depots' groups"),
            radius=columns.numbers(radius, len(points), "the depots' radii"),
            extras=columns.extras(extras, len(points), "the depots'"),
        )

    @staticmethod
    def at(customers: Customers, opening_cost: ArrayLike) -> "Depots":
        """A site at every customer, with the customer's id."""
        return Depots(ids=customers.ids, coordinates=customers.coordinates, opening_cost=opening_cost)

    def __len__(self) -> int:
        return len(self.coordinates)

    @cached_property
    def cost_to_open(self) -> Floats:
        """What a solution pays for using each site."""
        return np.where(self.already_open, 0.0, self.opening_cost)


Table = TypeVar("Table", Customers, Depots)


def taken(table: Table, rows: Ints, **changes: Any) -> Table:
    """These rows of the customers or the depots, with some columns changed."""
    kept: dict[str, Any] = {}
    for each in fields(table):
        if isinstance(value := getattr(table, each.name), Mapping):
            kept[each.name] = {name: column[rows] for name, column in value.items()}
        else:
            kept[each.name] = columns.taken(value, rows)
    return type(table)(**kept | changes)


def _statuses(values: Any, count: int) -> Column:
    status = columns.words(values, count, "the depots' statuses")
    return np.where(status == "", "candidate", status) if (columns.distinct(status) == "").any() else status


def has_status(depots: Depots, status: str) -> Flags:
    return np.broadcast_to(columns.distinct(depots.status) == status, len(depots))


def always_open(depots: Depots) -> Flags:
    """The depots that are open with or without routes."""
    return depots.already_open | has_status(depots, "fixed")


def cost_to_close(depots: Depots) -> Floats:
    """What a solution pays for each site that it leaves without a route."""
    return np.where(has_status(depots, "existing") & ~depots.already_open, depots.closing_cost, 0.0)


@stored("problem")
@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Customers, depot sites, and the vehicles that run between them."""

    customers: Customers
    depots: Depots
    vehicle_capacity: float = math.nan
    """With `vehicles`, it is set to the largest of their capacities."""
    vehicles: Vehicles | None = None
    """Without this table, all vehicles are alike and each runs one route."""
    allow_unserved: bool = False
    """Whether to serve as many customers as possible, where not all can be."""
    metric: Metric = Metric.EUCLIDEAN
    route_cost: float = 0.0
    max_depots: int | None = None
    min_depots: int | None = None
    """At least this many depots have a route."""
    periods: float = 1.0
    """How often the routes are driven in the span that sites' costs, capacities and least loads are for."""
    split: bool = False
    """Whether a demand above the vehicle capacity becomes several customers: full loads, and a rest."""
    max_duration: float = math.inf
    """The longest that a vehicle may be under way, from the latest departure that keeps its windows."""
    distances: Floats | None = None
    """For `Metric.MATRIX`: from row to column, and infinite where that pair is forbidden.

    The rows are the customers and then the depots, or the customers alone if they are the sites too.
    """
    durations: Floats | None = None
    """Travel times, laid out like `distances`. A pair that either forbids is forbidden in both."""
    estimated: Flags | None = None
    """Laid out like `distances`: the pairs whose travel is only an estimate. A solution counts its own."""
    roads: Roads | None = None
    """For `Metric.ROADS`: they give the distances, and the travel times in minutes."""
    detour_factor: float = 1.0
    """A leg's distance is what the metric says, times this."""
    cost_per_distance: float = 1.0
    speed: float | None = None
    """Distance per unit of time, or per hour under `clock_times`. With none, time equals distance."""
    clock_times: bool = False
    """Whether times are minutes, which count from midnight: 510 is 08:30."""
    distance_unit: str = ""
    """A label, such as "km". A metric on the globe sets its own."""
    geographic: bool = False
    """Whether coordinates are (longitude, latitude). A metric on the globe implies it."""
    vehicle_depots: Ids | None = None
    """Where a file numbers its vehicles, the id of each one's depot. Only `.sol` files use it."""
    name: str = ""
    skipped_rows: tuple[SkippedRow, ...] = ()
    """The rows of the input that were left out as malformed."""

    def __post_init__(self) -> None:
        if self.vehicles is not None:
            vars(self).update(vehicle_capacity=self.vehicles.capacity.max(initial=0))
        vars(self).update(
            vehicle_capacity=columns.number(self.vehicle_capacity, "the vehicle capacity"),
            route_cost=columns.number(self.route_cost, "the cost per route"),
            periods=columns.number(self.periods, "the number of periods"),
            max_duration=columns.number(self.max_duration, "the longest duration of a route"),
            metric=Metric(self.metric),
            detour_factor=columns.number(self.detour_factor, "the detour factor"),
            cost_per_distance=columns.number(self.cost_per_distance, "the cost per unit of distance"),
            speed=None if self.speed is None else columns.number(self.speed, "the speed"),
            clock_times=bool(self.clock_times),
            geographic=bool(self.geographic) or Metric(self.metric).on_globe,
        )
        if self.metric.on_globe:
            vars(self).update(distance_unit="m" if self.metric is Metric.GRS80_CHORD else "km")
        if (self.metric is Metric.MATRIX) != (self.distances is not None):
            raise InputError("give `distances` and the metric 'matrix' together, or neither")
        if (self.metric is Metric.ROADS) != (self.roads is not None):
            raise InputError("give `roads` and the metric 'roads' together, or neither")
        if self.roads is not None and (self.speed is not None or not self.clock_times):
            raise InputError(
                "roads give the travel times in minutes, so they need `clock_times` and no speed"
            )
        if self.durations is not None and (self.distances is None or self.speed is not None):
            raise InputError("give `durations` together with `distances`, and without a speed")
        if self.distances is not None:
            distances, durations = matrices.laid_out(
                self.distances, self.durations, self.customers.ids, self.depots.ids
            )
            vars(self).update(distances=distances, durations=durations)
        if self.estimated is not None and np.shape(self.estimated) != getattr(self.distances, "shape", None):
            raise InputError("give `estimated` only together with `distances`, and in their shape")
        if (homes := self.vehicle_depots) is not None:
            vars(self).update(vehicle_depots=columns.ids(homes, np.size(homes), "the vehicles' depots"))
        if self.split:
            self._split_demands()

    def _split_demands(self) -> None:
        old, capacity = self.customers, self.vehicle_capacity
        amounts = _in_largest_loads(self) if has_fleet_rules(self) else old.demand
        counts = parts.part_counts(amounts, capacity, LOAD_TOLERANCE / 2)
        if counts.sum() == len(old):
            return
        if old.part.any():
            raise InputError("the demands are already split for a larger vehicle; start from the whole ones")
        rows = np.repeat(np.arange(len(old)), counts)
        before = np.arange(len(rows)) - np.repeat(counts.cumsum() - counts, counts)
        size = np.where(before + 1 < counts[rows], capacity, amounts[rows] - before * capacity)
        share = np.divide(size, amounts[rows], out=np.ones(len(rows)), where=counts[rows] > 1)
        demand = np.where(amounts[rows] == old.demand[rows], size, old.demand[rows] * share)
        shared: dict[str, Any] = {"loads": {name: load[rows] * share for name, load in old.loads.items()}}
        shared |= {"pickup": old.pickup[rows] * share, "skip_cost": old.skip_cost[rows] * share}
        part = (before + 1) * (counts[rows] > 1)
        vars(self).update(customers=taken(old, rows, demand=demand, part=part, **shared))
        for name in MATRICES:
            if (matrix := getattr(self, name)) is not None:
                sites = np.arange(len(matrix) - len(self.depots), len(matrix))
                vars(self)[name] = matrices.at_places(matrix, np.append(rows, sites))

    @cached_property
    def has_times(self) -> bool:
        """Whether there is any window, service time or release, or any limit or cost on a vehicle's time."""
        return has_windows(self) or has_durations(self) or has_releases(self) or _has_shifts(self)

    @cached_property
    def has_fleets(self) -> bool:
        """Whether any depot has a limited number of vehicles."""
        return bool(np.isfinite(self.depots.vehicles).any())

    @cached_property
    def depots_at_customers(self) -> bool:
        """Whether site i stands at customer i, for every i, as in the World LRP."""
        if self.distances is not None:
            return len(self.distances) == len(self.customers)
        return np.array_equal(self.depots.coordinates, self.customers.coordinates)

    @cached_property
    def has_coordinates(self) -> bool:
        """Whether the places can be drawn: beside a matrix, they may have no coordinates."""
        if any(columns.are_absent(places.coordinates) for places in (self.customers, self.depots)):
            return False
        return self.distances is None or bool(self.customers.coordinates.any())

    @cached_property
    def has_forbidden_pairs(self) -> bool:
        """Whether the matrix forbids a leg that a route could otherwise have, or the roads lack one."""
        if self.roads is not None and (survey := self.roads.survey) is not None:
            return bool(survey.parts.any() and survey.parts[survey.rows(road_spots(self))].any())
        return self.distances is not None and matrices.forbids_a_leg(self.distances, len(self.customers))

    @property
    def time_per_distance(self) -> float:
        """What turns a distance into a time, where there are no `durations`."""
        return 1.0 if self.speed is None else (60 if self.clock_times else 1) / self.speed


def road_spots(problem: Problem) -> Ints:
    """The spots of the customers, and then those of the sites unless they are the customers."""
    tables = (problem.customers,) if problem.depots_at_customers else (problem.customers, problem.depots)
    return np.concatenate([spots_at(table.coordinates) for table in tables])


def _in_largest_loads(problem: Problem) -> Floats:
    """Each order as a demand that needs as many trips of the largest vehicle as it does of its best one."""
    orders, table = problem.customers, vehicles_of(problem)
    list_of, texts = numbered(orders.skills)
    needs, least = [*map(skill_set, texts), frozenset[str]()], np.full(len(orders), np.inf)
    with np.errstate(all="ignore"):
        for row in np.flatnonzero(table.count > 0).tolist():
            fills = np.maximum(orders.demand, orders.pickup) * (
                problem.vehicle_capacity / table.capacity[row]
            )
            for name in orders.loads.keys() & table.capacities.keys():
                fills = np.fmax(
                    fills, orders.loads[name] / table.capacities[name][row] * problem.vehicle_capacity
                )
            is_skilled = np.array([each <= skill_set(table.skills[row]) for each in needs])
            least = np.fmin(least, np.where(is_skilled[list_of], fills, np.inf))
    return least


def has_windows(problem: Problem) -> bool:
    """Whether any customer or depot opens late or closes."""
    tables = problem.customers, problem.depots
    return any((places.opens > 0).any() or np.isfinite(places.closes).any() for places in tables)


def has_durations(problem: Problem) -> bool:
    """Whether there is any service time, or a limit on a route's duration."""
    return math.isfinite(problem.max_duration) or bool((problem.customers.service_time > 0).any())


def _has_shifts(problem: Problem) -> bool:
    if (table := problem.vehicles) is None:
        return False
    is_limited = np.isfinite(table.closes) | np.isfinite(table.max_duration)
    return bool(is_limited.any() or table.opens.any() or table.cost_per_hour.any() or table.reload_time.any())


def has_releases(problem: Problem) -> bool:
    return bool(columns.distinct(problem.customers.release).any())


def has_pickups(problem: Problem) -> bool:
    return bool(columns.distinct(problem.customers.pickup).any())


def has_skills(problem: Problem) -> bool:
    return bool((columns.distinct(problem.customers.skills) != "").any())


def has_optional_customers(problem: Problem) -> bool:
    return problem.allow_unserved or bool(np.isfinite(columns.distinct(problem.customers.skip_cost)).any())


def has_fleet_rules(problem: Problem) -> bool:
    """Whether there is a table of vehicles, or any rule for orders."""
    rules = has_releases, has_pickups, has_skills, has_optional_customers
    return problem.vehicles is not None or any(has(problem) for has in rules)


def vehicles_of(problem: Problem) -> Vehicles:
    """The problem's table, or else one row for its like vehicles."""
    return problem.vehicles or Vehicles(type="vehicle", capacity=problem.vehicle_capacity)


def distance_rates(problem: Problem) -> Floats:
    """By row of `vehicles_of`, the cost of a unit of distance."""
    given = vehicles_of(problem).cost_per_km / (1000 if problem.distance_unit == "m" else 1)
    return np.where(np.isnan(given), problem.cost_per_distance, given)


def time_rates(problem: Problem) -> Floats:
    """By row of `vehicles_of`, the cost of a unit of time."""
    return vehicles_of(problem).cost_per_hour / (60 if problem.clock_times else 1)


def has_parts(problem: Problem) -> bool:
    """Whether any demand is split."""
    return bool(columns.distinct(problem.customers.part).any())


def has_statuses(problem: Problem) -> bool:
    return bool((columns.distinct(problem.depots.status) != "candidate").any())


def has_closing_costs(problem: Problem) -> bool:
    return has_statuses(problem) and bool(cost_to_close(problem.depots).any())


def has_unit_costs(problem: Problem) -> bool:
    """Whether any site charges for the demand that passes through it."""
    depots = problem.depots
    return any(columns.distinct(costs).any() for costs in (depots.handling_cost, depots.inbound_cost))


def has_min_loads(problem: Problem) -> bool:
    return bool(columns.distinct(problem.depots.min_load).any())


def has_min_depots(problem: Problem) -> bool:
    """Every solution has one depot with a route, so only a higher number is a rule."""
    return (problem.min_depots or 1) > 1


def has_groups(problem: Problem) -> bool:
    return bool((columns.distinct(problem.depots.group) != "").any())


def has_radii(problem: Problem) -> bool:
    return bool(np.isfinite(columns.distinct(problem.depots.radius)).any())


def has_allowed_depots(problem: Problem) -> bool:
    return bool((columns.distinct(problem.customers.allowed_depots) != "").any())


def has_site_rules(problem: Problem) -> bool:
    """Whether a depot has any cost or limit beyond its opening, its capacity, its fleet and its hours."""
    rules = has_unit_costs, has_min_loads, has_min_depots, has_groups, has_radii, has_allowed_depots
    return any(has(problem) for has in rules) or has_closing_costs(problem)


def has_unrounded_lines(problem: Problem) -> bool:
    """Whether no way is shorter than the straight line between its ends."""
    return problem.metric in (Metric.EUCLIDEAN, Metric.GRS80_CHORD, Metric.GREAT_CIRCLE)
