"""A route carries no more than its vehicle's capacity."""

from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.rules.rule import Rule, Stretches, overload
from depotwise_solver.travel.places import Places


@stored("rule.loads")
@dataclass(frozen=True, eq=False)
class Loads(Rule):
    demand: Floats
    vehicle_capacity: float

    @staticmethod
    def whole(problem: Problem) -> "Loads":
        return Loads(np.ascontiguousarray(problem.customers.demand), float(problem.vehicle_capacity))

    def take(self, nodes: Ints, size: int) -> "Loads":
        return replace(self, demand=self.demand[nodes[:size]])

    def contract(self, stretches: Stretches) -> "Loads":
        return replace(self, demand=stretches.customers.totals(self.demand))

    def evaluate_routes(self, places: Places, routes: RouteSet) -> Evaluation:
        return Evaluation(vehicle_overload=overload(routes.totals(self.demand), self.vehicle_capacity))
