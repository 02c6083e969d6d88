"""Routes for a job to start from. They belong to the job, so that its problem can be stored once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Column, Ints
from depotwise_solver.errors import InputError
from depotwise_solver.figures import counted
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.parts import rests_in_company
from depotwise_solver.model.problem import Problem, has_fleet_rules, has_parts, vehicles_of
from depotwise_solver.model.route_set import UNDECIDED, RouteSet
from depotwise_solver.model.solution import Solution
from depotwise_solver.model.vehicles import ANY_DEPOT, first_numbers, home_rows
from depotwise_solver.packing import stored


@stored("start")
@dataclass(frozen=True, eq=False)
class Start:
    """Routes by the rows of one problem. They may leave customers out and break any limit.

    No route is empty, and no customer is visited twice. A route whose depot is gone has the depot -1.
    """

    routes: RouteSet
    notes: tuple[str, ...] = ()
    """What did not match the problem."""

    @staticmethod
    def of(problem: Problem, solution: Solution) -> "Start":
        """The routes of a solution to this problem, or to an earlier version of it."""
        routes = solution.routes
        driver = routes.vehicles
        return Start.matching(
            problem,
            depots=routes.depots,
            starts=routes.starts,
            customers=routes.customers,
            vehicle_types=driver.types if driver else None,
            vehicles=driver.numbers if driver else None,
        )

    @staticmethod
    def matching(
        problem: Problem,
        *,
        depots: ArrayLike,
        starts: ArrayLike,
        customers: ArrayLike,
        vehicle_types: ArrayLike | None = None,
        vehicles: ArrayLike | None = None,
    ) -> "Start":
        """From routes by id: route r leaves `depots[r]` and visits `customers[starts[r] : starts[r + 1]]`.

        Routes with the same number in `vehicles` are one vehicle's trips, in order.
        """
        homes, visits = rows_of(depots, problem.depots.ids), rows_of(customers, problem.customers.ids)
        sizes: Ints = np.diff(starts).astype(np.int64)
        if len(sizes) != len(homes) or sizes.sum() != len(visits) or (sizes < 0).any():
            raise InputError("`starts` must rise from 0 to the number of stops, in one step for each route")
        route = np.repeat(np.arange(len(homes)), sizes)
        if has_parts(problem):
            given = RouteSet.from_sizes(homes, sizes, visits)
            visits = rests_in_company(given, problem.customers.part, problem.customers.demand).customers
        kept = np.sort(np.unique(visits, return_index=True)[1])
        kept = kept[visits[kept] >= 0]
        if len(kept) == 0:
            raise InputError("the routes to start from visit none of the problem's customers")
        used, sizes = np.unique(route[kept], return_counts=True)
        gone = int((visits < 0).sum())
        mismatches = (
            (len(problem.customers) - len(kept), "customer", "The start leaves out {}."),
            (gone, "stop", "The start has {} at customers that the problem does not have."),
            (
                len(visits) - gone - len(kept),
                "stop",
                "The start has {} at customers that it has visited before.",
            ),
            (
                int((homes[used] < 0).sum()),
                "route",
                "The start has {} from depots that the problem does not have.",
            ),
        )
        notes = tuple(sentence.format(counted(count, noun)) for count, noun, sentence in mismatches if count)
        routes = RouteSet.from_sizes(homes[used], sizes, visits[kept])
        names, numbers = (
            None if each is None else np.asarray(each)[used] for each in (vehicle_types, vehicles)
        )
        return Start(with_vehicles(problem, routes, names, numbers)[0], notes)

    def require_fit(self, problem: Problem) -> None:
        """Refuse a start that was matched to another problem, as far as its rows show that."""
        routes = self.routes
        if routes.customers.max() >= len(problem.customers) or routes.depots.max() >= len(problem.depots):
            raise InputError("the routes to start from were matched to another problem")


def with_vehicles(
    problem: Problem, routes: RouteSet, type_names: Column | None, numbers: Column | None
) -> tuple[RouteSet, Ints]:
    """Give routes the rows of their types, and put each vehicle's trips together. Return the new order too.

    A type that the table lacks is `UNDECIDED`. A vehicle with several types or depots counts as several.
    """
    order = np.arange(len(routes))
    if not has_fleet_rules(problem):
        return routes, order
    if problem.vehicles is None or numbers is None:
        numbers = np.zeros(len(routes), np.int64)
        return routes.driven_by(_type_rows(problem, routes, type_names, numbers), numbers > 0), order
    types = _type_rows(problem, routes, type_names, numbers)
    _, firsts, vehicle = np.unique(numbers, return_index=True, return_inverse=True)
    order = np.argsort(firsts[vehicle], kind="stable")
    keys = np.column_stack([vehicle, types, routes.depots])[order]
    follows = (np.diff(keys, axis=0, prepend=-3) == 0).all(axis=1)
    return routes.take(order).driven_by(types[order], follows), order


def _type_rows(problem: Problem, routes: RouteSet, names: Column | None, numbers: Column) -> Ints:
    """Of the rows with a name, one that suits the route's depot wins, and then that of its number."""
    table = vehicles_of(problem)
    if problem.vehicles is None or (names is None and len(set(table.type.tolist())) == 1):
        names = np.full(len(routes), table.type[0])
    homes, firsts = home_rows(table, problem.depots.ids), first_numbers(table)
    rows, fit = np.full(len(routes), UNDECIDED), np.zeros(len(routes), np.int64)
    for row, name in enumerate(table.type.tolist() if names is not None else ()):
        is_home = routes.depots == homes[row]
        score = 1 + 4 * (is_home | (homes[row] == ANY_DEPOT)) + is_home
        if firsts is not None and numbers.dtype.kind in "iu":
            score += 2 * ((numbers >= firsts[row]) & (numbers < firsts[row] + table.count[row]))
        is_better = (np.asarray(names).astype("T") == name) & (score > fit)
        rows[is_better], fit[is_better] = row, score[is_better]
    return rows
