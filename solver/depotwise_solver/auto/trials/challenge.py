"""Returns to the location model, now calibrated by real routes, for other options to try."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.location.facility.choice import Choice
from depotwise_solver.auto.location.facility.model import CALIBRATIONS, Calibration, LocationModel
from depotwise_solver.auto.location.facility.ruled_chooser import chooser_for
from depotwise_solver.auto.location.survey import MOST_LIMITED_DEPOTS, most_modelled_depots, survey
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, State
from depotwise_solver.auto.trials.changes import Challenger, ChangeFinder, open_depots
from depotwise_solver.model.route_set import UNSERVED, RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.cutting import Cutter
from depotwise_solver.regions.region import Region

_AREA_DEPOTS = 50
"""Of a network with too many depots, the model takes one area of so many."""
_NEIGHBOURS = 8
_GRACE_SECONDS = 0.25
"""A brief job has hardly any time for this round, and should still name its runners-up."""
_ITERATIONS_PER_SEARCH = 300_000


@stored("auto.find-challengers")
@dataclass(frozen=True, eq=False)
class FindChallengers:
    """With a budget it searches the model from the present depots. Else it lists their neighbours."""

    model: LocationModel
    calibration: Calibration
    depots: Ints
    others: tuple[Ints, ...]
    """Options to be listed in any case."""
    budget: Budget | None
    seed: tuple[int, ...]

    def run(self, context: Context) -> tuple[tuple[Challenger, ...], float]:
        """Return the challengers, and what one more depot would save if the cap allowed it."""
        model, chooser = self.model, chooser_for(self.model, self.calibration, self.seed)
        present, saving = chooser.costing.choice(np.searchsorted(model.nodes, self.depots)), 0.0
        if self.budget is None:

            def has_time() -> bool:
                return context.seconds_left() > -_GRACE_SECONDS

            choices, saving = chooser.neighbours(present, _NEIGHBOURS, has_time)
            others = (np.searchsorted(model.nodes, other) for other in self.others if has_time())
            choices += map(chooser.costing.choice, others)
        else:
            choices = [chooser.choose(present.depots, self.budget.meter(context))]
        distinct = {
            choice.depots.tobytes(): choice for choice in choices if choice.overload <= present.overload
        }
        distinct.pop(present.depots.tobytes(), None)
        return tuple(self._challenger(present, choice) for choice in distinct.values()), saving

    def _challenger(self, present: Choice, other: Choice) -> Challenger:
        nodes = self.model.nodes
        return Challenger(
            closed=nodes[np.setdiff1d(present.depots, other.depots)],
            opened=nodes[np.setdiff1d(other.depots, present.depots)],
            added_cost=other.cost - present.cost,
            before=nodes[present.serving],
            after=nodes[other.serving],
            added_travel=other.travel - present.travel,
        )


class _View(NamedTuple):
    model: LocationModel
    depots: Ints
    finder: ChangeFinder


@dataclass(frozen=True)
class Challenge:
    """Finds the changes for the next round's trials: the promising ones, or at the end the next best."""

    share: float
    iterations: float
    """About what one of its tasks has. That sizes the model, which the merge must be able to make again."""
    is_last: bool = False

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        if len(self._routes(state).homes) == 0:
            return "looking for other depots", 0, []
        (model, depots, _), others = self._view(prepared, state), self._others(prepared.region, state)
        tasks = [FindChallengers(model, CALIBRATIONS[0], depots, others, None, budget.seed)]
        count = 0 if self.is_last else budget.even(1 + int(budget.iterations / _ITERATIONS_PER_SEARCH))
        calibrations = CALIBRATIONS[:count]
        for index, calibration in enumerate(calibrations):
            own = budget.counted(1 / len(calibrations))
            tasks.append(FindChallengers(model, calibration, depots, (), own, (*budget.seed, index)))
        return "looking for other depots", len(tasks), tasks

    def merge(
        self, prepared: PreparedProblem, state: State, results: Sequence[tuple[tuple[Challenger, ...], float]]
    ) -> State:
        if not results:
            return state
        finder, limits = self._view(prepared, state).finder, prepared.region.depots
        prepared.forget()
        challengers = [challenger for found, _ in results for challenger in found]
        if self.is_last:
            changes = [finder.whole(challenger) for challenger in challengers]
        else:
            in_use, minimums = np.unique(self._routes(state).homes), prepared.region.minimums
            is_full = limits.count(in_use) >= limits.cap or bool(
                minimums and minimums.spare_depots(in_use) <= 0
            )
            changes = [change for challenger in challengers for change in finder.parts(challenger, is_full)]
        changes = list(filter(finder.keeps_reach, changes))
        changes.sort(key=lambda change: -change.estimate)
        distinct = {(change.closed.tobytes(), change.opened.tobytes()): change for change in changes}
        ranked = sorted(distinct.values(), key=lambda change: change.estimate)
        return replace(state, changes=tuple(ranked), extra_depot_saves=results[0][1])

    def _routes(self, state: State) -> RouteSet:
        return (state.standings[0] if self.is_last else state.current or state.standings[0]).routes

    def _others(self, region: Region, state: State) -> tuple[Ints, ...]:
        """The best options that the race has left behind."""
        if not self.is_last or len(state.standings[0].option) > MOST_LIMITED_DEPOTS:
            return ()
        others = state.standings[1 : _NEIGHBOURS + 1]
        return tuple(
            open_depots(region, other.option) for other in others if other.feasible and len(other.option)
        )

    def _view(self, prepared: PreparedProblem, state: State) -> _View:
        return prepared.remembered(
            (state.step, state.extra_rounds), lambda: self._new_view(prepared.region, state)
        )

    def _new_view(self, region: Region, state: State) -> _View:
        routes, others = self._routes(state), self._others(region, state)
        if len(np.unique(routes.homes)) <= most_modelled_depots(region):
            model, cell_of = survey(region, self.iterations, routes, np.concatenate([routes.homes, *others]))
            return _View(model, open_depots(region, routes.homes), ChangeFinder(region, routes, cell_of))
        area = Cutter(region, routes).single(*_area(region, routes))
        model, cells = survey(area.region, self.iterations, area.routes)
        cell_of = np.full(region.size, -1, np.int32)
        cell_of[area.nodes[: len(cells)]] = cells
        depots = np.sort(area.nodes[open_depots(area.region, area.routes.homes)])
        return _View(model.renumbered(area.nodes), depots, ChangeFinder(region, routes, cell_of))


def _area(region: Region, routes: RouteSet) -> tuple[Ints, Ints]:
    """The routes of the depots around one of typical size, and the unused listed sites among them."""
    depots, counts = np.unique(routes.homes, return_counts=True)
    points, tree = region.places.points, KDTree(region.places.points[depots])
    near = tree.query(points[depots[np.argsort(counts, kind="stable")[len(depots) // 2]]], _AREA_DEPOTS)[1]
    idle = np.setdiff1d(region.sites[region.sites >= region.size], depots)
    return np.flatnonzero(np.isin(routes.depots, depots[near]) & (routes.types != UNSERVED)), idle[
        np.isin(tree.query(points[idle])[1], near)
    ]
