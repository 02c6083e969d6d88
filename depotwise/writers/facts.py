"""The figures that sum a solution up: on the terminal, in the summary table and in the report."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from depotwise.figures import amount
from depotwise.writers.loaded_solution import faults_of
from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.figures import figure
from depotwise_solver.model.problem import Metric
from depotwise_solver.model.solution import LocationOption, OpenDepots, Solution

_MEASURES = {
    Metric.GREAT_CIRCLE: "great-circle distances",
    Metric.GRS80_CHORD: "straight lines through the GRS80 ellipsoid",
    Metric.MATRIX: "the matrix's distances",
}
_TERM_LABELS = {"opening": "opening depots", "closing": "closing depots", "routes": "cost per route"}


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
    facts = [
        Fact("Depots", len(solution.depots)),
        Fact("Routes", len(solution.routes)),
        Fact("Customers", customers_served(solution)),
        *([Fact("Skipped rows", len(solution.skipped_rows))] if solution.skipped_rows else []),
        Fact("Load factor", 100 * solution.load_factor, "%"),
    ]
    if solution.distance_unit or solution.cost_per_distance != 1:
        facts.append(Fact("Distance", solution.distance, solution.distance_unit))
    if (times := solution.routes.timetable) is not None:
        facts.append(Fact("Longest duration", float(times.durations.max()), time_unit(solution)))
        facts.append(Fact("Waiting", float(times.waits.sum()), time_unit(solution)))
    if solution.start_cost is not None:
        facts.append(Fact("Cost at the start", solution.start_cost))
    if solution.lower_bound is not None:
        facts.append(Fact("Lower bound", solution.lower_bound))
    return facts


def customers_served(solution: Solution) -> int:
    visits = solution.routes.customers
    return len(np.unique(visits) if faults_of(solution) or solution.split else visits)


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
