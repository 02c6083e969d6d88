"""The checks that a job must pass before anything is stored or started for it."""

import os
from numbers import Integral
from typing import Any, TypedDict

from pydantic import ValidationError

from depotwise.formats import read_start
from depotwise_solver import ranges
from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution
from depotwise_solver.model.start import Start
from depotwise_solver.plans.planning import require_plannable
from depotwise_solver.plans.settings import Settings
from depotwise_solver.validation import validate

StartSource = Start | Solution | str | os.PathLike[str] | None

_RANGES = {"time_limit": ranges.TIME_LIMIT, "effort": ranges.EFFORT, "seed": ranges.SEED}


class Choices(TypedDict, total=False):
    """The fields of `Settings`, as keyword arguments."""

    time_limit: float | None
    effort: float | None
    seed: int
    method: str
    parameters: dict[str, Any]


def settings_from(base: Settings | None, choices: Choices) -> Settings:
    """Return `base`, or the defaults, with the choices laid over them."""
    if not isinstance(base, Settings | None):
        raise InputError(f"expected Settings, not {type(base).__name__}; give a time limit as time_limit=60")
    try:
        settings = Settings.model_validate({**(base.model_dump() if base else {}), **choices})
    except ValidationError as error:
        raise InputError(_explain(error)) from None
    # Not in `Settings` itself, which must go on reading every stored job.
    for name, allowed in _RANGES.items():
        allowed.require(getattr(settings, name))
    return settings


def start_for(problem: Problem, source: StartSource) -> Start | None:
    """Match the routes of a solution, or of a file, to the problem."""
    _require_problem(problem)
    if source is None or isinstance(source, Start):
        return source
    if isinstance(source, Solution):
        return Start.of(problem, source)
    if isinstance(source, Integral):
        raise InputError(f"a start is a Solution or a file; for a job's, give client.job({source}).result()")
    return read_start(source, problem)


def admit(problem: Problem, settings: Settings, start: Start | None = None) -> None:
    """Raise `InputError` or `InfeasibleError` for a job that should not be queued."""
    _require_problem(problem)
    validate(problem)
    require_plannable(problem, settings, start)


def _require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}; depotwise.read(path) gives one")


def _explain(error: ValidationError) -> str:
    fault = error.errors()[0]
    if not fault["loc"]:
        return fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        return f"there is no setting {fault['loc'][0]!r}; choose from {', '.join(Settings.model_fields)}"
    name = str(fault["loc"][0])
    allowed = f"; it takes {_RANGES[name]}" if name in _RANGES else ""
    cause = fault["msg"].removeprefix("Input ")
    return f"the {name.replace('_', ' ')} {cause}, not {ranges.shown(fault['input'])}{allowed}"
