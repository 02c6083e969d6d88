"""What the commands say about a solution."""

import numpy as np

from depotwise.cli.output.tables import table
from depotwise.figures import amount, duration, listed_ids
from depotwise.writers import facts, trust
from depotwise.writers.fleet import Fleet
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.solution import Solution

_DEPOTS_SHOWN = 15
_OPTIONS_SHOWN = 5
_SKIPPED_SHOWN = 20
_TYPES_SHOWN = 15
_UNSERVED_SHOWN = 10


def summarise(solution: Solution, seconds: float | None = None) -> str:
    parts = [_totals(solution, seconds), facts.terms(solution)]
    depots = solution.depots
    has_limits = np.isfinite(depots.capacities).any() or depots.vehicles is not None
    if depots and (solution.runners_up or has_limits):
        parts.append(_depot_loads(solution))
    parts += [_fleet(solution), _unserved(solution)]
    if solution.runners_up:
        parts.append(_runners_up(solution))
    parts.append(trust.bound(solution))
    if solution.statistics:
        parts.append(table([(fact.label, fact.number()) for fact in facts.statistics(solution)], "<>"))
    parts.append(_skipped(solution))
    parts.append("\n".join(f"Note: {note}" for note in solution.notes))
    return "\n\n".join(filter(None, parts))


def _totals(solution: Solution, seconds: float | None) -> str:
    rows = [
        ("Cost", amount(solution.cost)),
        *((f"  {part.label}", part.number(solution.cost)) for part in facts.cost_parts(solution.costs)),
        *((fact.label, str(fact)) for fact in facts.totals(solution)),
        *([] if seconds is None else [("Time", duration(seconds))]),
    ]
    return table(rows, "<>")


def _skipped(solution: Solution) -> str:
    lines = [f"Skipped: {row}" for row in solution.skipped_rows[:_SKIPPED_SHOWN]]
    if more := len(solution.skipped_rows) - len(lines):
        lines.append(f"... and {more:,} more, which -o plan.skipped.csv lists")
    return "\n".join(lines)


def _fleet(solution: Solution) -> str:
    if not (types := facts.use_by_type(solution)):
        return ""
    shown = (
        types if len(types) <= _TYPES_SHOWN else sorted(types, key=lambda use: -use.vehicles)[:_TYPES_SHOWN]
    )
    rows: list[tuple[str, ...]] = [("Type", "Vehicles", "Trips", "Stops", "Distance", "Cost")]
    rows += [
        (use.name, use.in_use, *map(amount, (use.trips, use.stops, use.distance, use.cost))) for use in shown
    ]
    more = len(types) - len(shown)
    return table(rows, "<>>>>>") + (f"\n... and {more:,} more, which -o plan.fleet.csv lists" if more else "")


def _unserved(solution: Solution) -> str:
    lines = facts.unserved_lines(solution, _UNSERVED_SHOWN)
    if more := len(solution.unserved) - len(lines):
        lines.append(f"... and {more:,} more, which -o plan.unserved.csv lists")
    return "\n".join(lines)


def _depot_loads(solution: Solution) -> str:
    depots, fleet = solution.depots, Fleet(solution)
    # With reloads, a depot's limit is on its vehicles and not on its routes.
    sent = np.bincount(rows_of(solution.routes.depots[fleet.firsts], depots.ids), minlength=len(depots))
    use, fullest = facts.use_of(depots), np.sort(facts.fullest(depots, _DEPOTS_SHOWN))
    rows = [("Depot", "Vehicles" if solution.vehicles else "Routes", "Load", "Capacity", "Used")]
    for row in fullest.tolist():
        depot = depots[row]
        used = f"{use[row]:.1%}" if np.isfinite(depot.capacity) else "-"
        routes = f"{sent[row]:,}" + (f" of {depot.vehicles:,.0f}" if np.isfinite(depot.vehicles) else "")
        rows.append((str(depot.id), routes, amount(depot.load), amount(depot.capacity), used))
    left_out = len(depots) - len(fullest)
    return table(rows, "<>>>>") + (f"\n... and {left_out:,} more, none fuller than these" if left_out else "")


def _runners_up(solution: Solution) -> str:
    rows = [("Runner-up cost", "Extra", "Depots", "Opens", "Closes")]
    for option in solution.runners_up[:_OPTIONS_SHOWN]:
        opens, closes = trust.changes(solution, option)
        rows.append(
            (
                amount(option.cost),
                facts.extra_cost(solution, option),
                f"{len(option.depots):,}",
                listed_ids(opens) or "-",
                listed_ids(closes) or "-",
            )
        )
    left_out = len(solution.runners_up[_OPTIONS_SHOWN:])
    return table(rows, ">>><<") + (
        f"\n... and {left_out:,} more, which -o plan.html lists" if left_out else ""
    )
