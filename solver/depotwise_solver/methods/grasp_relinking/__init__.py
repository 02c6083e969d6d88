"""GRASP with a learning process and path relinking. `plan` has the outline."""

import numpy as np

from depotwise_solver.in_process import run_plan
from depotwise_solver.methods import accept
from depotwise_solver.methods.descriptions.grasp_relinking import DESCRIPTION
from depotwise_solver.methods.grasp_relinking.plan import GraspPlan
from depotwise_solver.plan import Plan
from depotwise_solver.problem import Customers, Depots, Problem
from depotwise_solver.settings import Settings


def make_plan(problem: Problem, settings: Settings) -> Plan:
    return GraspPlan(problem, settings, accept(DESCRIPTION, problem, settings))


def warm_up() -> None:
    """Try a problem whose customers cannot be packed, which takes every kernel."""
    problem = Problem(
        customers=Customers(coordinates=np.arange(6.0).reshape(3, 2), demand=2),
        depots=Depots(coordinates=[[0, 0], [20, 0]], capacity=3),
        vehicle_capacity=5,
    )
    run_plan(make_plan(problem, Settings(effort=0.01)), problem)
