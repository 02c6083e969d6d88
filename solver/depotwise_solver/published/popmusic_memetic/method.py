"""The entry points of `popmusic-memetic`."""

import numpy as np

from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.methods import accept
from depotwise_solver.plans.protocol import Plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.popmusic_memetic.description import DESCRIPTION
from depotwise_solver.published.popmusic_memetic.plan import MemeticPlan


def make_plan(problem: Problem, settings: Settings) -> Plan:
    return MemeticPlan(problem, settings, accept(DESCRIPTION, problem, settings))


def warm_up() -> None:
    """Solve a problem whose clusters are overloaded and need a repair, which calls every kernel."""
    problem = Problem(
        customers=Customers(coordinates=np.arange(8.0).reshape(4, 2), demand=[3, 1, 4, 4], closes=100),
        depots=Depots(coordinates=[[0, 0]], already_open=True, vehicles=3),
        vehicle_capacity=4.0,
    )
    parameters = {"clusters": 2, "offspring_mutation": 1, "vns_iterations": 1}
    run_plan(make_plan(problem, Settings(effort=0.01, parameters=parameters)), problem)
