"""A depot costs its opening, serves no more than its capacity, and counts towards the cap on depots."""

import math
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.rules.rule import DepotUse, Rule, Sharing, Stretches, overload


@stored("rule.depots")
@dataclass(frozen=True, eq=False)
class DepotLimits(Rule):
    """The arrays are by node."""

    opening_cost: Floats
    """Infinite where no depot may stand, and 0 where one is open anyway."""
    capacity: Floats
    open_anyway: Flags
    """A depot that is already open, or that routes outside the region keep open."""
    cap: int
    """How many depots may be used, beside those that are open anyway."""

    @staticmethod
    def whole(problem: Problem, first_site: int) -> "DepotLimits":
        depots = problem.depots
        limit = len(depots) if problem.max_depots is None else min(problem.max_depots, len(depots))
        return DepotLimits(
            opening_cost=np.concatenate([np.full(first_site, math.inf), depots.cost_to_open]),
            capacity=np.concatenate([np.full(first_site, math.inf), depots.capacity]),
            open_anyway=np.concatenate([np.zeros(first_site, np.bool_), depots.already_open]),
            cap=limit - int(depots.already_open.sum()),
        )

    def take(self, nodes: Ints, size: int) -> "DepotLimits":
        return DepotLimits(self.opening_cost[nodes], self.capacity[nodes], self.open_anyway[nodes], self.cap)

    def contract(self, stretches: Stretches) -> "DepotLimits":
        """No depot can stand at a stretch of several customers."""
        return super().contract(stretches).only_at(stretches.is_single)

    def share(self, sharing: Sharing) -> "DepotLimits":
        """A shared depot is open anyway. A part has its loads, and spare capacity in proportion to routes."""
        shared, own = sharing.shared, sharing.own_routes[sharing.shared]
        opening_cost, open_anyway = self.opening_cost.copy(), self.open_anyway.copy()
        # Without routes of its own there, a part cannot count on the depot: the others may close it.
        open_anyway[shared] = sharing.is_alone | (own > 0)
        opening_cost[shared] = np.where(open_anyway[shared], 0, np.inf)
        capacity = self.capacity.copy()
        spare = capacity[shared] - sharing.all_loads[shared]
        if not sharing.is_alone:
            spare *= np.where(own > 0, own / sharing.all_routes[shared], 1)
        capacity[shared] = np.maximum(sharing.own_loads[shared] + spare, 0)
        in_use = int(((sharing.own_routes > 0) & ~open_anyway).sum())
        return DepotLimits(opening_cost, capacity, open_anyway, in_use + sharing.spare_depots)

    def evaluate_depots(self, use: DepotUse) -> Evaluation:
        return Evaluation(
            opening_cost=float(self.opening_cost[use.nodes].sum()),
            depot_overload=overload(use.loads, self.capacity[use.nodes]),
            surplus_depots=max(self.count(use.nodes) - self.cap, 0),
        )

    def count(self, depots: Ints) -> int:
        """How many of these depots count towards the cap."""
        return int(np.count_nonzero(~self.open_anyway[depots]))

    def only_at(self, is_site: Flags) -> "DepotLimits":
        """The same limits, with no site at the other nodes."""
        opening_cost = np.where(is_site, self.opening_cost, np.inf)
        return replace(self, opening_cost=opening_cost, open_anyway=is_site & self.open_anyway)

    def fixed_to(self, depots: Ints) -> "DepotLimits":
        """These depots are open anyway, and there is no other site."""
        is_open = np.zeros(len(self.capacity), np.bool_)
        is_open[depots] = True
        return DepotLimits(np.where(is_open, 0, math.inf), self.capacity, is_open, cap=0)
