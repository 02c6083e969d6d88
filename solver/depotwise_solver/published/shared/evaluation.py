"""The cost that a plan reports. It comes from the problem's rules, and not from a kernel's running sums."""

from dataclasses import replace

from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.regions.region import Region, first_site_node


def cost_of(problem: Problem, routes: RouteSet) -> float:
    """Depots are rows of the problem. Times cost nothing, so their kernels need not be loaded."""
    by_node = replace(routes, depots=routes.depots + first_site_node(problem))
    return replace(Region.whole(problem), times=None).evaluate(by_node).cost
