"""The independent check: it re-costs routes and tests every rule, and shares no code with the search.

That is why it has its own distance formulas, and reads only the raw arrays of problems and routes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.check import access, depots, fleet, legs, loads, times, vehicles, visits
from depotwise_solver.check.breakdown import break_down
from depotwise_solver.check.days import Days
from depotwise_solver.check.faults import Case, Fault
from depotwise_solver.check.timetable import Timing, time_routes
from depotwise_solver.check.travel import route_legs, travel_time
from depotwise_solver.check.unserved import unserved_table
from depotwise_solver.errors import DepotwiseError, InfeasibleError
from depotwise_solver.figures import figure
from depotwise_solver.model.breakdown import Breakdown
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.parts import rests_last
from depotwise_solver.model.problem import (
    Problem,
    has_fleet_rules,
    has_optional_customers,
    has_parts,
    has_pickups,
    has_status,
)
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import (
    LocationOption,
    OpenDepots,
    Routes,
    RouteVehicles,
    Solution,
    Timetable,
)
from depotwise_solver.model.start import Start

COST_TOLERANCE = 1e-9
_SERVER_TOLERANCE = 1e-3
"""A server with OSRM's other algorithm, MLD, may take either of two equally good ways."""
_FAULTS_IN_AN_ERROR = 3


class CheckError(DepotwiseError):
    """A method's outcome is not what it claims to be. This is a fault of the method, not of the input."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckResult:
    """What some routes cost, and the rules that they break."""

    opening_cost: float
    closing_cost: float
    handling_cost: float
    inbound_cost: float
    route_cost: float
    travel_cost: float
    vehicle_cost: float
    time_cost: float
    unserved_cost: float
    route_loads: Floats
    other_loads: dict[str, Floats]
    pickups: Floats | None
    peak_loads: Floats | None
    vehicles: RouteVehicles | None
    unserved: Ints
    """The rows of the customers that may stay unserved, and do."""
    route_lengths: Floats
    legs: tuple[Floats, Floats]
    """The distance to each stop, and each route's way home."""
    timetable: Timetable | None
    depots: OpenDepots
    malformed: tuple[Fault, ...]
    """Customers that are not visited exactly once, and empty routes."""
    broken_limits: tuple[Fault, ...]
    """The faults of all other rules."""

    @property
    def distance(self) -> float:
        return float(self.route_lengths.sum())

    @property
    def costs(self) -> dict[str, float]:
        """As in `Solution.costs`."""
        rare = {"vehicles": self.vehicle_cost, "time": self.time_cost, "unserved": self.unserved_cost}
        return {
            "opening": self.opening_cost,
            "closing": self.closing_cost,
            "handling": self.handling_cost,
            "inbound": self.inbound_cost,
            "routes": self.route_cost,
            "travel": self.travel_cost,
            **{term: amount for term, amount in rare.items() if amount},
        }

    @property
    def cost(self) -> float:
        of_sites = self.opening_cost + self.closing_cost + self.handling_cost + self.inbound_cost
        of_fleet = self.vehicle_cost + self.time_cost + self.unserved_cost
        return of_sites + self.route_cost + self.travel_cost + of_fleet

    @property
    def faults(self) -> tuple[Fault, ...]:
        return self.malformed + self.broken_limits

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(fault.text for fault in self.faults)

    def agrees_with(self, stated_cost: float, tolerance: float = COST_TOLERANCE) -> bool:
        return math.isclose(stated_cost, self.cost, rel_tol=tolerance)


