"""Costs the next best options against the winner with equal effort, and measures the search's noise."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest
from statistics import fmean, variance

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.auto.trials.arms import Trial, TrialResult, affordable, trial_tasks, with_changes
from depotwise_solver.auto.trials.changes import Change, open_depots
from depotwise_solver.model.outcome import CostedOption
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.protocol import Task
from depotwise_solver.regions.region import Region

RUNNERS_UP = 5
_CANDIDATES = 6
_WHOLE_UP_TO = 500
"""Customers. Up to here each arm routes them all, and all options share the winner's arms."""
_LEAST_ITERATIONS = 30
_NOISE_CUSTOMERS, _NOISE_ITERATIONS = 300, 120_000
_NOISE_EXPONENT = 0.2
"""A search that is 32 times as long is taken to have half the noise."""


@dataclass(frozen=True)
class Compare:
    """A runner-up costs what the winner does, and the difference between their arms."""

    share: float
    iterations_per_customer: float
    """Of the whole job. An arm needs no more."""

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        region, routes = prepared.region, state.standings[0].routes
        is_whole = region.size <= _WHOLE_UP_TO
        areas = _sample_areas(region, routes)
        repeats = [
            Trial(-1 - index, area, int(routes.sizes[area.routes].sum()), (False,) * (2 if is_whole else 3))
            for index, area in enumerate(areas)
        ]
        arms, least = (
            (True,) if is_whole else (False, True),
            min(_LEAST_ITERATIONS, self.iterations_per_customer),
        )
        trials = [
            Trial(number, change, int(routes.sizes[change.routes].sum()), arms)
            for number, change in _candidates(region, state)[:_CANDIDATES]
        ]
        if region.places.table_iterations:
            # The merge would fetch every leg of each winner. The model's estimates must do.
            trials = []
        # Routes of thousands of customers leave no small area to measure the noise in.
        repeats = affordable(repeats, max(budget.iterations, _NOISE_ITERATIONS), least)
        trials = affordable(trials, budget.iterations - sum(trial.price(least) for trial in repeats), least)
        tasks = trial_tasks(region, routes, repeats + trials, budget, (least, self.iterations_per_customer))
        return "costing the runners-up", len(tasks), tasks

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[TrialResult]) -> State:
        region, winner = prepared.region, state.standings[0]
        repeats = [[arm for arm in result.without if arm.feasible] for result in results if result.number < 0]
        if region.size <= _WHOLE_UP_TO:
            repeats = [[arm for arms in repeats for arm in arms]]
        by_number, options, better = {result.number: result for result in results}, [], []
        known = {
            _key(region, other.option): other.cost
            for other in state.standings[::-1]
            if other.feasible and other.left_out == winner.left_out
        }
        for number, change in _candidates(region, state):
            result, option = by_number.get(number), change.applied_to(winner.option)
            cost, is_estimate = winner.cost + change.estimate, True
            if result and result.changed:
                rivals = [arm.cost for arm in result.without or chain(*repeats) if arm.feasible] or [
                    result.present.cost
                ]
                routes = with_changes(winner.routes, [(change, result.changed)])
                real = winner.cost + result.changed.cost - result.present.cost
                cost, is_estimate = math.inf, False
                if result.changed.feasible and result.changed.left_out == result.present.left_out:
                    option, cost = (
                        np.unique(routes.homes),
                        min(winner.cost + result.changed.cost - fmean(rivals), real),
                    )
                    better += [Routing.of(region, routes)] if real < winner.cost else []
            if (key := _key(region, option)) in known and known[key] <= cost:
                cost, is_estimate = known[key], False
            options.append(CostedOption(open_depots(region, option), cost, is_estimate))
        state = state.ranking(better, len(state.standings))
        options.append(CostedOption(open_depots(region, winner.option), winner.cost))
        noise = _noise(region, winner, repeats)
        return replace(
            state,
            changes=(),
            runners_up=_ranked(region, options, state.standings[0]),
            trial_noise=noise or 0.0,
            noise=noise and noise * self._steadiness(region, results),
        )

    def _steadiness(self, region: Region, results: Sequence[TrialResult]) -> float:
        """The job's noise as a share of an arm's. Arms of the whole problem are far briefer than the job."""
        if region.size > _WHOLE_UP_TO:
            return 1.0
        arms = sum(len(result.without) + (result.changed is not None) for result in results)
        brevity = max(self.share / arms, _LEAST_ITERATIONS / self.iterations_per_customer)
        return float(min(brevity, 1) ** _NOISE_EXPONENT)


