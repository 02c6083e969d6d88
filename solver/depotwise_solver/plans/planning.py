"""Makes a job's plan, with or without routes to start from."""

from typing import Any

from depotwise_solver.errors import InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.start import Start
from depotwise_solver.plans.methods import accept, describe_method, load_method
from depotwise_solver.plans.protocol import Plan
from depotwise_solver.plans.settings import Settings


def require_plannable(problem: Problem, settings: Settings, start: Start | None = None) -> None:
    """Raise the `InputError` that `make_plan` would, without the time that it takes to import a method."""
    description = describe_method(settings.method)
    if start is not None:
        if not description.takes_start:
            raise InputError(f"{settings.method} cannot start from given routes; use the method auto")
        start.require_fit(problem)
    accept(description, problem, settings)


def make_plan(problem: Problem, settings: Settings, start: Start | None = None) -> Plan:
    """Return the plan, or raise `InputError`."""
    method: Any = load_method(settings.method)
    if start is None:
        return method.make_plan(problem, settings)
    require_plannable(problem, settings, start)
    return method.make_plan_from(problem, settings, start)
