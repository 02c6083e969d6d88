"""What a comparison comes to, in the words that the terminal, the page and the workbook share."""

import math
from collections.abc import Iterable, Sequence

from depotwise.figures import amount, listed
from depotwise.studies.comparison import Comparison, ScenarioResult
from depotwise.writers.facts import customers_unserved
from depotwise_solver.figures import counted, figure
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.solution import evaluation_of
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
UNSERVED = (
    "An unserved customer adds its skip cost. One without a skip cost adds nothing, so a scenario that "
    "leaves out more of those is not ranked, however little it costs."
)
COST_TO_SERVE = (
    "A customer's cost to serve is half of each leg between it and another customer, and its share by demand "
    "of the rest: of its route's own cost and its legs from and to the depot, of its depot's costs, and of "
    "the costs of sites that serve nobody."
)


def demand_of(scenario: ScenarioResult) -> float:
    """What a solved scenario delivers, over all periods."""
    return float(scenario.solution.depots.loads.sum()) if scenario.solution else math.nan


def ordered_by(scenario: ScenarioResult) -> float:
    """What the customers of a solved scenario ask for, over all periods."""
    problem = scenario.problem
    return float(problem.customers.demand.sum() * problem.periods) if problem else math.nan


def unserved_count(scenario: ScenarioResult) -> int:
    """The customers that it leaves unserved, wholly or in part."""
    return customers_unserved(scenario.solution) if scenario.solution else 0


def costs_of(comparison: Comparison, scenario: ScenarioResult) -> dict[str, float]:
    """Its cost by term, with a 0 for each term that only other scenarios have."""
    everyone = Evaluation.total(
        evaluation_of(each.solution) for each in comparison.scenarios if each.solution
    )
    return dict.fromkeys(everyone.costs, 0.0) | scenario.solution.costs if scenario.solution else {}


def savings(comparison: Comparison, scenario: ScenarioResult) -> dict[str, float]:
    """Against the baseline, by term; nothing unless both are solved."""
    own, base = costs_of(comparison, scenario), costs_of(comparison, comparison.scenarios[0])
    return {term: base[term] - cost for term, cost in own.items()} if base else {}


def has_other_demand(comparison: Comparison, scenario: ScenarioResult) -> bool:
    """Whether it is asked for more or less than the first solved scenario, so that costs do not compare."""
    first = next((each for each in comparison.scenarios if each.solution), scenario)
    return bool(scenario.solution) and not math.isclose(ordered_by(scenario), ordered_by(first), rel_tol=1e-9)


def cheapest(comparison: Comparison) -> ScenarioResult | None:
    """Of those with the same demand."""
    alike = (
        each for each in comparison.scenarios if each.solution and not has_other_demand(comparison, each)
    )
    return best_of(alike)


def best_of(solved: Iterable[ScenarioResult]) -> ScenarioResult | None:
    """The cheapest of those that leave out the fewest customers; the first of equals."""
    return min(solved, key=lambda each: (each.left_out, each.cost or 0), default=None)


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
    fewer = [each.name for each in comparison.scenarios if each.left_out > best.left_out]
    if baseline.solution is None:
        sentences = [f"{winner} costs least: {facts}.", f"The baseline, {base}, has no solution."]
    elif best.left_out < baseline.left_out:
        more, saved = baseline.left_out - best.left_out, saving(comparison, best)[0]
        change = f"{saved.lstrip('+-')} {'more' if saved.startswith('-') else 'less'}"
        skips = any(unserved_count(each) > each.left_out for each in (best, baseline))
        which = ", of those without a skip cost" * skips
        sentences = [
            f"{winner} serves {counted(more, 'customer')} more than {base}{which}.",
            f"It costs {facts}, which is {change}.",
        ]
    elif best is baseline:
        sentences = [f"No scenario {'that serves as many ' * bool(fewer)}costs less than {base}: {facts}."]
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
    if fewer := [name for name in fewer if name not in others and name != baseline.name]:
        sentences.append(f"{_subject(fewer)} not ranked, as more customers are left out.")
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
    other_demand, best = has_other_demand(comparison, scenario), cheapest(comparison)
    marks = {
        "baseline": is_baseline,
        scenario.state: scenario.state != "succeeded",
        WITHIN_NOISE: not is_baseline and is_tie,
        "noise not known": saved and is_tie is None and not other_demand,
        "other demand": other_demand,
        f"{unserved_count(scenario):,} unserved": unserved_count(scenario),
        "not ranked": best and scenario.left_out > best.left_out and not other_demand,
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
