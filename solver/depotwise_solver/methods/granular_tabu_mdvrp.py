"""ELTG, chapter 4 (Escobar). `granular.plan` has the outline, and `granular.tabu_mdvrp` the search."""

from depotwise_solver.methods import accept
from depotwise_solver.methods.descriptions.granular_tabu_mdvrp import DESCRIPTION
from depotwise_solver.methods.granular import warm_up
from depotwise_solver.methods.granular.plan import GranularPlan
from depotwise_solver.plan import Plan
from depotwise_solver.problem import Problem
from depotwise_solver.settings import Settings

__all__ = ["make_plan", "warm_up"]


def make_plan(problem: Problem, settings: Settings) -> Plan:
    return GranularPlan(problem, settings, DESCRIPTION.name, accept(DESCRIPTION, problem, settings))
