"""Comparisons of routes that were made by hand."""

from depotwise import Comparison, Settings
from depotwise.studies.comparison import ScenarioResult
from depotwise_solver.studies.scenario import Scenario
from tests.solver.network import TWO_DEPOTS, E, M, network, solved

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
