"""`auto`, the default method: a race of location options, POPMUSIC on two levels, or one after the other."""

import math

import numpy as np

from depotwise_solver import lower_bound
from depotwise_solver.in_process import run_plan
from depotwise_solver.methods import accept
from depotwise_solver.methods.auto.plan import AutoPlan
from depotwise_solver.methods.descriptions.auto import DESCRIPTION
from depotwise_solver.problem import Customers, Depots, Problem
from depotwise_solver.settings import Settings
from depotwise_solver.start import Start


def make_plan(problem: Problem, settings: Settings) -> AutoPlan:
    accept(DESCRIPTION, problem, settings)
    return AutoPlan(problem, settings)


def make_plan_from(problem: Problem, settings: Settings, start: Start) -> AutoPlan:
    accept(DESCRIPTION, problem, settings)
    return AutoPlan(problem, settings, start)


def warm_up() -> None:
    """Solve a toy problem without and with times. Its race calls every kernel but the lower bound's."""
    customers = Customers(coordinates=np.arange(8.0).reshape(4, 2), demand=1)
    depots = Depots(coordinates=np.eye(2), opening_cost=1, capacity=3)
    for max_duration in (math.inf, 100):
        problem = Problem(customers=customers, depots=depots, vehicle_capacity=2, max_duration=max_duration)
        run_plan(AutoPlan(problem, Settings(effort=1e-3)), problem)
    lower_bound.warm_up()
