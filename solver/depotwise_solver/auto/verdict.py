"""The notes that say how far a finished job's answer can be trusted."""

from collections.abc import Iterator

from depotwise_solver.auto.stage import PreparedProblem, State
from depotwise_solver.figures import counted

_STILL_FALLING = 0.0005


def closing_notes(prepared: PreparedProblem, state: State) -> Iterator[str]:
    best, limits, cap = state.standings[0], prepared.region.depots, prepared.problem.max_depots
    if cap is not None and limits.count(best.option) >= limits.cap and state.extra_depot_saves > 0:
        saving = _share(state.extra_depot_saves, best.cost)
        yield f"The limit of {counted(cap, 'depot')} binds: one more would save an estimated {saving}."
    if state.runners_up is None and prepared.chooses_depots:
        yield "There are no runners-up yet. They are sought last, if any time is left."
    if state.runners_up:
        spread = state.trial_noise
        ties = sum(other.cost <= best.cost * (1 + 1e-9) + spread for other in state.runners_up)
        if ties:
            who = "The first runner-up is" if ties == 1 else f"The first {ties} runners-up are"
            noise = f" ({spread / best.cost:.2%})" if spread > 5e-5 * best.cost > 0 else ""
            yield f"{who} within the search's noise in the trials{noise}, and may be just as good."
    if state.cost_before_end is not None and best.cost < state.cost_before_end * (1 - _STILL_FALLING):
        fall = _share(state.cost_before_end - best.cost, state.cost_before_end)
        yield f"The cost was still falling, by {fall} in the last round. A longer search should lower it."


def _share(amount: float, whole: float) -> str:
    share = amount / (whole or 1)
    return "under 0.01%" if share < 1e-4 else f"{share:.2%}"
