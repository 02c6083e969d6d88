"""The text and the bars beside the map."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from depotwise.figures import amount, listed
from depotwise.writers import facts, faults, trust
from depotwise.writers.colours import PALETTE
from depotwise.writers.loaded_solution import verdict
from depotwise.writers.placed import PlacedSolution, name_column
from depotwise.writers.report.cost_chart import cost_chart
from depotwise_solver.arrays import Ints
from depotwise_solver.figures import counted
from depotwise_solver.model.solution import Solution

_DEPOTS_LISTED, _FAULTS_LISTED, _NAMES_LISTED = 1000, 1000, 3
_GROUPS_LISTED, _UNSERVED_LISTED = 1000, 3


@dataclass(frozen=True, eq=False)
class Option:
    """A runner-up, and the rows of the sites in which it differs from the solution."""

    cost: float
    extra: str
    depot_count: int
    opens: Ints
    closes: Ints

    @property
    def title(self) -> str:
        return f"{amount(self.cost)} ({self.extra})"


def options_of(placed: PlacedSolution) -> list[Option]:
    chosen, options = placed.open_sites, []
    for option in placed.solution.runners_up:
        rows, extra = placed.site_rows(option.depots), facts.extra_cost(placed.solution, option)
        options.append(
            Option(option.cost, extra, len(rows), np.setdiff1d(rows, chosen), np.setdiff1d(chosen, rows))
        )
    return options


def panels(placed: PlacedSolution, by_depot: Ints, options: list[Option]) -> dict[str, Any]:
    """The values that page.html fills in."""
    solution = placed.solution
    totals = facts.totals(solution)
    counts, others = totals[:3], [*totals[3:], *facts.statistics(solution)]
    return {
        "title": solution.name or "Depots and routes",
        "headline": [("Cost", amount(solution.cost)), *((fact.label, str(fact)) for fact in counts)],
        "verdict": verdict(solution),
        "faults": _faults(placed),
        "fault_count": len(placed.faults),
        "costs": _costs(solution),
        "bound": trust.bound(solution),
        "depots": _depot_bars(placed, by_depot),
        "depot_count": len(solution.depots),
        "fleet": _fleet_bars(placed, by_depot) if solution.vehicles else [],
        "fleet_count": len(np.unique(placed.fleet.groups.of_day)),
        "types": facts.use_by_type(solution),
        "unserved": _unserved(placed),
        "unserved_count": len(solution.unserved),
        "options": [_option_row(placed, option) for option in options],
        "chart": cost_chart(solution.cost_history),
        "facts": [(fact.label, str(fact)) for fact in others],
        "skipped": list(map(str, solution.skipped_rows)),
        "terms": facts.terms(solution),
        "notes": solution.notes,
    }


def _faults(placed: PlacedSolution) -> list[tuple[int | None, str]]:
    if len(placed.faults) > _FAULTS_LISTED:
        return faults.abridged(placed)
    return [(number, fault.text) for number, fault in enumerate(placed.faults)]


def _costs(solution: Solution) -> list[dict[str, Any]]:
    return [
        {
            "label": part.label.capitalize(),
            "amount": part.number(solution.cost),
            "share": part.value / (solution.cost or 1),
        }
        for part in facts.cost_parts(solution.costs)
    ]


def _depot_bars(placed: PlacedSolution, by_depot: Ints) -> list[dict[str, Any]]:
    """A bar is full at the depot's capacity or, where it has none, at the largest load."""
    depots = placed.solution.depots
    shown, largest, bars = facts.fullest(depots, _DEPOTS_LISTED), depots.loads.max(initial=0), []
    faulty = set(faults.pins_of(placed).of(faults.On.DEPOT).rows.tolist())
    for index, title in zip(shown.tolist(), placed.site_titles(placed.open_sites[shown]), strict=True):
        depot = depots[index]
        limited = math.isfinite(depot.capacity)
        bars.append(
            {
                "index": index,
                "title": title,
                "is_faulty": index in faulty,
                "routes": counted(depot.route_count, "route"),
                "load": amount(depot.load) + (f" of {amount(depot.capacity)}" if limited else ""),
                "share": depot.load / ((depot.capacity if limited else largest) or 1),
                "colour": PALETTE[by_depot[index]],
            }
        )
    return bars


def group_titles(placed: PlacedSolution, groups: Ints) -> list[str]:
    table, (rows, homes, _) = placed.fleet.table, placed.fleet.groups
    sites = [*placed.site_titles(placed.open_sites), ""]
    places = (sites[home] or table.depot[row] for row, home in zip(rows[groups], homes[groups], strict=True))
    names = table.type[rows[groups]].tolist()
    return [f"{name} at {place}" if place else name for name, place in zip(names, places, strict=True)]


def _fleet_bars(placed: PlacedSolution, by_depot: Ints) -> list[dict[str, Any]]:
    """The largest groups in use. A bar is full at the row's count or, without one, at the largest group."""
    fleet, (rows, homes, _) = placed.fleet, placed.fleet.groups
    used, trips = fleet.by_group(np.ones(len(fleet))), fleet.by_group(fleet.by_day(np.ones(len(fleet.day))))
    shown, bars = np.argsort(-used, kind="stable")[: min(np.count_nonzero(used), _GROUPS_LISTED)], []
    for index, title in zip(shown.tolist(), group_titles(placed, shown), strict=True):
        count = fleet.table.count[rows[index]]
        is_shared = not fleet.table.depot[rows[index]] and len(placed.problem.depots) > 1
        limit = f" of {amount(count)}{' shared' if is_shared else ''}" if math.isfinite(count) else ""
        bars.append(
            {
                "index": index,
                "title": title,
                "routes": counted(trips[index], "trip"),
                "load": amount(used[index]) + limit,
                "share": used[index] / max(count if limit else used.max(), used[index]),
                "colour": PALETTE[by_depot[homes[index]]],
            }
        )
    return bars


def _unserved(placed: PlacedSolution) -> list[dict[str, Any]]:
    extras = placed.problem.customers.extras
    column = name_column(extras)
    return [
        {
            "index": stop,
            "title": (column and extras[column][placed.customers[stop]]) or each.customer,
            "reason": each.reason,
        }
        for stop, each in zip(
            placed.unserved.tolist(), placed.solution.unserved[:_UNSERVED_LISTED], strict=False
        )
    ]


def _option_row(placed: PlacedSolution, option: Option) -> dict[str, str]:
    def names(rows: Ints) -> str:
        return listed(placed.site_titles(rows[:_NAMES_LISTED]), len(rows), ", ")

    return {
        "cost": amount(option.cost),
        "extra": option.extra,
        "depots": counted(option.depot_count, "depot"),
        "opens": names(option.opens),
        "closes": names(option.closes),
    }