def evaluate(
    problem: Problem,
    routes: RouteSet,
    route_names: Sequence[int | str] | None = None,
    faults_of_a_kind: int | None = 20,
) -> CheckResult:
    """Cost any routes and list their faults. Raise `CheckError` if they name rows that do not exist.

    Routes without names count from 1. A forbidden leg is a fault, and adds no distance and no time.
    """
    _require_known_rows(problem, routes)
    sites, case = problem.depots, Case(problem, routes, route_names, faults_of_a_kind)
    customers = problem.customers

    def by_route(column: Floats) -> Floats:
        return _sum_by_route(column[routes.customers], routes.starts)

    route_loads = by_route(customers.demand)
    other_loads = {name: by_route(load) for name, load in customers.loads.items()}
    peaks = loads.peak_loads(case, route_loads) if has_pickups(problem) else None
    inward, homeward = route_legs(problem, routes)
    driven = _without_forbidden(inward), _without_forbidden(homeward)
    lengths = _sum_by_route(driven[0], routes.starts) + driven[1]
    timing = _timing(problem, routes) if problem.has_times or problem.roads else None
    is_open = sites.already_open | has_status(sites, "fixed")
    is_open[routes.depots] = True
    rows = np.flatnonzero(is_open)
    open_depots = _open_depots(problem, routes, route_loads, rows)
    driver = case.days.costed(lengths, timing.timetable if timing else None) if problem.vehicles else None
    travel_cost = float(lengths.sum()) * problem.cost_per_distance * problem.periods
    unserved = _unserved(problem, routes)
    return CheckResult(
        opening_cost=float(sites.opening_cost[is_open & ~sites.already_open].sum()),
        closing_cost=float(sites.closing_cost[has_status(sites, "existing") & ~is_open].sum()),
        handling_cost=float((sites.handling_cost[rows] * open_depots.loads).sum()),
        inbound_cost=float((sites.inbound_cost[rows] * open_depots.loads).sum()),
        route_cost=problem.route_cost * len(routes) * problem.periods,
        travel_cost=float(driver.travel_costs.sum()) if driver else travel_cost,
        vehicle_cost=float(driver.vehicle_costs.sum()) if driver else 0.0,
        time_cost=float(driver.time_costs.sum()) if driver else 0.0,
        unserved_cost=float(np.nan_to_num(customers.skip_cost[unserved], posinf=0).sum()) * problem.periods,
        route_loads=route_loads,
        other_loads=other_loads,
        pickups=None if peaks is None else by_route(customers.pickup),
        peak_loads=peaks,
        vehicles=driver,
        unserved=unserved,
        route_lengths=lengths,
        legs=driven,
        timetable=timing.timetable if timing else None,
        depots=open_depots,
        malformed=tuple(visits.faults(case)),
        broken_limits=(
            *legs.faults(case, inward, homeward),
            *loads.faults(case, route_loads if peaks is None else peaks, other_loads),
            *depots.faults(case, open_depots, rows),
            *access.faults(case),
            *fleet.faults(case, rows),
            *vehicles.faults(case, lengths),
            *(times.faults(case, timing) if timing else ()),
        ),
    )


def certify(problem: Problem, outcome: Outcome) -> Solution:
    """Return the solution, if the outcome keeps every rule and is honest about its cost, bound and start."""
    found = evaluate(problem, outcome.routes)
    if found.malformed and has_fleet_rules(problem) and not outcome.feasible:
        found = replace(found, malformed=(), broken_limits=found.faults)
    if found.malformed:
        raise CheckError(f"the routes failed the check: {_first_few(found.malformed)}")
    if has_parts(problem) and not has_fleet_rules(problem):
        outcome = replace(outcome, routes=rests_last(outcome.routes, problem.customers.part))
        found = evaluate(problem, outcome.routes)
    if found.broken_limits:
        raise InfeasibleError(
            "no feasible solution was found, but that does not prove that there is none. More time or "
            f"effort may find one. In the best attempt, {_first_few(found.broken_limits)}"
        )
    if not found.agrees_with(
        outcome.cost, _SERVER_TOLERANCE if problem.roads and problem.roads.url else COST_TOLERANCE
    ):
        raise CheckError(f"the method claims a cost of {figure(outcome.cost)}, not {figure(found.cost)}")
    bound = outcome.lower_bound
    if bound is not None and not bound <= found.cost * (1 + COST_TOLERANCE):
        raise CheckError(f"the lower bound, {figure(bound)}, is above the cost, {figure(found.cost)}")
    if (start := outcome.start_cost) is not None and not found.cost <= start * (1 + COST_TOLERANCE):
        raise CheckError(f"the cost, {figure(found.cost)}, is above that of the start, {figure(start)}")
    return as_solution(problem, outcome, found)


def breakdown_of(problem: Problem, solution: Solution) -> Breakdown:
    """The solution's own breakdown, or a new one if it was stored or built without."""
    if solution.breakdown is not None:
        return solution.breakdown
    routes = Start.of(problem, solution).routes
    return break_down(problem, routes, *route_legs(problem, routes), solution.routes.vehicles)


