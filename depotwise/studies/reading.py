"""Reads a study's file and each scenario's problem, and checks them all before anything is queued."""

import logging
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from depotwise.formats.files.text import FilePath, naming, read_text
from depotwise.formats.keywords import options_from
from depotwise.formats.problems import read_reporting
from depotwise.formats.report import Report, silence
from depotwise.studies.options import files_in, keywords_of, suggestion
from depotwise.studies.outline import Faults, outline_of, place_of
from depotwise_db.studies.submission import StudySubmission
from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.problem import Problem
from depotwise_solver.plans.planning import require_plannable
from depotwise_solver.plans.settings import Settings
from depotwise_solver.studies.matrices import sharing_matrices
from depotwise_solver.studies.scenario import Scenario
from depotwise_solver.studies.sites import with_statuses

_MOST_SUGGESTED = 10_000

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class StudyFile:
    """A study whose every scenario has been read."""

    submission: StudySubmission
    files: list[Path]
    """All that it was read from."""


def read_study(path: FilePath, settings: Settings) -> StudyFile:
    """Raise `InputError` for a mistake in any scenario. One that is provably infeasible keeps its reason."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a study's file, not {type(path).__name__}")
    with naming(path):
        try:
            document = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not TOML: {error}") from None
        study = study_from(document, Path(path).parent, Path(path).stem, settings)
    return replace(study, files=[Path(path), *study.files])


def study_from(document: Mapping[str, Any], folder: Path, name: str, settings: Settings) -> StudyFile:
    """The same, from what a file holds. Its paths start at `folder`, and `name` serves unless it has one."""
    outline, faults, said = outline_of(document), Faults(), set[str]()
    scenarios: list[Scenario] = []
    problems: dict[int, Problem] = {}
    files: list[Path] = []
    for position, scenario in enumerate(outline.scenarios):
        keywords, report = keywords_of(scenario.options, folder), Report()
        files += [keywords[option] for option in files_in(scenario.options)]
        with faults.at(place_of(scenario)), silence() as warnings:
            try:
                problems[position] = sharing_matrices(_read(keywords, report), problems.values())
                _require_plannable(scenario, problems[position], settings)
            except InfeasibleError as error:
                scenario = replace(scenario, refusal=str(error))
        scenarios.append(replace(scenario, notes=warnings))
        if news := [note for note in report.notes if note not in said]:
            _log.info('For "%s": %s', scenario.name, "\n".join(news))
        for warning in (warning for warning in warnings if warning not in said):
            _log.warning("warning: %s: %s", place_of(scenario), warning)
        said.update(report.notes, warnings)
    faults.raise_any()
    submission = StudySubmission(outline.name or name, scenarios, problems, settings, outline.within)
    return StudyFile(submission, files)


def _read(keywords: dict[str, Any], report: Report) -> Problem:
    path, statuses = keywords.pop("file"), keywords.pop("status", {})
    return read_reporting(path, options_from(keywords), report, partial(_with_statuses, statuses))


def _with_statuses(statuses: Mapping[str, str], problem: Problem) -> Problem:
    if not statuses:
        return problem
    sites, ids = list(statuses), problem.depots.ids
    rows = rows_of(sites, ids)
    if (rows < 0).any():
        unknown, known = sites[rows.argmin()], map(str, ids[:_MOST_SUGGESTED].tolist())
        raise InputError(f"key status: there is no site {unknown!r}; {suggestion(unknown, known)}")
    return with_statuses(problem, dict(zip(rows.tolist(), statuses.values(), strict=True)))


def _require_plannable(scenario: Scenario, problem: Problem, settings: Settings) -> None:
    """`depots_of` will fix some sites, which a method must be able to take."""
    require_plannable(
        problem if scenario.depots_of is None else with_statuses(problem, {0: "fixed"}), settings
    )
