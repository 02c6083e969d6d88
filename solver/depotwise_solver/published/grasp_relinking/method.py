"""The entry points of `grasp-relinking`."""

import numpy as np

from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.methods import accept
from depotwise_solver.plans.protocol import Plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.grasp_relinking.description import DESCRIPTION
from depotwise_solver.published.grasp_relinking.plan import GraspPlan


def make_plan(problem: Problem, settings: Settings) -> Plan:
    return GraspPlan(problem, settings, accept(DESCRIPTION, problem, settings))


def warm_up() -> None:
    """Try a problem whose customers cannot be packed, with time and without, which calls every kernel."""
    problem = Problem(
        customers=Customers(coordinates=np.arange(6.0).reshape(3, 2), demand=2),
        depots=Depots(coordinates=[[0, 0], [20, 0]], capacity=3),
        vehicle_capacity=5,
    )
    run_plan(make_plan(problem, Settings(effort=0.01)), problem)
    run_plan(make_plan(problem, Settings(time_limit=1)), problem, time_limit=0)
