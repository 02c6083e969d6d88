"""The checked result of a job. It stands alone, and names customers and depots by the input's own ids."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar, overload

from depotwise_solver.arrays import Column, Floats, Ids, Ints
from depotwise_solver.model.breakdown import Breakdown
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.outcome import Statistic
from depotwise_solver.model.problem import Metric
from depotwise_solver.model.skipped_row import SkippedRow
from depotwise_solver.model.vehicles import Vehicles
from depotwise_solver.packing import stored

Row = TypeVar("Row")


class _Table(Sequence[Row]):
    """Columns that can also be read as a sequence of rows."""

    @abstractmethod
    def _row(self, index: int) -> Row: ...

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        chosen = range(len(self))[index]
        return [self._row(row) for row in chosen] if isinstance(chosen, range) else self._row(chosen)


@dataclass(frozen=True)
class Stop:
    """The vehicle arrives, waits for the window to open, and starts the service."""

    customer: int | str
    arrival: float
    wait: float
    start: float


@dataclass(frozen=True)
class Route:
    """One vehicle's trip from a depot, through customers in order, and back.

    `length` is a distance, not a cost. The four fields after it are None where the problem has no times,
    and the last two where it has no table of vehicles. Routes with one `vehicle` are its trips, in order.
    """

    depot: int | str
    customers: tuple[int | str, ...]
    load: float
    length: float
    departure: float | None = None
    return_time: float | None = None
    duration: float | None = None
    stops: tuple[Stop, ...] | None = None
    vehicle_type: str | None = None
    vehicle: int | None = None


@stored("timetable")
@dataclass(frozen=True, eq=False, kw_only=True)
class Timetable:
    """Three columns by route, and three by stop. A route leaves at the first time that makes it shortest."""

    departures: Floats
    returns: Floats
    durations: Floats
    arrivals: Floats
    waits: Floats
    service_starts: Floats


@stored("route-vehicles")
@dataclass(frozen=True, eq=False, kw_only=True)
class RouteVehicles:
    """By route, the vehicle that drives it. A vehicle's trips stand together, in order."""

    numbers: Ints
    """From 1. They follow the table's rows where `first_numbers` can number those."""
    types: Column
    rows: Ints
    """In `Solution.vehicles`."""
    travel_costs: Floats
    vehicle_costs: Floats
    time_costs: Floats
    """A day's fixed cost and the cost of its time stand with its first trip. All are for all periods."""


@stored("routes")
@dataclass(frozen=True, eq=False, kw_only=True)
class Routes(_Table[Route]):
    """All routes. Route r leaves `depots[r]` and visits `customers[starts[r] : starts[r + 1]]`."""

    depots: Ids
    starts: Ints
    customers: Ids
    loads: Floats
    lengths: Floats
    timetable: Timetable | None = None
    vehicles: RouteVehicles | None = None
    """None where the problem has no table of vehicles."""
    other_loads: Mapping[str, Floats] = field(default_factory=dict)
    """By the names of `Customers.loads`."""
    pickups: Floats | None = None
    peak_loads: Floats | None = None
    """The most demand and pickups on board at once. Like `pickups`, None where the problem has none."""

    def __len__(self) -> int:
        return len(self.depots)

    def _row(self, index: int) -> Route:
        span, times = slice(self.starts[index], self.starts[index + 1]), self.timetable
        visits = tuple(self.customers[span].tolist())
        untimed = self.depots.item(index), visits, self.loads.item(index), self.lengths.item(index)
        driver = self.vehicles
        name, number = (driver.types.item(index), driver.numbers.item(index)) if driver else (None, None)
        if times is None:
            return Route(*untimed, vehicle_type=name, vehicle=number)
        by_stop = (column[span].tolist() for column in (times.arrivals, times.waits, times.service_starts))
        return Route(
            *untimed,
            departure=times.departures.item(index),
            return_time=times.returns.item(index),
            duration=times.durations.item(index),
            stops=tuple(map(Stop, visits, *by_stop)),
            vehicle_type=name,
            vehicle=number,
        )


@dataclass(frozen=True)
class UnservedCustomer:
    """`cost` is its skip cost over all periods, or 0 if it has none."""

    customer: int | str
    reason: str
    cost: float


@stored("unserved")
@dataclass(frozen=True, eq=False, kw_only=True)
class Unserved(_Table[UnservedCustomer]):
    """The customers that no route visits, in the input's order. A reason is a whole sentence."""

    customers: Ids
    reasons: Column
    costs: Floats
    rows: Ints
    """In the problem."""

    def __len__(self) -> int:
        return len(self.customers)

    def _row(self, index: int) -> UnservedCustomer:
        return UnservedCustomer(self.customers.item(index), self.reasons.item(index), self.costs.item(index))


@dataclass(frozen=True)
class OpenDepot:
    """A depot in use. Its capacity and its vehicles are infinite where it has no limit."""

    id: int | str
    load: float
    capacity: float
    route_count: int
    vehicles: float = math.inf


