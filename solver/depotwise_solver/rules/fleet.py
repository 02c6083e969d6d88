"""Each route costs a fixed amount, and a depot runs no more routes than it has vehicles."""

import math
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.rules.rule import DepotUse, Rule, Sharing, dealt


@stored("rule.fleet")
@dataclass(frozen=True, eq=False)
class Fleet(Rule):
    vehicles: Floats
    """By node, the most routes that a depot there may send."""
    route_cost: float

    @staticmethod
    def whole(problem: Problem, first_site: int) -> "Fleet":
        vehicles = np.concatenate([np.full(first_site, math.inf), problem.depots.vehicles])
        return Fleet(vehicles, float(problem.route_cost * problem.periods))

    def take(self, nodes: Ints, size: int) -> "Fleet":
        return Fleet(self.vehicles[nodes], self.route_cost)

    def share(self, sharing: Sharing) -> "Fleet":
        """Leave a part its routes, and whole spare vehicles in proportion."""
        shared = sharing.shared[np.isfinite(self.vehicles[sharing.shared])]
        if len(shared) == 0:
            return self
        own, sent, vehicles = sharing.own_routes[shared], sharing.all_routes[shared], self.vehicles.copy()
        spare = vehicles[shared] - sent
        if not sharing.is_alone:
            spare = dealt(spare, sharing.earlier_routes[shared], own, sent)
        vehicles[shared] = np.maximum(own + spare, 0)
        return replace(self, vehicles=vehicles)

    def evaluate_depots(self, use: DepotUse) -> Evaluation:
        return Evaluation(
            route_cost=self.route_cost * int(use.routes.sum()),
            surplus_routes=float(np.maximum(use.routes - self.vehicles[use.nodes], 0).sum()),
        )
