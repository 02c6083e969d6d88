"""An open depot serves at least its least load, and at least so many depots have a route."""

from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem, always_open
from depotwise_solver.packing import stored
from depotwise_solver.rules.rule import SEARCH_TOLERANCE, DepotUse, Rule, Sharing, by_node


@stored("rule.minimums")
@dataclass(frozen=True, eq=False)
class Minimums(Rule):
    """The arrays are by node."""

    load: Floats
    """For one period."""
    is_due: Flags
    """Whether the load is due even without a route, because the depot stays open."""
    depots: int
    counts: Flags
    """Whether a depot with a route counts towards `depots`."""

    @staticmethod
    def whole(problem: Problem, first_site: int) -> "Minimums":
        load = by_node(problem.depots.min_load / problem.periods, first_site, 0)
        is_due = by_node(always_open(problem.depots), first_site, False)
        return Minimums(load, is_due, int(problem.min_depots or 0), np.ones(len(load), np.bool_))

    def take(self, nodes: Ints, size: int) -> "Minimums":
        return replace(self, load=self.load[nodes], is_due=self.is_due[nodes], counts=self.counts[nodes])

    def share(self, sharing: Sharing) -> "Minimums":
        """A part may give up what a shared depot has above its least load in proportion to routes.

        One part answers for keeping a shared depot in use: the first that has a route there.
        """
        shared, own = sharing.shared, sharing.own_routes[sharing.shared]
        load, is_due, counts = self.load.copy(), self.is_due.copy(), self.counts.copy()
        spare = sharing.all_loads[shared] - load[shared]
        if not sharing.is_alone:
            spare *= own / sharing.all_routes[shared]
        load[shared], is_due[shared] = (
            np.maximum(sharing.own_loads[shared] - spare, 0) * (load[shared] > 0),
            True,
        )
        counts[shared] &= (not sharing.is_alone) & (own > 0) & (sharing.earlier_routes[shared] == 0)
        in_use = int(np.count_nonzero(counts & (sharing.own_routes > 0)))
        return Minimums(load, is_due, max(in_use - sharing.idle_depots, 0) if self.depots else 0, counts)

    def evaluate_depots(self, use: DepotUse) -> Evaluation:
        least = self.load[use.nodes]
        lacking = (least - use.loads)[use.loads < least * (1 - 1.5 * SEARCH_TOLERANCE)].sum()
        idle = np.setdiff1d(np.flatnonzero(self.is_due), use.nodes)
        return Evaluation(
            depot_shortfall=float(lacking + self.load[idle].sum()),
            missing_depots=max(-self.spare_depots(use.nodes), 0),
        )

    def spare_depots(self, in_use: Ints) -> int:
        """How many more depots have a route than must."""
        return int(np.count_nonzero(self.counts[in_use])) - self.depots
