"""Comparisons of routes that were made by hand."""

import math

from depotwise import Comparison, Settings, Vehicles
from depotwise.studies.comparison import ScenarioResult
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.studies.scenario import Scenario
from tests.solver.network import TWO_DEPOTS, E, M, W, network, solved

HOSTILE = "=1+1 </title><script>document.title = 1</script>"


def result(name, problem=None, routes=None, noise=1.0, **definition):
    scenario = Scenario(name=name, **definition)
    if problem is None:
        return ScenarioResult(scenario, None, "infeasible", f"{name} is too small", Settings())
    return ScenarioResult(
        scenario, 1, "succeeded", None, Settings(), solved(problem, routes, noise=noise), problem
    )


def redesign(name="Plan", site="West", **changes):
    """Today, M serves a and b. The redesign costs 336, and the two steps of the sweep 337 and 337.5."""

    def problem(**own):
        return network(**{"sites": {"extras": {"name": [site, "Mid", "East"]}}} | changes | own)

    def step(value, *solution):
        return result(
            f"Cost {value}", *solution, sweep="Cost", swept="route_cost", options={"route_cost": value}
        )

    scenarios = [
        result("Today", problem(), [(M, [0, 1]), (E, [2])]),
        result(name, problem(), TWO_DEPOTS, options={"file": name}, notes=[name]),
        step(2.05, problem(route_cost=2.05), TWO_DEPOTS),
        step(2.075, problem(route_cost=2.075), TWO_DEPOTS),
        step(3),
        result("Less", problem(customers={"demand": [1, 1, 1]}), TWO_DEPOTS),
    ]
    return Comparison(name, scenarios, within=[2, 5])


def fleets():
    """Today costs 336. Without c the routes cost 245, and skipping it 77 more. The van runs two trips."""
    table = Vehicles(type=["van", "truck"], capacity=[3, 4], fixed_cost=[3, 5], max_trips=[2, 1])
    trips = RouteSet.from_lists([(W, [0]), (W, [1]), (E, [2])]).driven_by([0, 0, 1], [False, True, False])
    scenarios = [
        result("Today", network(), TWO_DEPOTS),
        result("Vans", network(vehicles=table), trips),
        result("Skip", network(customers={"skip_cost": [math.inf, math.inf, 7.7]}), TWO_DEPOTS[:1]),
        result("Short", network(allow_unserved=True), TWO_DEPOTS[:1]),
    ]
    return Comparison("Fleets", scenarios, within=[2, 5])
