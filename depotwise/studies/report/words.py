"""What a comparison comes to, in the words that the terminal, the page and the workbook share."""

import math
from collections.abc import Sequence

from depotwise.figures import amount, listed
from depotwise.studies.comparison import Comparison, ScenarioResult
from depotwise_solver.figures import counted, figure
from depotwise_solver.plans.settings import Settings

WITHIN_NOISE = "within the noise"
_NAMES_SHOWN = 4

NOISE = (
    "The search is a heuristic: two runs on one problem end at slightly different costs, and each solution "
    "comes with an estimate of that noise. A difference is within the noise if it is no larger than the "
    "greater of the two estimates. Such a difference is no reason to prefer either scenario."
)
EXCHANGE = (
    "Every scenario was offered every other's routes, so none costs more than another's routes that keep "
    "its rules."
)
COST_TO_SERVE = (
    "A customer's cost to serve is half of each leg between it and another customer, and its share by demand "
    "of the rest: of its route's own cost and its legs from and to the depot, of its depot's costs, and of "
    "the costs of sites that serve nobody."
)


def demand_of(scenario: ScenarioResult) -> float:
    """What a solved scenario delivers, over all periods."""
    return float(scenario.solution.depots.loads.sum()) if scenario.solution else math.nan


def has_other_demand(comparison: Comparison, scenario: ScenarioResult) -> bool:
    """Whether it delivers more or less than the first solved scenario, so that their costs do not compare."""
    first = next((each for each in comparison.scenarios if each.solution), scenario)
    return bool(scenario.solution) and not math.isclose(demand_of(scenario), demand_of(first), rel_tol=1e-9)


def cheapest(comparison: Comparison) -> ScenarioResult | None:
    """Of those that deliver the same demand; the first of equals."""
    alike = (
        each for each in comparison.scenarios if each.solution and not has_other_demand(comparison, each)
    )
    return min(alike, key=lambda each: each.cost or 0, default=None)


def ties(comparison: Comparison, scenario: ScenarioResult) -> list[str]:
    """The other scenarios whose costs are within the noise of this one's."""
    others = (each.name for each in comparison.scenarios if each is not scenario)
    return [name for name in others if comparison.within_noise(scenario.name, name)]


def answer(comparison: Comparison) -> list[str]:
    """The main finding, and what qualifies it."""
    best, baseline = cheapest(comparison), comparison.scenarios[0]
    if best is None or best.solution is None:
        return ["No scenario has a solution."]
    winner, base = _some([best.name]), _some([baseline.name])
    facts = f"{amount(best.cost)} with {counted(len(best.solution.depots), 'depot')}"
    if baseline.solution is None:
        sentences = [f"{winner} costs least: {facts}.", f"The baseline, {base}, has no solution."]
    elif best is baseline:
        sentences = [f"No scenario costs less than {base}: {facts}."]
    else:
        saved, share = (text.lstrip("+") for text in saving(comparison, best))
        if comparison.within_noise(best.name):
            sentences = [
                f"No scenario is clearly cheaper than {base}.",
                f"{winner} costs {facts}. That is {share} less, which is {WITHIN_NOISE} of the search.",
            ]
        else:
            sentences = [
                f"{winner} saves {saved}, or {share}, against {base}.",
                f"It costs {facts}.",
            ]
    if rivals := [name for name in ties(comparison, best) if name != baseline.name]:
        sentences.append(f"{_subject(rivals)} {WITHIN_NOISE} of that.")
    if others := [each.name for each in comparison.scenarios if has_other_demand(comparison, each)]:
        sentences.append(f"{_subject(others)} not ranked, as the demand differs.")
    if all(each.solution.noise is None for each in comparison.scenarios if each.solution):
        sentences.append("The noise of these searches is not known, so small differences may mean nothing.")
    return sentences


def saving(comparison: Comparison, scenario: ScenarioResult) -> tuple[str, str]:
    """Against the baseline, as an amount and as a share. An extra cost is negative."""
    saved, base = comparison.saving(scenario.name), comparison.scenarios[0].cost
    if saved is None or base is None or scenario is comparison.scenarios[0]:
        return "", ""
    return signed(saved, base), f"{saved / base:+.2%}" if saved and base else "-" if saved else "0%"


def signed(value: float, part_of: float) -> str:
    """A difference between costs, without the noise in their last digits."""
    value = 0 if abs(value) <= 1e-12 * part_of else value
    return f"{'+' if value > 0 else ''}{amount(value, part_of)}"


def remarks(comparison: Comparison, scenario: ScenarioResult) -> list[str]:
    is_baseline = scenario is comparison.scenarios[0]
    is_tie, saved = comparison.within_noise(scenario.name), comparison.saving(scenario.name)
    other_demand = has_other_demand(comparison, scenario)
    marks = {
        "baseline": is_baseline,
        scenario.state: scenario.state != "succeeded",
        WITHIN_NOISE: not is_baseline and is_tie,
        "noise not known": saved and is_tie is None and not other_demand,
        "other demand": other_demand,
    }
    return [mark for mark, applies in marks.items() if applies]


def search(settings: Settings) -> str:
    budget = (
        f"effort {figure(settings.effort or 1)}"
        if settings.time_limit is None
        else f"time limit {settings.time_limit:,.4g} s"
    )
    changes = (f"{name} = {value}" for name, value in settings.parameters.items())
    return ", ".join([f"method {settings.method}", budget, f"seed {settings.seed}", *changes])


def _subject(names: Sequence[str]) -> str:
    return f"{_some(names)} {'is' if len(names) == 1 else 'are'}"


def _some(names: Sequence[str]) -> str:
    return listed([f'"{name}"' for name in names[:_NAMES_SHOWN]], len(names), ", ")
