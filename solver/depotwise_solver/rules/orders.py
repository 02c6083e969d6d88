"""What customers ask of a vehicle beyond their demand, and what it costs to leave them unserved."""

from dataclasses import dataclass

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.ids import numbered
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import UNSERVED, RouteSet
from depotwise_solver.model.vehicles import skill_set
from depotwise_solver.packing import stored
from depotwise_solver.rules.rule import Rule, Stretches


@stored("rule.orders")
@dataclass(frozen=True, eq=False)
class Orders(Rule):
    """The arrays are by customer. After a contraction, a customer stands for a stretch of several."""

    loads: Floats
    """A column for each kind of delivery, the demand first."""
    pickup: Floats
    peak: Floats
    """The most of its own demand and pickup that is on board at once."""
    release: Floats
    lacks_skills: Flags
    """A column for each set of skills that some vehicle has."""
    skip_cost: Floats
    due: Floats
    """How many of its stops have no skip cost."""
    stops: Floats
    length: Floats
    """The cost of the travel within it."""

    @staticmethod
    def whole(problem: Problem, skill_sets: list[frozenset[str]]) -> "Orders":
        customers, (list_of, texts) = problem.customers, numbered(problem.customers.skills)
        lacking = np.array(
            [[not needs <= has for has in skill_sets] for needs in map(skill_set, [*texts, ""])]
        )
        return Orders(
            loads=np.column_stack([customers.demand, *customers.loads.values()]),
            pickup=customers.pickup,
            peak=np.maximum(customers.demand, customers.pickup),
            release=customers.release,
            lacks_skills=lacking[list_of],
            skip_cost=np.nan_to_num(customers.skip_cost, posinf=0) * problem.periods,
            due=np.isinf(customers.skip_cost).astype(float),
            stops=np.broadcast_to(1.0, len(customers)),
            length=np.broadcast_to(0.0, len(customers)),
        )

    def take(self, nodes: Ints, size: int) -> "Orders":
        return Orders(**{name: column[nodes[:size]] for name, column in vars(self).items()})

    def contract(self, stretches: Stretches) -> "Orders":
        runs = stretches.customers
        visits, firsts, stops = runs.customers, runs.starts[:-1], stretches.places.take(runs.customers)
        if len(visits) == len(runs):
            return self.take(visits, len(visits))
        legs = stops.take(np.arange(-1, len(stops) - 1)).legs(stops)
        legs[firsts] = 0
        loads, demand = runs.totals(self.loads), self.loads[visits, 0]
        gains = np.append(0, np.cumsum(self.pickup[visits] - demand))
        before = gains[:-1] - np.repeat(gains[firsts], runs.sizes)
        return Orders(
            loads=loads,
            peak=loads[:, 0] + np.maximum.reduceat(before - demand + self.peak[visits], firsts),
            release=np.maximum.reduceat(self.release[visits], firsts),
            lacks_skills=np.logical_or.reduceat(self.lacks_skills[visits], firsts),
            length=runs.totals(self.length) + np.add.reduceat(legs, firsts),
            **{name: runs.totals(getattr(self, name)) for name in ("pickup", "skip_cost", "due", "stops")},
        )

    def by_day(self, days: RouteSet) -> Evaluation:
        is_unserved = days.vehicles[0] == UNSERVED
        return Evaluation(
            unserved_cost=is_unserved * days.totals(self.skip_cost),
            left_out=is_unserved * days.totals(self.due),
        )