@stored("open-depots")
@dataclass(frozen=True, eq=False, kw_only=True)
class OpenDepots(_Table[OpenDepot]):
    """The depots that have routes or are open anyway, in the input's order. Loads are for all periods."""

    ids: Ids
    loads: Floats
    capacities: Floats
    route_counts: Ints
    vehicles: Floats | None = None
    """None where no depot of the problem has a limit."""

    def __len__(self) -> int:
        return len(self.ids)

    def _row(self, index: int) -> OpenDepot:
        load, capacity = self.loads.item(index), self.capacities.item(index)
        vehicles = math.inf if self.vehicles is None else self.vehicles.item(index)
        return OpenDepot(self.ids.item(index), load, capacity, self.route_counts.item(index), vehicles)


@stored("location-option")
@dataclass(frozen=True, eq=False, kw_only=True)
class LocationOption:
    """Another choice of depots, and what it would cost with as much search as the solution had."""

    depots: Ids
    cost: float
    is_estimate: bool = False
    """Whether the cost comes from the location model, since routing the option would have taken too long."""


@stored("solution")
@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Open depots and routes that keep every limit of their problem."""

    opening_cost: float
    route_cost: float
    """The problem's cost per route, times the number of routes and of periods."""
    travel_cost: float
    closing_cost: float = 0.0
    handling_cost: float = 0.0
    inbound_cost: float = 0.0
    vehicle_cost: float = 0.0
    time_cost: float = 0.0
    unserved_cost: float = 0.0
    routes: Routes
    """There may be none, where every customer may stay unserved."""
    unserved: Unserved | tuple[()] = ()
    depots: OpenDepots
    vehicle_capacity: float
    vehicles: Vehicles | None = None
    """As in the problem."""
    lower_bound: float | None = None
    """No solution costs less than this."""
    runners_up: tuple[LocationOption, ...] = ()
    """Cheapest first."""
    notes: tuple[str, ...] = ()
    statistics: tuple[Statistic, ...] = ()
    """What a published method reports of its run, as in its paper's tables."""
    name: str = ""
    """The problem's name."""
    site_count: int | None = None
    """How many depot sites the problem has."""
    vehicle_depots: Ids | None = None
    """As in the problem, like the next eight."""
    periods: float = 1.0
    split: bool = False
    metric: Metric = Metric.EUCLIDEAN
    detour_factor: float = 1.0
    speed: float | None = None
    cost_per_distance: float = 1.0
    distance_unit: str = ""
    clock_times: bool = False
    start_cost: float | None = None
    """The cost of the routes that the job started from, if they served everyone and kept every limit."""
    breakdown: Breakdown | None = None
    """The cost by site and by customer. The check always gives one."""
    cost_history: Floats | None = None
    """Rows of (seconds since the job started, best cost), where the solution comes from a job."""
    skipped_rows: tuple[SkippedRow, ...] = ()
    """As in the problem."""
    noise: float | None = None
    """Two searches with this effort may differ by about this much in cost. None where it was not measured."""

    @property
    def distance(self) -> float:
        return float(self.routes.lengths.sum())

    @property
    def cost(self) -> float:
        return evaluation_of(self).cost

    @property
    def costs(self) -> dict[str, float]:
        """The terms that sum to `cost`: opening, closing, handling, inbound, routes and travel.

        The terms vehicles, time and unserved follow, each only where it is not 0.
        """
        return evaluation_of(self).costs

    @property
    def load_factor(self) -> float:
        """How full the vehicles leave on average, from 0 to 1."""
        if self.vehicles is not None and (driver := self.routes.vehicles) is not None:
            return float(self.routes.loads.sum() / (self.vehicles.capacity[driver.rows].sum() or 1))
        return float(self.routes.loads.mean()) / self.vehicle_capacity if len(self.routes) else 0.0

    def __repr__(self) -> str:
        return f"<Solution: cost {self.cost:,.2f}, {len(self.depots):,} depots, {len(self.routes):,} routes>"


def evaluation_of(solution: Solution) -> Evaluation:
    return Evaluation(
        opening_cost=solution.opening_cost,
        closing_cost=solution.closing_cost,
        handling_cost=solution.handling_cost,
        inbound_cost=solution.inbound_cost,
        route_cost=solution.route_cost,
        travel_cost=solution.travel_cost,
        vehicle_cost=solution.vehicle_cost,
        time_cost=solution.time_cost,
        unserved_cost=solution.unserved_cost,
    )


def evaluation_by_route(solution: Solution) -> Evaluation:
    """The terms that each route causes by itself, which leaves out its depot's."""
    each = solution.route_cost / max(len(solution.routes), 1)
    if (driver := solution.routes.vehicles) is None:
        travel = solution.routes.lengths * solution.cost_per_distance * solution.periods
        return Evaluation(route_cost=each, travel_cost=travel)
    return Evaluation(
        route_cost=each,
        travel_cost=driver.travel_costs,
        vehicle_cost=driver.vehicle_costs,
        time_cost=driver.time_costs,
    )
