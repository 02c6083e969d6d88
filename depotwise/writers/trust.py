"""How far to trust a solution, in sentences: its notes, its lower bound and its runners-up."""

import math

from depotwise.figures import amount, listed_ids
from depotwise.writers import facts
from depotwise_solver.arrays import Ids
from depotwise_solver.figures import counted
from depotwise_solver.model.ids import rows_of
from depotwise_solver.model.solution import LocationOption, Solution


def bound(solution: Solution) -> str:
    """What the lower bound proves, with the saving rounded up; nothing if there is no bound."""
    if (least := solution.lower_bound) is None:
        return ""
    saving = math.ceil(1000 * (solution.cost - least) / (solution.cost or 1) - 1e-6) / 1000
    verdict = f"a better one could save {saving:.1%} at most" if saving > 0 else "this one is the best"
    return f"Lower bound: no plan costs less than {amount(least)}, so {verdict}."


def changes(solution: Solution, option: LocationOption) -> tuple[Ids, Ids]:
    """The depots that a runner-up opens, and those of the solution that it closes."""
    own, other = solution.depots.ids, option.depots
    return other[rows_of(other, own) < 0], own[rows_of(own, other) < 0]


def runner_up(solution: Solution, option: LocationOption) -> str:
    opens, closes = map(listed_ids, changes(solution, option))
    cost = f"{amount(option.cost)} ({facts.extra_cost(solution, option)})"
    parts = [f"{cost} with {counted(len(option.depots), 'depot')}"]
    return "; ".join(filter(None, [*parts, opens and f"opens {opens}", closes and f"closes {closes}"]))


def in_brief(solution: Solution) -> list[str]:
    """For an output with little room: the notes, the bound and the first runner-up."""
    first = [f"Runner-up: {runner_up(solution, option)}." for option in solution.runners_up[:1]]
    return list(filter(None, [*solution.notes, bound(solution), *first]))
