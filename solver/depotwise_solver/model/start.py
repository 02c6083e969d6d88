"""Routes for a job to start from. They belong to the job, so that its problem can be stored once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from depotwise_solver.arrays import Ints
from depotwise_solver.errors import InputError
from depotwise_solver.figures import counted
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.parts import rests_in_company
from depotwise_solver.model.problem import Problem, has_parts
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.solution import Solution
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
        return Start.matching(problem, depots=routes.depots, starts=routes.starts, customers=routes.customers)

    @staticmethod
    def matching(problem: Problem, *, depots: ArrayLike, starts: ArrayLike, customers: ArrayLike) -> "Start":
        """From routes by id: route r leaves `depots[r]` and visits `customers[starts[r] : starts[r + 1]]`."""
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
        return Start(RouteSet.from_sizes(homes[used], sizes, visits[kept]), notes)

    def require_fit(self, problem: Problem) -> None:
        """Refuse a start that was matched to another problem, as far as its rows show that."""
        routes = self.routes
        if routes.customers.max() >= len(problem.customers) or routes.depots.max() >= len(problem.depots):
            raise InputError("the routes to start from were matched to another problem")
