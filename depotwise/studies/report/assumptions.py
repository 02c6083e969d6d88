"""What went into a comparison, as rows of text."""

import json
from collections.abc import Sequence
from dataclasses import MISSING, fields
from importlib.metadata import version
from typing import Any

from depotwise.figures import amount
from depotwise.studies.comparison import Comparison, ScenarioResult
from depotwise.studies.report import words
from depotwise.writers import facts
from depotwise_solver.figures import counted, figure, moment
from depotwise_solver.model.problem import Problem

Rows = list[tuple[str, str]]


def assumptions(comparison: Comparison) -> tuple[Rows, list[Rows]]:
    """Return the rows that hold for all scenarios, and each scenario's others."""
    scenarios = comparison.scenarios
    given = [_options(comparison, scenario) for scenario in scenarios]
    found = list(map(_facts, scenarios))
    shared = _in_all(given) + _in_all([rows for rows in found if rows])
    return shared, [[row for row in (*a, *b) if row not in shared] for a, b in zip(given, found, strict=True)]


def explanations(comparison: Comparison) -> Rows:
    """How the figures came about."""
    study = comparison.study
    return [
        ("Noise", words.NOISE),
        *([("Shared routes", words.EXCHANGE)] if study and study.state == "succeeded" else []),
        *([("Unserved", words.UNSERVED)] if any(map(words.unserved_count, comparison.scenarios)) else []),
        ("Cost to serve", words.COST_TO_SERVE),
        ("Made by", f"Depotwise {version('depotwise')}"),
        *(
            [("Submitted", f"{study.submitted_at.astimezone():%Y-%m-%d %H:%M %Z}, as study {study.id}")]
            if study
            else []
        ),
    ]


def _in_all(lists: Sequence[Rows]) -> Rows:
    return [row for row in lists[0] if all(row in rows for rows in lists)] if lists else []


def _options(comparison: Comparison, scenario: ScenarioResult) -> Rows:
    definition = scenario.definition
    rows = [(name, _written(value)) for name, value in definition.options.items()]
    if definition.depots_of is not None:
        rows.append(("depots_of", comparison.scenarios[definition.depots_of].name))
    return [*rows, ("Search", words.search(scenario.settings))]


def _facts(scenario: ScenarioResult) -> Rows:
    problem, solution = scenario.problem, scenario.solution
    if problem is None or solution is None:
        return []
    given = scenario.definition.options
    sites = "a site at each" if problem.depots_at_customers else counted(len(problem.depots), "site")
    limits = {"at least": problem.min_depots, "at most": problem.max_depots}
    count = " and ".join(f"{side} {limit:,}" for side, limit in limits.items() if limit)
    span = "" if problem.periods == 1 else f" in {figure(problem.periods)} periods"
    rows = [
        ("Places", f"{counted(len(problem.customers), 'customer')}, {sites}"),
        ("Demand", f"{amount(round(words.ordered_by(scenario), 6))}{span}"),
        (
            "Vehicles",
            "" if "capacity" in given or problem.vehicles else f"capacity {amount(problem.vehicle_capacity)}",
        ),
        *_vehicle_types(problem),
        ("Depots", "" if given else count),
        ("Rates", facts.terms(solution)),
        *(("Warning", note) for note in scenario.definition.notes),
        *(("Note", note) for note in solution.notes),
    ]
    return [row for row in rows if row[1]]


def _vehicle_types(problem: Problem) -> Rows:
    """Each row of the table of vehicles, with the columns that differ from their default."""
    if (table := problem.vehicles) is None:
        return []
    columns = {field.name: (getattr(table, field.name), field.default) for field in fields(table)[1:]}
    columns |= {f"capacity_{name}": (each, MISSING) for name, each in columns.pop("capacities")[0].items()}

    def cell(name: str, value: Any) -> str:
        is_clock = problem.clock_times and name in ("opens", "closes")
        return f"{name} {value if isinstance(value, str) else moment(value, is_clock)}"

    def cells(row: int) -> str:
        values = ((name, column.item(row), default) for name, (column, default) in columns.items())
        # NaN, the default of a cost per km, equals nothing.
        return ", ".join(cell(name, value) for name, value, default in values if default != value == value)

    return [(f"Vehicle type {name}", cells(row)) for row, name in enumerate(table.type.tolist())]


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {inner}" for key, inner in value.items())
    if isinstance(value, list):
        return ", ".join(map(_written, value))
    return value if isinstance(value, str) else json.dumps(value)