def _key(region: Region, used: Ints) -> bytes:
    """Options are the same if they differ only in which of the depots that are open anyway have routes."""
    return open_depots(region, used).tobytes()


def _candidates(region: Region, state: State) -> list[tuple[int, Change]]:
    """In turns, the best by the model and the best that the race has routed."""
    winner, numbered = state.standings[0], list(enumerate(state.changes))
    if region.size > _WHOLE_UP_TO:
        return numbered[: 2 * _CANDIDATES]
    by_option = {_key(region, change.applied_to(winner.option)): number for number, change in numbered}
    raced = [by_option[key] for other in state.standings if (key := _key(region, other.option)) in by_option]
    in_turns = dict.fromkeys(
        each for each in chain(*zip_longest(raced, range(len(numbered)))) if each is not None
    )
    everything = np.arange(len(winner.routes))
    return [
        (number, replace(change, routes=everything, involved=np.union1d(winner.option, change.involved)))
        for number, change in (numbered[number] for number in list(in_turns)[:_CANDIDATES])
    ]


def _sample_areas(region: Region, routes: RouteSet) -> list[Change]:
    """Two changes that change nothing: among the shorter routes that make half the travel, and the longer."""
    chosen: list[Ints] = [np.arange(len(routes))] * 2
    none = np.empty(0, np.int64)
    if region.size > _WHOLE_UP_TO:
        stops = region.places.take(routes.customers[routes.starts[:-1] + routes.sizes // 2])
        middles, lengths = stops.points, region.places.take(routes.depots).legs(stops)
        ranked = np.argsort(lengths, kind="stable")
        running = lengths[ranked].cumsum()
        for index, seed in enumerate(ranked[np.searchsorted(running, running[-1] * np.array([0.25, 0.75]))]):
            order = np.argsort(np.square(middles - middles[seed]).sum(axis=1), kind="stable")
            order = order[: np.searchsorted(routes.sizes[order].cumsum(), _NOISE_CUSTOMERS) + 1]
            chosen[index] = routes.with_other_trips(order)
    return [Change(none, none, np.unique(routes.take(own).homes), own, 0.0) for own in chosen]


def _noise(region: Region, winner: Routing, repeats: list[list[Routing]]) -> float | None:
    """Two standard deviations of the difference between two searches. The variances of areas add up."""
    routes = winner.routes
    routing_cost = winner.cost - region.evaluate_depots(routes, routes.totals(region.demand)).cost
    variances = [
        variance(arm.cost for arm in arms)
        * routing_cost
        / (region.evaluate_routes(arms[0].routes).cost or math.inf)
        for arms in repeats
        if len(arms) > 1
    ]
    # Arms of a large problem agree only if time left them their first routes.
    is_measured = any(variances) if region.size > _WHOLE_UP_TO else bool(variances)
    return 2 * math.sqrt(2 * max(fmean(variances), 0)) if is_measured else None


def _ranked(region: Region, options: list[CostedOption], winner: Routing) -> tuple[CostedOption, ...]:
    """Cheapest first. One that seems to beat the winner, with no routes to show for it, ties with it."""
    distinct: dict[bytes, CostedOption] = {}
    for option in sorted(options, key=lambda option: option.cost):
        if option.cost < math.inf and option.depots.tobytes() != _key(region, winner.option):
            distinct.setdefault(option.depots.tobytes(), replace(option, cost=max(option.cost, winner.cost)))
    return tuple(distinct.values())[:RUNNERS_UP]
