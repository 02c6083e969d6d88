"""A trial routes the same customers from scratch under each of some options, with equal effort."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.improvement.race import FIRST_ROUTES_ITERATIONS, Entrant, routed
from depotwise_solver.auto.stage import RoundBudget, Routing
from depotwise_solver.auto.trials.changes import Change
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.regions.cutting import Cutter, Part
from depotwise_solver.regions.region import Region
from depotwise_solver.search.cooling import Cooling

_MOST_CUSTOMERS = 40_000
_COOLING = Cooling(1.5, 0.08)
_ITERATIONS_FOR_FULL_HEAT = 100


@dataclass(frozen=True, eq=False)
class Trial:
    """Each arm says whether it has the change. A negative `number` marks one that changes nothing."""

    number: int
    change: Change
    customers: int
    arms: tuple[bool, ...] = (False, True)

    def price(self, iterations_per_customer: float) -> float:
        return len(self.arms) * self.customers * (FIRST_ROUTES_ITERATIONS + iterations_per_customer)


@stored("auto.trial-result")
@dataclass(frozen=True, eq=False)
class TrialResult:
    """Routings of the trial's customers alone, numbered for the whole problem. Time may have cut arms off."""

    number: int
    present: Routing
    without: tuple[Routing, ...]
    changed: Routing | None


@stored("auto.run-trial")
@dataclass(frozen=True, eq=False)
class RunTrial:
    number: int
    part: Part
    options: tuple[Ints, Ints]
    """Without the change and with it, as nodes of the part."""
    arms: tuple[bool, ...]
    budget: Budget
    seed: tuple[int, ...]

    def run(self, context: Context) -> TrialResult:
        region, found = self.part.region, dict[bool, list[Routing]]({False: [], True: []})
        whole = self.budget.meter(context)
        heat = min(whole.expected / len(self.arms) / region.size / _ITERATIONS_FOR_FULL_HEAT, 1) ** 0.5
        cooling = replace(_COOLING, hot=max(heat * _COOLING.hot, _COOLING.cold))
        for index, (arm, meter) in enumerate(zip(self.arms, whole.parts(len(self.arms)), strict=True)):
            if context.seconds_left() <= 0:
                break
            entrant = Entrant(self.options[arm], None, moves_depots=False)
            found[arm].append(self._lifted(routed(region, entrant, meter, cooling, (*self.seed, index))))
        changed = found[True][0] if found[True] else None
        return TrialResult(self.number, self._lifted(self.part.routes), tuple(found[False]), changed)

    def _lifted(self, routes: RouteSet) -> Routing:
        return replace(Routing.of(self.part.region, routes), routes=self.part.lift(routes))


def affordable(trials: Sequence[Trial], iterations: float, least_per_customer: float) -> list[Trial]:
    """As many as the iterations allow, in their order. One that is too large is passed over."""
    taken = []
    for trial in trials:
        fits = 0 < trial.customers <= _MOST_CUSTOMERS and len(
            np.setdiff1d(trial.change.involved, trial.change.closed)
        )
        if fits and (price := trial.price(least_per_customer)) <= iterations:
            taken.append(trial)
            iterations -= price
    return taken


def trial_tasks(
    region: Region,
    routes: RouteSet,
    trials: Sequence[Trial],
    budget: RoundBudget,
    per_customer: tuple[float, float],
) -> list[RunTrial]:
    """The largest first. All get the same iterations for each arm and customer, between the two given."""
    trials, cutter, tasks = sorted(trials, key=lambda trial: -trial.customers), Cutter(region, routes), []
    sizes = np.array([len(trial.arms) * trial.customers for trial in trials])
    each = np.clip(budget.iterations / max(sizes.sum(), 1) - FIRST_ROUTES_ITERATIONS, *per_customer)
    for index, trial in enumerate(trials):
        change = trial.change
        part = cutter.single(change.routes, change.involved)
        before, after = (
            np.setdiff1d(change.involved, change.opened),
            np.setdiff1d(change.involved, change.closed),
        )
        options = np.flatnonzero(np.isin(part.nodes, before)), np.flatnonzero(np.isin(part.nodes, after))
        own = Budget(iterations=max(int(each * sizes[index]), len(trial.arms)))
        if budget.workers is not None:
            own = Budget(time_share=min(budget.workers * sizes[index] / sizes[index:].sum(), 1))
        part = replace(part, region=part.region.detached())
        tasks.append(RunTrial(trial.number, part, options, trial.arms, own, (*budget.seed, index)))
    return tasks


def with_changes(routes: RouteSet, changes: Sequence[tuple[Change, Routing]]) -> RouteSet:
    """Put the routes of changes that share none in the place of the old ones."""
    kept = np.delete(np.arange(len(routes)), np.concatenate([change.routes for change, _ in changes]))
    return RouteSet.join([routes.take(kept), *(routing.routes for _, routing in changes)])
