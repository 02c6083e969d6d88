"""The first filter's task: cost a batch of options with the savings algorithm."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.construction.savings import savings_routes
from depotwise_solver.model.problem import LOAD_TOLERANCE, Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.iterative_filtering.depot_bound import BoundedOptions
from depotwise_solver.published.iterative_filtering.grid import GridOptions
from depotwise_solver.published.iterative_filtering.placed_problem import PlacedProblem
from depotwise_solver.published.iterative_filtering.shortlist import RoutedOption, Shortlist
from depotwise_solver.published.shared.depot_assignment import assign_to_depots

_FILTER_EVERY = 500


@stored("filtering.savings-result")
@dataclass(frozen=True, eq=False)
class SavingsResult:
    shortlist: Shortlist
    examined: int
    """Fewer than the task's share of the options only if time ran out."""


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
        placed = PlacedProblem(self.problem)
        shortlist, examined = Shortlist(), 0
        routed: list[RoutedOption] = []

        def has_time() -> bool:
            # Even a late job needs routes, so the first task finishes one option whatever the time.
            return context.seconds_left() > 0 or (self.first == 0 and not routed and not shortlist.options)

        share = self.options.share(placed, self.first, self.stride) if has_time() else ()
        for depots in share:
            examined += 1
            if depots is not None:
                routed.append(route_option(placed, depots, self.neighbours, has_time))
            if len(routed) == _FILTER_EVERY:
                shortlist, routed = shortlist.filtered(self.margin, self.most, routed), []
            if not has_time():
                break
        return SavingsResult(shortlist.filtered(self.margin, self.most, routed), examined)


@stored("filtering.last-resort-task")
@dataclass(frozen=True, eq=False)
class LastResortTask:
    """Costs the option with the most capacity that `max_depots` allows, however late it is."""

    problem: Problem
    neighbours: int

    def run(self, context: Context) -> SavingsResult:
        def keep_going() -> bool:
            context.seconds_left()
            return True

        placed = PlacedProblem(self.problem)
        option = route_option(
            placed, placed.roomiest_option(placed.most_new_depots), self.neighbours, keep_going
        )
        return SavingsResult(Shortlist().filtered(0.0, 1, [option]), examined=0)


def route_option(
    placed: PlacedProblem, depots: Ints, neighbours: int, has_time: Callable[[], bool]
) -> RoutedOption:
    """Give each customer to the nearest depot with room, and build each depot's routes by savings."""
    problem = placed.problem
    distance = placed.customers.matrix(placed.sites.take(depots))
    column, overload = assign_to_depots(distance, placed.demand, problem.depots.capacity[depots], has_time)
    parts = []
    for used in np.unique(column):
        rows, depot = np.flatnonzero(column == used), depots[used : used + 1]
        routes = savings_routes(
            placed.customers.take(rows),
            placed.demand[rows],
            placed.sites.take(depot),
            problem.vehicle_capacity,
            problem.route_cost,
            neighbours,
        )
        parts.append(routes.renumbered(depot, rows))
    oversized = np.maximum(placed.demand - problem.vehicle_capacity * (1 + LOAD_TOLERANCE), 0).sum()
    return placed.costed(RouteSet.join(parts), overload + float(oversized))
