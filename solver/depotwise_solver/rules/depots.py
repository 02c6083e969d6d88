"""A depot costs its opening or closing, and keeps its capacity, the cap on depots and its group."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.ids import numbered
from depotwise_solver.model.problem import (
    Problem,
    always_open,
    cost_to_close,
    has_closing_costs,
    has_groups,
    has_status,
)
from depotwise_solver.packing import stored
from depotwise_solver.rules.rule import DepotUse, Rule, Sharing, Stretches, by_node, overload


@stored("rule.depots")
@dataclass(frozen=True, eq=False)
class DepotLimits(Rule):
    """The arrays are by node."""

    opening_cost: Floats
    """Infinite where no depot may stand, and 0 where one is open anyway."""
    capacity: Floats
    """For one period."""
    open_anyway: Flags
    """A depot that is already open or fixed, or that routes outside the region keep open."""
    cap: int
    """How many depots may be used, beside those that are open anyway."""
    fixed_cost: float = 0.0
    """What the fixed depots cost to open."""
    closing_cost: Floats | None = None
    """What a site costs if it has no route."""
    group: Ints | None = None
    """-1 for a site in no group. The rivals of a depot that is open anyway are no sites at all."""

    @staticmethod
    def whole(problem: Problem, first_site: int) -> "DepotLimits":
        depots = problem.depots
        limit = len(depots) if problem.max_depots is None else min(problem.max_depots, len(depots))
        is_open, is_closed, group = always_open(depots), has_status(depots, "closed"), None
        closing_cost = by_node(cost_to_close(depots), first_site, 0) if has_closing_costs(problem) else None
        if closing_cost is not None:
            # The search would keep hoping to save the closing cost of a site that cannot send a route.
            is_closed = is_closed | (depots.vehicles == 0)
        if has_groups(problem):
            group = numbered(depots.group)[0]
            is_closed = is_closed | ((group >= 0) & np.isin(group, group[is_open]))
            group = by_node(np.where(is_open | is_closed, -1, group), first_site, -1)
        opening_cost = np.where(is_open, 0.0, np.where(is_closed, math.inf, depots.opening_cost))
        return DepotLimits(
            opening_cost=by_node(opening_cost, first_site, math.inf),
            capacity=by_node(depots.capacity / problem.periods, first_site, math.inf),
            open_anyway=by_node(is_open, first_site, False),
            cap=limit - int(is_open.sum()),
            fixed_cost=float(depots.opening_cost[is_open & ~depots.already_open].sum()),
            closing_cost=closing_cost,
            group=group,
        )

    @property
    def net_cost(self) -> Floats:
        """What a site costs more with a route than without one. It is negative where closing is dearer."""
        return self.opening_cost if self.closing_cost is None else self.opening_cost - self.closing_cost

    def take(self, nodes: Ints, size: int) -> "DepotLimits":
        arrays: dict[str, Any] = {
            name: value[nodes] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    def contract(self, stretches: Stretches) -> "DepotLimits":
        """No depot can stand at a stretch of several customers."""
        return super().contract(stretches).only_at(stretches.is_single)

    def share(self, sharing: Sharing) -> "DepotLimits":
        """A shared depot is open anyway. A part has its loads, and spare capacity in proportion to routes."""
        shared, own = sharing.shared, sharing.own_routes[sharing.shared]
        opening_cost, open_anyway = self.opening_cost.copy(), self.open_anyway.copy()
        if sharing.foreign_groups is not None:
            opening_cost[sharing.foreign_groups & (sharing.own_routes == 0)] = np.inf
        # Without routes of its own there, a part cannot count on the depot: the others may close it.
        open_anyway[shared] = sharing.is_alone | (own > 0)
        opening_cost[shared] = np.where(open_anyway[shared], 0, np.inf)
        capacity = self.capacity.copy()
        spare = capacity[shared] - sharing.all_loads[shared]
        if not sharing.is_alone:
            spare *= np.where(own > 0, own / sharing.all_routes[shared], 1)
        capacity[shared] = np.maximum(sharing.own_loads[shared] + spare, 0)
        cap = int(((sharing.own_routes > 0) & ~open_anyway).sum()) + sharing.spare_depots
        return self._with(opening_cost, open_anyway, capacity=capacity, cap=cap)

    def evaluate_depots(self, use: DepotUse) -> Evaluation:
        return Evaluation(
            opening_cost=float(self.opening_cost[use.nodes].sum()) + self.fixed_cost,
            closing_cost=0.0 if self.closing_cost is None else np.delete(self.closing_cost, use.nodes).sum(),
            depot_overload=overload(use.loads, self.capacity[use.nodes]),
            surplus_depots=max(self.count(use.nodes) - self.cap, 0) + self.rivals(use.nodes),
        )

    def count(self, depots: Ints) -> int:
        """How many of these depots count towards the cap."""
        return int(np.count_nonzero(~self.open_anyway[depots]))

    def rivals(self, depots: Ints) -> int:
        """How many of these depots are too many for their group."""
        return len(depots) - len(self.first_of_groups(depots))

    def first_of_groups(self, depots: Ints) -> Ints:
        """These depots, less each that follows another of its group."""
        if self.group is None:
            return depots
        is_first = self.group[depots] < 0
        is_first[np.unique(self.group[depots], return_index=True)[1]] = True
        return depots[is_first]

    def only_at(self, is_site: Flags) -> "DepotLimits":
        """The same limits, with no site at the other nodes."""
        return self._with(np.where(is_site, self.opening_cost, np.inf), is_site & self.open_anyway)

    def fixed_to(self, depots: Ints) -> "DepotLimits":
        """These depots are open anyway, and there is no other site."""
        is_open = np.zeros(len(self.capacity), np.bool_)
        is_open[depots] = True
        return self._with(np.where(is_open, 0, math.inf), is_open, cap=0)

    def _with(self, opening_cost: Floats, open_anyway: Flags, **changes: Any) -> "DepotLimits":
        """A depot that is open anyway saves no closing cost."""
        if self.closing_cost is not None:
            changes["closing_cost"] = np.where(open_anyway, 0.0, self.closing_cost)
        return replace(self, opening_cost=opening_cost, open_anyway=open_anyway, **changes)
