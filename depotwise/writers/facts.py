"""The figures that sum a solution up: on the terminal, in the summary table and in the report."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from depotwise.figures import amount
from depotwise.writers.fleet import Fleet
from depotwise.writers.loaded_solution import faults_of
from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.figures import figure
from depotwise_solver.model.ids import numbered
from depotwise_solver.model.problem import Metric
from depotwise_solver.model.solution import LocationOption, OpenDepots, Solution

_MEASURES = {
    Metric.GREAT_CIRCLE: "great-circle distances",
    Metric.GRS80_CHORD: "straight lines through the GRS80 ellipsoid",
    Metric.ROADS: "on roads, © OpenStreetMap contributors",
    Metric.MATRIX: "the matrix's distances",
}
_TERM_LABELS = {
    "opening": "opening depots",
    "closing": "closing depots",
    "routes": "cost per route",
    "vehicles": "vehicles' fixed cost",
    "time": "vehicles' time",
    "unserved": "unserved customers",
}


class Fact(NamedTuple):
    label: str
    value: float
    unit: str = ""

    def number(self, part_of: float = 0) -> str:
        return f"{self.value:.1f}" if self.unit == "%" else amount(self.value, part_of)

    def __str__(self) -> str:
        return f"{self.number()}{'' if self.unit == '%' else ' '}{self.unit}".rstrip()


def shown_terms(costs: Mapping[str, float]) -> list[str]:
    """The terms that people are shown: opening and travel, and the others where they cost anything."""
    return [term for term, cost in costs.items() if cost or term in ("opening", "travel")]


def cost_parts(costs: Mapping[str, float]) -> list[Fact]:
    return [Fact(_TERM_LABELS.get(term, term), costs[term]) for term in shown_terms(costs)]


def totals(solution: Solution) -> list[Fact]:
    fleet, routes = Fleet(solution), solution.routes
    facts = [
        Fact("Depots", len(solution.depots)),
        Fact("Routes", len(solution.routes)),
        Fact("Customers", customers_served(solution)),
        *([Fact("Unserved", customers_unserved(solution))] if solution.unserved else []),
        *([Fact("Vehicles", len(fleet))] if solution.vehicles else []),
        *([Fact("Skipped rows", len(solution.skipped_rows))] if solution.skipped_rows else []),
        *loads(solution),
    ]
    if solution.distance_unit or solution.vehicles or solution.cost_per_distance != 1:
        facts.append(Fact("Distance", solution.distance, solution.distance_unit))
    if (times := routes.timetable) is not None:
        facts.append(Fact("Longest duration", float(fleet.durations.max(initial=0)), time_unit(solution)))
        facts.append(Fact("Waiting", float(times.waits.sum()), time_unit(solution)))
    if solution.start_cost is not None:
        facts.append(Fact("Cost at the start", solution.start_cost))
    if solution.lower_bound is not None:
        facts.append(Fact("Lower bound", solution.lower_bound))
    return facts


def loads(solution: Solution) -> list[Fact]:
    facts = [Fact("Load factor", 100 * solution.load_factor, "%")]
    for name, (carried, capacities) in Fleet(solution).loads.items():
        if name:
            facts.append(
                Fact(f"Load factor, {name}", float(100 * carried.sum() / (capacities.sum() or 1)), "%")
            )
    if (pickups := solution.routes.pickups) is not None:
        facts.append(Fact("Pickups", float(pickups.sum())))
    return facts


class TypeUse(NamedTuple):
    name: str
    vehicles: int
    available: float
    trips: int
    stops: int
    distance: float
    cost: float

    @property
    def in_use(self) -> str:
        return f"{self.vehicles:,}" + (f" of {self.available:,.0f}" if math.isfinite(self.available) else "")


def use_by_type(solution: Solution) -> list[TypeUse]:
    """In the table's order, over all depots; nothing without a table."""
    if solution.vehicles is None:
        return []
    fleet, routes = Fleet(solution), solution.routes
    of_row, names = numbered(fleet.table.type)
    of_route = of_row[fleet.rows]
    totals = (
        np.bincount(of_route[fleet.firsts], None, len(names)),
        np.bincount(of_row, fleet.table.count),
        np.bincount(of_route, None, len(names)),
        np.bincount(of_route, np.diff(routes.starts), len(names)).astype(np.int64),
        np.bincount(of_route, routes.lengths, len(names)),
        np.bincount(of_route[fleet.firsts], fleet.costs, len(names)),
    )
    return list(map(TypeUse, names, *(column.tolist() for column in totals)))


def customers_unserved(solution: Solution) -> int:
    """A customer with a split demand counts once, and also as served if any part is."""
    return len(np.unique(solution.unserved.customers)) if solution.unserved else 0


def customers_served(solution: Solution) -> int:
    visits = solution.routes.customers
    return len(np.unique(visits) if faults_of(solution) or solution.split else visits)


def unserved_lines(solution: Solution, most: int) -> list[str]:
    return [f"Unserved: customer {each.customer}. {each.reason}" for each in solution.unserved[:most]]


def statistics(solution: Solution) -> list[Fact]:
    return [Fact(row.name, row.value) for row in solution.statistics]


def time_unit(solution: Solution) -> str:
    return "min" if solution.clock_times else ""


def terms(solution: Solution) -> str:
    """How travel was measured and priced, in words; nothing for a problem without units."""
    if (
        not solution.distance_unit
        and solution.cost_per_distance == solution.detour_factor == solution.periods == 1
    ):
        return ""
    travel = _MEASURES.get(solution.metric, "straight lines")
    if solution.detour_factor != 1:
        travel += f" x {figure(solution.detour_factor)}"
    if solution.speed is not None and solution.routes.timetable is not None:
        per_time = "/h" if solution.clock_times else " per unit of time"
        travel += f", at {figure(solution.speed)} {solution.distance_unit or 'units'}{per_time}"
    costs = f"{figure(solution.cost_per_distance)} per {solution.distance_unit or 'unit of distance'}"
    if solution.vehicles and not np.isnan(solution.vehicles.cost_per_km).all():
        costs = "by type of vehicle"
    if solution.route_cost:
        costs += f", {figure(solution.route_cost / len(solution.routes) / solution.periods)} per route"
    periods = "" if solution.periods == 1 else f" The routes are driven {figure(solution.periods)} times."
    return f"Travel: {travel}. Costs: {costs}.{periods}"


def extra_cost(solution: Solution, option: LocationOption) -> str:
    extra = f"{option.cost / solution.cost - 1:+.2%}" if solution.cost else "-"
    return f"{extra}, estimated" if option.is_estimate else extra


def use_of(depots: OpenDepots) -> Floats:
    """The share of its capacity that each depot uses; 0 where it has no limit."""
    return np.divide(depots.loads, depots.capacities, out=np.zeros(len(depots)), where=depots.capacities > 0)


def fullest(depots: OpenDepots, count: int) -> Ints:
    return np.lexsort((-depots.loads, -use_of(depots)))[:count]
