"""One scenario's routes, in another scenario's problem."""

from dataclasses import replace

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.check import certify, evaluate
from depotwise_solver.errors import InputError
from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution
from depotwise_solver.model.start import Start


def left_out(problem: Problem, solution: Solution) -> int:
    """How many customers are unserved at no cost, as `allow_unserved` permits."""
    return _without_skip_cost(problem, solution.unserved.rows) if solution.unserved else 0


def rank(problem: Problem, solution: Solution) -> tuple[int, float]:
    """Lower is better. Serving more goes before costing less."""
    return left_out(problem, solution), solution.cost


def start_from(problem: Problem, solution: Solution) -> Start | None:
    """The solution's routes by the problem's rows, unless the two have no customer in common."""
    try:
        return Start.of(problem, solution)
    except InputError:
        return None


def taken_over(problem: Problem, own: Solution | None, offered: Solution, donor: str) -> Solution | None:
    """The offered routes as a checked solution of this problem, if they keep its rules and beat its own."""
    start = start_from(problem, offered)
    if start is None or start.routes.depots.min() < 0:
        return None
    found = evaluate(problem, start.routes, faults_of_a_kind=1)
    offer = _without_skip_cost(problem, found.unserved), found.cost
    if found.faults or (own is not None and offer >= rank(problem, own)):
        return None
    note = f'These routes were found for the scenario "{donor}". No search of this one has done better.'
    solution = certify(problem, Outcome(start.routes, found.cost, notes=(note,)))
    noises = [each.noise for each in (own, offered) if each and each.noise is not None]
    return replace(solution, lower_bound=own.lower_bound if own else None, noise=max(noises, default=None))


def _without_skip_cost(problem: Problem, rows: Ints) -> int:
    return int(np.isinf(problem.customers.skip_cost[rows]).sum())
