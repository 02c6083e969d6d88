"""Moves depots wherever real routes confirm that a change pays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.auto.trials.arms import Trial, TrialResult, affordable, trial_tasks, with_changes
from depotwise_solver.auto.trials.changes import Change
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.protocol import Task
from depotwise_solver.regions.region import Region

_MODEL_ERROR = 0.002
"""Of the cost of the routes that a change touches. Within it, the model cannot tell a gain from a loss."""
_ITERATIONS_TO_CONFIRM, _ITERATIONS_TO_DECIDE = 10, 200
"""For each customer and arm. A brief trial shows a clear gain, but a close call needs a thorough one."""
_MOST_TRIALS = 200


@dataclass(frozen=True)
class Relocate:
    """Tries the changes that promise most for their size, side by side, and takes those that win."""

    share: float

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        region, present = prepared.region, state.current or state.standings[0]
        sizes, doubt = present.routes.sizes, _MODEL_ERROR * present.cost / region.size
        trials = [
            Trial(number, change, int(sizes[change.routes].sum()))
            for number, change in enumerate(state.changes)
        ]
        trials.sort(key=lambda trial: trial.change.estimate / trial.customers)
        clear = [trial for trial in trials if trial.change.estimate < -doubt * trial.customers]
        close = [
            trial for trial in trials[len(clear) :] if trial.change.estimate < 2 * doubt * trial.customers
        ]
        trials = affordable(clear, budget.iterations, _ITERATIONS_TO_CONFIRM)
        spare = budget.iterations - sum(trial.price(_ITERATIONS_TO_DECIDE) for trial in trials)
        trials += affordable(close, spare, _ITERATIONS_TO_DECIDE)
        tasks = trial_tasks(
            region,
            present.routes,
            trials[:_MOST_TRIALS],
            budget,
            (_ITERATIONS_TO_CONFIRM, 2 * _ITERATIONS_TO_DECIDE),
        )
        return "trying other depots", len(tasks), tasks

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[TrialResult]) -> State:
        region, present = prepared.region, state.current or state.standings[0]
        winners = [
            (result.changed.cost - result.without[0].cost, result.number, result.changed)
            for result in results
            if result.changed
            and result.changed.rank < result.without[0].rank
            and result.changed.rank[:-1] <= result.present.rank[:-1]
        ]
        ranked = [
            (state.changes[number], routing)
            for _, number, routing in sorted(winners, key=lambda each: each[:2])
        ]
        state, taken = replace(state, changes=()), _compatible(region, present, ranked)
        if not taken:
            return state
        current = Routing.of(region, with_changes(present.routes, taken))
        return replace(state, current=current).ranking([current], len(state.standings))


def _miscounts(region: Region, routes: RouteSet) -> float:
    """The depots too many for their groups, those too few in all, and a mixed fleet's vehicles too many."""
    depots = np.unique(routes.homes)
    surplus = region.evaluate_depots(routes, np.zeros(len(routes))).surplus_routes if region.mixed else 0
    missing = -region.minimums.spare_depots(depots) if region.minimums else 0
    return region.depots.rivals(depots) + max(missing, 0) + surplus


def _compatible(
    region: Region, present: Routing, ranked: list[tuple[Change, Routing]]
) -> list[tuple[Change, Routing]]:
    """Each was tried as if all else stood still, so no two may share a route, a depot's room or the cap's."""
    limits, taken = region.depots, list[tuple[Change, Routing]]()
    spare, is_limited = (
        limits.cap - limits.count(present.option),
        region.limits_load,
    )
    is_rebuilt = np.zeros(len(present.routes), np.bool_)
    is_used, is_claimed = np.zeros((2, len(region.places)), np.bool_)
    for change, routing in ranked:
        claimed = np.concatenate([change.closed, change.opened, change.involved[is_limited[change.involved]]])
        added = limits.count(np.setdiff1d(routing.option, present.option)) - limits.count(change.closed)
        if (
            added > spare
            or is_rebuilt[change.routes].any()
            or is_used[claimed].any()
            or is_claimed[change.involved].any()
        ):
            continue
        if (region.has_site_rules or region.mixed) and _miscounts(
            region, with_changes(present.routes, [*taken, (change, routing)])
        ) > _miscounts(region, present.routes):
            continue
        is_rebuilt[change.routes] = is_used[change.involved] = is_claimed[claimed] = True
        spare -= added
        taken.append((change, routing))
    return taken
