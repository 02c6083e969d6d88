"""A depot charges for each unit of demand that passes through it."""

from dataclasses import dataclass

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import Problem
from depotwise_solver.packing import stored
from depotwise_solver.rules.rule import DepotUse, Rule, by_node


@stored("rule.unit-costs")
@dataclass(frozen=True, eq=False)
class UnitCosts(Rule):
    """By node, what a unit of a customer's demand costs there over all periods."""

    handling: Floats
    inbound: Floats

    @staticmethod
    def whole(problem: Problem, first_site: int) -> "UnitCosts":
        columns = problem.depots.handling_cost, problem.depots.inbound_cost
        return UnitCosts(*(by_node(costs * problem.periods, first_site, 0) for costs in columns))

    def rates(self, depots: Ints) -> Floats:
        return self.handling[depots] + self.inbound[depots]

    def take(self, nodes: Ints, size: int) -> "UnitCosts":
        return UnitCosts(self.handling[nodes], self.inbound[nodes])

    def evaluate_depots(self, use: DepotUse) -> Evaluation:
        return Evaluation(
            handling_cost=float((self.handling[use.nodes] * use.loads).sum()),
            inbound_cost=float((self.inbound[use.nodes] * use.loads).sum()),
        )
