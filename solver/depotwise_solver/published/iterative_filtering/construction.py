"""The first filter's task: cost a batch of options with the savings algorithm."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.iterative_filtering.depot_bound import BoundedOptions
from depotwise_solver.published.iterative_filtering.grid import GridOptions
from depotwise_solver.published.iterative_filtering.placed_problem import PlacedProblem
from depotwise_solver.published.iterative_filtering.shortlist import RoutedOption, Shortlist
from depotwise_solver.published.shared.depot_assignment import assign_to_depots, regardless
from depotwise_solver.published.shared.depot_savings import savings_by_depot
from depotwise_solver.tolerances import LOAD_TOLERANCE

_FILTER_EVERY = 500
_SECONDS_PER_NEIGHBOUR = 1e-6
"""For each customer, in savings."""
_FEWEST_NEIGHBOURS = 10


@stored("filtering.savings-result")
@dataclass(frozen=True, eq=False)
class SavingsResult:
    shortlist: Shortlist
    examined: int
    """Fewer than the task's share of the options only if time ran out."""
    cpu_seconds: float


@stored("filtering.savings-task")
@dataclass(frozen=True, eq=False)
class SavingsTask:
    """Costs every `stride`-th option, so that a round that is cut short has still seen all kinds."""

    problem: Problem
    options: BoundedOptions | GridOptions
    first: int
    stride: int
    margin: float
    most: int
    neighbours: int

    def run(self, context: Context) -> SavingsResult:
        began, placed = time.thread_time(), PlacedProblem(self.problem)
        shortlist, examined = Shortlist(), 0
        routed: list[RoutedOption] = []

        def has_time() -> bool:
            # Even a late job needs routes, so the first task finishes one option whatever the time.
            return context.seconds_left() > 0 or (self.first == 0 and not routed and not shortlist.options)

        share = self.options.share(placed, self.first, self.stride) if has_time() else ()
        for depots in share:
            examined += 1
            if depots is not None:
                routed.append(
                    route_option(placed, depots, _in_time(self.neighbours, placed, context), has_time)
                )
            if len(routed) == _FILTER_EVERY:
                shortlist, routed = shortlist.filtered(self.margin, self.most, routed), []
            if not has_time():
                break
        return SavingsResult(
            shortlist.filtered(self.margin, self.most, routed), examined, time.thread_time() - began
        )


@stored("filtering.last-resort-task")
@dataclass(frozen=True, eq=False)
class LastResortTask:
    """Costs the option with the most capacity that `max_depots` allows, however late it is."""

    problem: Problem
    neighbours: int

    def run(self, context: Context) -> SavingsResult:
        began, placed = time.thread_time(), PlacedProblem(self.problem)
        option = route_option(
            placed,
            placed.roomiest_option(placed.most_new_depots),
            _in_time(self.neighbours, placed, context),
            regardless(lambda: context.seconds_left() > 0),
        )
        return SavingsResult(Shortlist().filtered(0.0, 1, [option]), 0, time.thread_time() - began)


def _in_time(neighbours: int, placed: PlacedProblem, context: Context) -> int:
    """Savings cannot be interrupted, so they get fewer neighbours where the round's time would not do.

    All pairs, as in the standard variant, need no search for neighbours, and are quick.
    """
    if neighbours >= len(placed.customers):
        return neighbours
    affordable = context.seconds_left() / (_SECONDS_PER_NEIGHBOUR * len(placed.customers))
    return int(min(neighbours, max(affordable, _FEWEST_NEIGHBOURS)))


def route_option(
    placed: PlacedProblem, depots: Ints, neighbours: int, has_time: Callable[[], bool]
) -> RoutedOption:
    """Give each customer to the nearest depot with room, and build each depot's routes by savings."""
    problem = placed.problem
    distance = placed.customers.matrix(placed.sites.take(depots))
    column, overload = assign_to_depots(distance, placed.demand, problem.depots.capacity[depots], has_time)
    routes = savings_by_depot(problem, depots[column], neighbours)
    oversized = np.maximum(placed.demand - problem.vehicle_capacity * (1 + LOAD_TOLERANCE), 0).sum()
    return placed.costed(routes, overload + float(oversized))
