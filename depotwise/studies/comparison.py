"""Scenarios side by side: what each costs and saves, and which differences are within the search's noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path

from depotwise.formats.files.atomic import replacing, require_writable
from depotwise.formats.files.text import FilePath, naming
from depotwise_db import StudyStatus
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution
from depotwise_solver.plans.settings import Settings
from depotwise_solver.studies.exchange import left_out
from depotwise_solver.studies.scenario import Scenario

# Each is a module of depotwise.studies.report, with `write(comparison, file)`.
_WRITERS = {".html": "page", ".xlsx": "workbook", ".json": "json_file"}


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    """What became of a scenario, or of a job that stands for one."""

    definition: Scenario
    job: int | None
    state: str
    reason: str | None
    """Why it is infeasible, or has failed."""
    settings: Settings
    solution: Solution | None = None
    problem: Problem | None = None
    """There is one only beside a solution."""

    @property
    def name(self) -> str:
        return self.definition.name

    @property
    def cost(self) -> float | None:
        return self.solution.cost if self.solution else None

    @property
    def left_out(self) -> int:
        """The customers that it leaves unserved at no cost. Only equal counts make costs comparable."""
        return left_out(self.problem, self.solution) if self.problem and self.solution else 0

    def __repr__(self) -> str:
        cost = f", cost {self.cost:,.2f}" if self.solution else ""
        return f"<ScenarioResult {self.name!r}: {self.state}{cost}>"


@dataclass(frozen=True, eq=False)
class Comparison:
    """The first scenario is the baseline. `comparison["Today"]` finds one by its name."""

    name: str
    scenarios: Sequence[ScenarioResult]
    within: Sequence[float] = ()
    """The distances at which to give the share of demand. Without any, the report chooses round ones."""
    study: StudyStatus | None = None

    def __getitem__(self, name: str) -> ScenarioResult:
        return self._by_name[name]

    def __repr__(self) -> str:
        return f"<Comparison {self.name!r}: {', '.join(self._by_name)}>"

    def saving(self, name: str, against: str | None = None) -> float | None:
        """How much less a scenario costs than the baseline, or than another. None unless both are solved."""
        own, other = self._pair(name, against)
        return other.cost - own.cost if own and other else None

    def within_noise(self, name: str, against: str | None = None) -> bool | None:
        """Whether that saving, or extra cost, is so small that the search alone may have caused it.

        The bar is the larger `noise` of the two solutions. This is None where neither has one, and False
        where one leaves more customers out.
        """
        own, other = self._pair(name, against)
        if own and other and self[name].left_out != self._other(against).left_out:
            return False
        noises = [each.noise for each in (own, other) if each and each.noise is not None]
        return abs(other.cost - own.cost) <= max(noises) if own and other and noises else None

    def write(self, path: FilePath) -> None:
        """Write the report, in the form that the extension names. A failure leaves `path` as it was."""
        check_report_path(path)
        writer = import_module(f"depotwise.studies.report.{_WRITERS[Path(path).suffix.lower()]}")
        with replacing(path) as file, naming(path):
            writer.write(self, file)

    def _pair(self, name: str, against: str | None) -> tuple[Solution | None, Solution | None]:
        return self[name].solution, self._other(against).solution

    def _other(self, against: str | None) -> ScenarioResult:
        return self.scenarios[0] if against is None else self[against]

    @cached_property
    def _by_name(self) -> dict[str, ScenarioResult]:
        return {scenario.name: scenario for scenario in self.scenarios}


def check_report_path(path: FilePath) -> None:
    """Raise the `InputError` that `Comparison.write` would, without touching `path`."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the report of a study is written as .html, .xlsx or .json")
    require_writable(path)
