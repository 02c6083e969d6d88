"""Makes a job's plan, with or without routes to start from."""

from depotwise_solver.errors import InputError
from depotwise_solver.methods import load_method
from depotwise_solver.plan import Plan
from depotwise_solver.problem import Problem
from depotwise_solver.settings import Settings
from depotwise_solver.start import Start


def make_plan(problem: Problem, settings: Settings, start: Start | None = None) -> Plan:
    """Return the plan, or raise `InputError`. A method that takes a start provides `make_plan_from`."""
    method = load_method(settings.method)
    if start is None:
        return method.make_plan(problem, settings)
    if not hasattr(method, "make_plan_from"):
        raise InputError(f"{settings.method} cannot start from given routes; use the method auto")
    start.require_fit(problem)
    plan: Plan = method.make_plan_from(problem, settings, start)
    return plan
