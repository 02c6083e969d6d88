"""A part of a problem that can be solved on its own. The whole problem is a region too."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from depotwise_solver.arrays import Flags, Floats, Ints
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.problem import (
    Problem,
    has_allowed_depots,
    has_fleet_rules,
    has_min_depots,
    has_min_loads,
    has_radii,
    has_unit_costs,
)
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.shapes import is_searched_with_times
from depotwise_solver.packing import stored
from depotwise_solver.rules.access import Access
from depotwise_solver.rules.depots import DepotLimits
from depotwise_solver.rules.fleet import Fleet
from depotwise_solver.rules.loads import Loads
from depotwise_solver.rules.minimums import Minimums
from depotwise_solver.rules.mixed_fleet import MixedFleet
from depotwise_solver.rules.rule import DepotUse, Rule, Sharing, Stretches
from depotwise_solver.rules.times import Times, forbidden_time
from depotwise_solver.rules.unit_costs import UnitCosts
from depotwise_solver.rules.vehicle_types import typical_problem, typical_row
from depotwise_solver.travel.places import Places
from depotwise_solver.travel.problems import all_places


@stored("region")
@dataclass(frozen=True, eq=False)
class Region:
    """Places, and the rules that hold there. A rule that the problem does not have is None.

    The places are numbered as nodes: the customers first, then the other sites. Routes in a region name
    their depots by node.
    """

    places: Places
    loads: Loads
    depots: DepotLimits
    fleet: Fleet
    times: Times | None
    """Also set where pairs are forbidden, since their time is what rules them out."""
    unit_costs: UnitCosts | None = None
    minimums: Minimums | None = None
    access: Access | None = None
    mixed: MixedFleet | None = None
    """Set under any rule for vehicles or orders. `loads`, `fleet` and `times` then only guide estimates."""

    @staticmethod
    def whole(problem: Problem) -> "Region":
        places, first_site = all_places(problem), first_site_node(problem)
        if problem.has_forbidden_pairs:
            places = places.forbidding(partial(forbidden_time, problem))
        is_timed, mixed = is_searched_with_times(problem), None
        if has_fleet_rules(problem):
            row = typical_row(problem, places)
            typical = typical_problem(problem, row)
            places = places.priced(typical.cost_per_distance / problem.cost_per_distance)
            mixed = MixedFleet.whole(problem, row, typical.cost_per_distance, first_site, places)
            problem = typical
        has_minimums = has_min_loads(problem) or has_min_depots(problem)
        has_access = has_radii(problem) or has_allowed_depots(problem)
        return Region(
            places=places,
            loads=Loads.whole(problem),
            depots=DepotLimits.whole(problem, first_site),
            fleet=Fleet.whole(problem, first_site),
            times=Times.whole(problem, first_site, places) if is_timed else None,
            unit_costs=UnitCosts.whole(problem, first_site) if has_unit_costs(problem) else None,
            minimums=Minimums.whole(problem, first_site) if has_minimums else None,
            access=Access.whole(problem, first_site) if has_access else None,
            mixed=mixed,
        )

    @property
    def rules(self) -> dict[str, Rule]:
        """By the name of their field."""
        return {name: value for name, value in vars(self).items() if isinstance(value, Rule)}

    @property
    def demand(self) -> Floats:
        return self.loads.demand

    @property
    def vehicle_capacity(self) -> float:
        return self.loads.vehicle_capacity

    @property
    def size(self) -> int:
        """The number of customers."""
        return len(self.loads.demand)

    @property
    def sites(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.depots.opening_cost))

    @property
    def chooses_depots(self) -> bool:
        return not self.depots.open_anyway[self.sites].all()

    @property
    def has_site_rules(self) -> bool:
        """As for its problem, whatever part of that it is."""
        rules = self.unit_costs, self.minimums, self.access, self.depots.closing_cost, self.depots.group
        return any(rule is not None for rule in rules)

    @property
    def limits_reach(self) -> bool:
        """Whether some site may be unable to serve some customer."""
        return (
            self.times is not None or self.access is not None or bool(self.mixed and self.mixed.limits_reach)
        )

    @property
    def has_windows(self) -> bool:
        return self.times is not None and self.times.has_windows

    @cached_property
    def usable_capacity(self) -> Floats:
        """By node, what a depot can hold and its vehicles can carry."""
        vehicles = self.fleet.vehicles
        carried = self.mixed.carried(vehicles) if self.mixed else vehicles * self.vehicle_capacity
        return np.minimum(self.depots.capacity, carried)

    @cached_property
    def extra_rates(self) -> Floats:
        """By node, what a unit of demand costs at a site above the cheapest. To go unserved is free."""
        rates, sites = np.zeros(len(self.places)), self.sites
        if self.unit_costs is not None:
            rates[sites] = self.unit_costs.rates(sites)
            rates[sites] -= 0 if self.mixed else rates[sites].min()
        return rates

    @property
    def limits_load(self) -> Flags:
        """By node, whether a depot's load could be too high or too low."""
        is_limited = self.usable_capacity < self.demand.sum()
        return is_limited if self.minimums is None else is_limited | (self.minimums.load > 0)

    def least_load(self, depots: Ints) -> Floats:
        return np.zeros(len(depots)) if self.minimums is None else self.minimums.load[depots]

    def take(self, nodes: Ints, size: int) -> "Region":
        """The region of these nodes, of which the first `size` are its customers."""
        return self._changed(self.places.take(nodes), lambda rule: rule.take(nodes, size))

    def contract(self, stretches: Stretches) -> "Region":
        return self._changed(self.places.take(stretches.entries), lambda rule: rule.contract(stretches))

    def share(self, sharing: Sharing) -> "Region":
        return self._changed(self.places, lambda rule: rule.share(sharing))

    def _changed(self, places: Places, change: Callable[[Rule], Any]) -> "Region":
        return replace(self, places=places, **{name: change(rule) for name, rule in self.rules.items()})

    def detached(self) -> "Region":
        """The same region, fit for a task's payload."""
        return replace(self, places=self.places.detached())

    def with_demand(self, demand: Floats) -> "Region":
        return replace(self, loads=replace(self.loads, demand=demand))

    def with_vehicle_counts(self, counts: Floats | None) -> "Region":
        """By type of a mixed fleet."""
        return (
            replace(self, mixed=replace(self.mixed, count=counts))
            if self.mixed and counts is not None
            else self
        )

    def guided(self, weight: float) -> "Region":
        """See `MixedFleet.guided`."""
        return replace(self, mixed=self.mixed.guided(weight)) if self.mixed and weight else self

    def with_cap(self, cap: int) -> "Region":
        return replace(self, depots=replace(self.depots, cap=cap))

    def with_depots(self, depots: Ints) -> "Region":
        """The same customers, with these depots open anyway and no other site."""
        return replace(self, depots=self.depots.fixed_to(depots))

    def evaluate(self, routes: RouteSet) -> Evaluation:
        by_depots = self.evaluate_depots(routes, routes.totals(self.demand))
        return Evaluation.total([self.evaluate_routes(routes), by_depots])

    def evaluate_routes(self, routes: RouteSet) -> Evaluation:
        """The part of the evaluation that is a sum over routes, so that regions can each compute theirs."""
        if self.mixed:
            barred = [self.access.evaluate_routes(self.places, routes.served)] if self.access else []
            return Evaluation.total([self.mixed.evaluate_routes(self.places, routes), *barred])
        travel = Evaluation(travel_cost=float(self.places.route_lengths(routes).sum()))
        by_rule = (rule.evaluate_routes(self.places, routes) for rule in self.rules.values())
        return Evaluation.total([travel, *by_rule])

    def evaluate_depots(self, routes: RouteSet, route_loads: Floats) -> Evaluation:
        """The rest of the evaluation, which needs all routes of a depot but none of their customers."""
        use = DepotUse.of(routes, route_loads)
        total = Evaluation.total(rule.evaluate_depots(use) for rule in self.rules.values())
        return replace(total, route_cost=0.0) if self.mixed else total

    def can_serve(self, customers: Ints, depots: Ints) -> Flags:
        """Whether every rule lets each depot serve each customer. The two arrays broadcast."""
        allowed = np.ones(np.broadcast_shapes(customers.shape, depots.shape), np.bool_)
        for rule in self.rules.values():
            if self.mixed and rule is self.times:
                continue
            if (by_rule := rule.can_serve(self.places, customers, depots)) is not None:
                allowed &= by_rule
        return allowed


def first_site_node(problem: Problem) -> int:
    """Site i of a problem is this node + i of its whole region."""
    return 0 if problem.depots_at_customers else len(problem.customers)
