"""The entry points of `alvim-taillard`."""

import numpy as np

from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.methods import accept
from depotwise_solver.plans.protocol import Plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.alvim_taillard.description import DESCRIPTION
from depotwise_solver.published.alvim_taillard.plan import WorldPlan


def make_plan(problem: Problem, settings: Settings) -> Plan:
    return WorldPlan(problem, settings, accept(DESCRIPTION, problem, settings))


def warm_up() -> None:
    """Solve a problem whose clusters are overloaded, which calls every kernel."""
    customers = Customers(coordinates=np.arange(32.0).reshape(16, 2), demand=1)
    problem = Problem(customers=customers, depots=Depots.at(customers, 50), vehicle_capacity=3)
    run_plan(make_plan(problem, Settings(parameters={"target_load": 16})), problem)
