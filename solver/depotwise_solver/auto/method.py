"""`auto`, the default method: a race of location options, POPMUSIC on two levels, or one after the other."""

from collections.abc import Callable
from functools import partial

import numpy as np

from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.description import DESCRIPTION
from depotwise_solver.auto.location.facility.best_first import BestFirstSearch
from depotwise_solver.auto.location.facility.model import Calibration
from depotwise_solver.auto.location.facility.ruled_chooser import chooser_for
from depotwise_solver.auto.location.survey import survey
from depotwise_solver.auto.mending import MendingPlan
from depotwise_solver.auto.plan import AutoPlan
from depotwise_solver.auto.stage import PreparedProblem
from depotwise_solver.bounds import forest as lower_bound
from depotwise_solver.construction import fewer_routes
from depotwise_solver.construction.auction import auction
from depotwise_solver.model.problem import Customers, Depots, Problem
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


def _solve_toy(service_time: float, handling_cost: float = 0, pickup: float = 0) -> None:
    """Its depot is open already, so it takes no location model and no bound."""
    customers = Customers(
        coordinates=np.arange(8.0).reshape(4, 2), demand=1, service_time=service_time, pickup=pickup
    )
    problem = Problem(
        customers=customers,
        depots=Depots(coordinates=[(0, 1)], already_open=True, handling_cost=handling_cost),
        vehicle_capacity=2,
    )
    run_plan(AutoPlan(problem, Settings(effort=1e-3)), problem)
    fewer_routes.warm_up()


def _solve_toy_model(min_depots: int | None = None) -> None:
    customers = Customers(coordinates=np.arange(8.0).reshape(4, 2), demand=1)
    problem = Problem(
        customers=customers, depots=Depots.at(customers, 1), vehicle_capacity=2, min_depots=min_depots
    )
    chooser, context = (
        chooser_for(survey(PreparedProblem(problem).region, 0).model, Calibration(), (0,)),
        LocalContext(problem),
    )
    chooser.neighbours(
        chooser.choose(np.empty(0, np.int64), Budget(iterations=1).meter(context)), 1, lambda: True
    )


def _choose_toy_sites() -> None:
    customers = Customers(coordinates=np.arange(8.0).reshape(4, 2), demand=1)
    depots = Depots(coordinates=np.eye(2), opening_cost=1, capacity=3)
    problem = Problem(customers=customers, depots=depots, vehicle_capacity=2)
    region, context = PreparedProblem(problem).region, LocalContext(problem)
    BestFirstSearch(region, weight=1.0).best_options(1, 1, context)
    auction(np.zeros((1, 1), np.int32), np.ones((1, 1)), np.ones(1), np.ones(1), np.zeros(1))


_WARM_UPS: dict[str, Callable[[], None]] = {
    "untimed": partial(_solve_toy, service_time=0),
    "timed": partial(_solve_toy, service_time=1),
    "untimed-rules": partial(_solve_toy, service_time=0, handling_cost=1),
    "timed-rules": partial(_solve_toy, service_time=1, handling_cost=1),
    "untimed-fleet": partial(_solve_toy, service_time=0, pickup=1),
    "timed-fleet": partial(_solve_toy, service_time=1, pickup=1),
    "timed-rules-fleet": partial(_solve_toy, service_time=1, handling_cost=1, pickup=1),
    "location": _solve_toy_model,
    "location-rules": partial(_solve_toy_model, min_depots=2),
    "sites": _choose_toy_sites,
    "bound": lower_bound.warm_up,
}
