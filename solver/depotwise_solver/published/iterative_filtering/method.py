"""The entry points of `iterative-filtering`."""

import numpy as np

from depotwise_solver.model.problem import Customers, Depots, Problem
from depotwise_solver.plans.in_process import run_plan
from depotwise_solver.plans.methods import accept
from depotwise_solver.plans.protocol import Plan
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.iterative_filtering.description import DESCRIPTION
from depotwise_solver.published.iterative_filtering.plan import FilteringPlan


def make_plan(problem: Problem, settings: Settings) -> Plan:
    return FilteringPlan(problem, settings, accept(DESCRIPTION, problem, settings))


def warm_up() -> None:
    """Solve a problem whose nearest depot overflows, which calls every kernel."""
    problem = Problem(
        customers=Customers(coordinates=np.arange(8.0).reshape(4, 2), demand=np.ones(4)),
        depots=Depots(coordinates=np.array([[0.0, 0.0], [20.0, 0.0]]), capacity=np.full(2, 2.0)),
        vehicle_capacity=2.0,
    )
    run_plan(make_plan(problem, Settings(effort=0.001)), problem)
