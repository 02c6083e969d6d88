"""Turns a saved solution back into a `Solution`."""

import logging
import os
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Unpack

import numpy as np
from pydantic import BaseModel, ConfigDict

from depotwise.formats.files.json_text import JsonId, JsonNumber, conform, is_json, parse_json
from depotwise.formats.files.text import FilePath, naming, read_text
from depotwise.formats.keywords import TableKeywords
from depotwise.formats.solutions.stated_routes import read_solution
from depotwise.formats.solutions.stated_solution import StatedSolution
from depotwise.writers.loaded_solution import LoadedSolution
from depotwise_solver.arrays import Ids
from depotwise_solver.check import CheckResult, as_solution, evaluate
from depotwise_solver.check.faults import Fault
from depotwise_solver.errors import DepotwiseError, InputError
from depotwise_solver.figures import figure
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.outcome import Outcome, Statistic
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import LocationOption, Solution

_SAME_OPTIONS = "give the problem options with which it was solved"

_log = logging.getLogger(__name__)


class _Option(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    depots: list[JsonId]
    cost: JsonNumber
    is_estimate: bool = False


class _Record(BaseModel):
    """What a JSON solution tells of its search, which its routes alone cannot."""

    model_config = ConfigDict(allow_inf_nan=False)

    lower_bound: JsonNumber | None = None
    start_cost: JsonNumber | None = None
    noise: JsonNumber | None = None
    notes: tuple[str, ...] = ()
    statistics: dict[str, JsonNumber] = {}
    cost_history: list[tuple[JsonNumber, JsonNumber]] = []
    runners_up: list[_Option] = []


def load_solution(
    path: FilePath, problem: Problem, *, allow_faults: bool = False, **keywords: Unpack[TableKeywords]
) -> Solution:
    """Read a solution file or a table of stops. Its routes are checked and costed afresh.

    Routes that break a rule raise, unless `allow_faults` is set. `write_solution` then marks their `faults`.
    """
    stated = read_solution(path, problem, **keywords)
    found = evaluate(problem, stated.routes, stated.route_names)
    if found.faults and not (allow_faults and len(stated.routes.customers)):
        raise invalid_solution(path, found.faults, was_solved=stated.cost is not None)
    solution = as_solution(problem, Outcome(stated.routes, found.cost), found)
    if allow_faults:
        solution = _with_faults(solution, problem, stated, found)
    if stated.cost is None:
        return solution
    if not stated.agrees_with(found.cost, problem.metric):
        note = f"states a cost of {figure(stated.cost)}, but here its routes cost {figure(found.cost)}"
        _log.warning("warning: %s %s; for its own figures, %s", os.fspath(path), note, _SAME_OPTIONS)
        return replace(solution, notes=(f"The saved solution {note}.",))
    if found.faults:
        return solution
    with naming(path):
        text = read_text(path)
        return (
            _with_record(solution, conform(parse_json(text), _Record), problem) if is_json(text) else solution
        )


def invalid_solution(path: FilePath, faults: Iterable[Fault], was_solved: bool = False) -> DepotwiseError:
    heading = f"{os.fspath(path)} is not a valid solution{f' ({_SAME_OPTIONS})' if was_solved else ''}:"
    return DepotwiseError("\n  ".join([heading, *(fault.text for fault in faults)]))


def _with_faults(
    solution: Solution, problem: Problem, stated: StatedSolution, found: CheckResult
) -> LoadedSolution:
    names = stated.route_names or ()
    only_counted = all(name == str(number) for number, name in enumerate(names, 1))
    return LoadedSolution(
        **{field.name: getattr(solution, field.name) for field in fields(solution)},
        faults=found.faults
        and evaluate(problem, stated.routes, stated.route_names, faults_of_a_kind=None).faults,
        abridged_faults=found.faults,
        route_names=() if only_counted else tuple(names),
    )


def _with_record(solution: Solution, record: _Record, problem: Problem) -> Solution:
    return replace(
        solution,
        lower_bound=record.lower_bound,
        start_cost=record.start_cost,
        noise=record.noise,
        notes=record.notes,
        statistics=tuple(Statistic(name, value) for name, value in record.statistics.items()),
        cost_history=np.array(record.cost_history) if record.cost_history else None,
        runners_up=tuple(_option(option, problem.depots.ids) for option in record.runners_up),
    )


def _option(option: _Option, site_ids: Ids) -> LocationOption:
    rows = rows_of(option.depots, site_ids)
    if (rows < 0).any():
        raise InputError(
            f"the problem has no depot {option.depots[rows.argmin()]!r}, which a runner-up opens"
        )
    return LocationOption(depots=site_ids[rows], cost=option.cost, is_estimate=option.is_estimate)
