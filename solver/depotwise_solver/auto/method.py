"""`auto`, the default method: a race of location options, POPMUSIC on two levels, or one after the other."""

from collections.abc import Callable
from functools import partial

import numpy as np

from depotwise_solver.auto.description import DESCRIPTION
from depotwise_solver.auto.location.model import LocationModel
from depotwise_solver.auto.mending import MendingPlan
from depotwise_solver.auto.plan import AutoPlan
from depotwise_solver.auto.stage import PreparedProblem
from depotwise_solver.bounds import forest as lower_bound
from depotwise_solver.construction import fewer_routes
from depotwise_solver.model.problem import Customers, Depots, Metric, Problem
from depotwise_solver.model.start import Start
from depotwise_solver.plans.in_process import LocalContext, run_plan
from depotwise_solver.plans.methods import accept
from depotwise_solver.plans.settings import Settings


def make_plan(problem: Problem, settings: Settings) -> AutoPlan:
    accept(DESCRIPTION, problem, settings)
    return MendingPlan(problem, settings)


def make_plan_from(problem: Problem, settings: Settings, start: Start) -> AutoPlan:
    accept(DESCRIPTION, problem, settings)
    return MendingPlan(problem, settings, start)


def warm_up(*parts: str) -> None:
    """Compile these parts of the kernels, or all of them."""
    for part in parts or _WARM_UPS:
        _WARM_UPS[part]()


def _solve_toy(service_time: float, min_depots: int | None = None) -> None:
    """Its metric is rounded, so it takes no bound. Without `min_depots` it takes no location model either."""
    customers = Customers(coordinates=np.arange(8.0).reshape(4, 2), demand=1, service_time=service_time)
    problem = Problem(
        customers=customers,
        depots=Depots.at(customers, 1),
        vehicle_capacity=2,
        metric=Metric.NEAREST_INTEGER,
        min_depots=min_depots,
    )
    run_plan(AutoPlan(problem, Settings(effort=1e-3)), problem)
    fewer_routes.warm_up()


def _choose_toy_sites() -> None:
    customers = Customers(coordinates=np.arange(8.0).reshape(4, 2), demand=1)
    depots = Depots(coordinates=np.eye(2), opening_cost=1, capacity=3)
    problem = Problem(customers=customers, depots=depots, vehicle_capacity=2)
    LocationModel(PreparedProblem(problem).region, weight=1.0).best_options(1, 1, LocalContext(problem))


_WARM_UPS: dict[str, Callable[[], None]] = {
    "untimed": partial(_solve_toy, service_time=0),
    "timed": partial(_solve_toy, service_time=1),
    "untimed-rules": partial(_solve_toy, service_time=0, min_depots=2),
    "timed-rules": partial(_solve_toy, service_time=1, min_depots=2),
    "sites": _choose_toy_sites,
    "bound": lower_bound.warm_up,
}