def as_solution(problem: Problem, outcome: Outcome, found: CheckResult) -> Solution:
    """The routes as a `Solution`, whatever their faults. A job's result comes only from `certify`."""
    depot_ids = problem.depots.ids
    return Solution(
        opening_cost=found.opening_cost,
        closing_cost=found.closing_cost,
        handling_cost=found.handling_cost,
        inbound_cost=found.inbound_cost,
        route_cost=found.route_cost,
        travel_cost=found.travel_cost,
        vehicle_cost=found.vehicle_cost,
        time_cost=found.time_cost,
        unserved_cost=found.unserved_cost,
        routes=Routes(
            depots=depot_ids[outcome.routes.depots],
            starts=outcome.routes.starts,
            customers=problem.customers.ids[outcome.routes.customers],
            loads=found.route_loads,
            lengths=found.route_lengths,
            timetable=found.timetable,
            vehicles=found.vehicles,
            other_loads=found.other_loads,
            pickups=found.pickups,
            peak_loads=found.peak_loads,
        ),
        unserved=unserved_table(problem, found.unserved, Days(problem, outcome.routes))
        if len(found.unserved)
        else (),
        vehicles=problem.vehicles,
        depots=found.depots,
        vehicle_capacity=problem.vehicle_capacity,
        lower_bound=outcome.lower_bound,
        runners_up=tuple(
            LocationOption(depots=depot_ids[option.depots], cost=option.cost, is_estimate=option.is_estimate)
            for option in outcome.runners_up
        ),
        notes=(*outcome.notes, *legs.estimates(problem, outcome.routes)),
        statistics=outcome.statistics,
        name=problem.name,
        skipped_rows=problem.skipped_rows,
        site_count=len(problem.depots),
        vehicle_depots=problem.vehicle_depots,
        periods=problem.periods,
        split=bool(problem.split),
        metric=problem.metric,
        detour_factor=problem.detour_factor,
        speed=problem.speed,
        cost_per_distance=problem.cost_per_distance,
        distance_unit=problem.distance_unit,
        clock_times=problem.clock_times,
        start_cost=outcome.start_cost,
        noise=outcome.noise,
        breakdown=break_down(problem, outcome.routes, *found.legs, found.vehicles),
    )


def _unserved(problem: Problem, routes: RouteSet) -> Ints:
    if not has_optional_customers(problem):
        return np.empty(0, np.int64)
    is_unvisited = np.bincount(routes.customers, minlength=len(problem.customers)) == 0
    return np.flatnonzero(is_unvisited & (np.isfinite(problem.customers.skip_cost) | problem.allow_unserved))


def _timing(problem: Problem, routes: RouteSet) -> Timing:
    return time_routes(problem, routes, *map(_without_forbidden, route_legs(problem, routes, travel_time)))


def _without_forbidden(lengths: Floats) -> Floats:
    return np.where(np.isinf(lengths), 0.0, lengths)


def _require_known_rows(problem: Problem, routes: RouteSet) -> None:
    starts = routes.starts
    ends_fit = len(starts) == len(routes.depots) + 1 and (starts[0], starts[-1]) == (0, len(routes.customers))
    if not ends_fit or (np.diff(starts) < 0).any():
        raise CheckError("the routes' starts do not divide up their visits")
    for kind, rows, count in (
        ("depot", routes.depots, len(problem.depots)),
        ("customer", routes.customers, len(problem.customers)),
    ):
        if len(unknown := rows[(rows < 0) | (rows >= count)]):
            raise CheckError(f"a route names the {kind} in row {unknown[0]}, but there are {count:,} rows")


def _open_depots(problem: Problem, routes: RouteSet, route_loads: Floats, rows: Ints) -> OpenDepots:
    position = np.searchsorted(rows, routes.depots)
    counts = np.bincount(position, minlength=len(rows))
    per_period = _sum_by_route(
        route_loads[np.argsort(position, kind="stable")], np.append(0, counts.cumsum())
    )
    return OpenDepots(
        ids=problem.depots.ids[rows],
        loads=per_period * problem.periods,
        capacities=problem.depots.capacity[rows],
        route_counts=counts,
        vehicles=problem.depots.vehicles[rows] if problem.has_fleets else None,
    )


def _first_few(faults: tuple[Fault, ...]) -> str:
    return "; ".join(fault.text for fault in faults[:_FAULTS_IN_AN_ERROR]) + (
        "; and more" if len(faults) > _FAULTS_IN_AN_ERROR else ""
    )


def _sum_by_route(values: Floats, starts: Ints) -> Floats:
    # reduceat adds pairwise, so that a long sum's rounding stays inside LOAD_TOLERANCE.
    sums = np.zeros(len(starts) - 1)
    filled = np.diff(starts) > 0
    sums[filled] = np.add.reduceat(values, starts[:-1][filled])
    return sums
