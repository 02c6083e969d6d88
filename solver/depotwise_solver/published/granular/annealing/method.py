"""GSA, chapter 3 (Escobar). `granular.plan` has the outline, and `granular.annealing` the search."""

from depotwise_solver.model.problem import Problem
from depotwise_solver.plans.methods import accept
from depotwise_solver.plans.protocol import Plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.granular.annealing.description import DESCRIPTION
from depotwise_solver.published.granular.plan import GranularPlan
from depotwise_solver.published.granular.warm_up import warm_up

__all__ = ["make_plan", "warm_up"]


def make_plan(problem: Problem, settings: Settings) -> Plan:
    return GranularPlan(problem, settings, DESCRIPTION.name, accept(DESCRIPTION, problem, settings))
