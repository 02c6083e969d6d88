"""Chooses the depots of a problem that is not raced, before its first routes are built."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.location.coverage_repair import with_full_coverage
from depotwise_solver.auto.location.facility.chooser import Chooser
from depotwise_solver.auto.location.facility.model import Calibration, LocationModel
from depotwise_solver.auto.location.ruled_options import RuledSearch
from depotwise_solver.auto.location.survey import survey
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, State
from depotwise_solver.construction.assignment import assign, nearest_allowed, overflow
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.region import Region

_MOST_SEARCHES = 8
_RULED_SEARCH = 0.6
"""Of the round. The rest goes to finding and reaching the customers that the model overlooks."""


@stored("auto.model-option")
@dataclass(frozen=True, eq=False)
class ModelOption:
    depots: Ints
    """As nodes."""
    overload: float
    cost: float


@stored("auto.solve-model")
@dataclass(frozen=True, eq=False)
class SolveModel:
    model: LocationModel
    calibration: Calibration
    budget: Budget
    seed: tuple[int, ...]

    def run(self, context: Context) -> ModelOption:
        chooser = Chooser(self.model, self.calibration, self.seed)
        choice = chooser.choose(np.empty(0, np.int64), self.budget.meter(context))
        return ModelOption(self.model.nodes[choice.depots], choice.overload, choice.cost)


@stored("auto.solve-ruled-model")
@dataclass(frozen=True, eq=False)
class SolveRuledModel:
    """It loads every place, to find those that an option leaves out of reach."""

    search: RuledSearch

    def run(self, context: Context) -> ModelOption:
        options, rank = self.search.options(Region.whole(context.load_problem()), context)
        return ModelOption(options[0], *rank)


@dataclass(frozen=True)
class Locate:
    """Several searches solve the location model, and the best one gives the depots."""

    share: float

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        if not prepared.region.chooses_depots:
            return "locating depots", 0, []
        count = min(budget.even(1), _MOST_SEARCHES)
        if prepared.region.has_site_rules:
            own = budget.counted(_RULED_SEARCH / count)
            searches = (RuledSearch(Calibration(), own, (*budget.seed, index)) for index in range(count))
            return "locating depots", count, map(SolveRuledModel, searches)
        model, own = (
            survey(prepared.region, budget.iterations / count).model,
            budget.counted(1 / count),
        )
        tasks = [SolveModel(model, Calibration(), own, (*budget.seed, index)) for index in range(count)]
        return "locating depots", count, tasks

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[ModelOption]) -> State:
        region, option = prepared.region, prepared.region.sites
        if results:
            option = min(results, key=lambda each: (each.overload, each.cost)).depots
        if region.has_site_rules:
            return replace(state, options=(option,))
        option = with_full_coverage(region, option)
        depot_of = option[nearest_allowed(region, option)].astype(np.int32)
        if (np.bincount(depot_of, region.demand, len(region.places)) <= region.usable_capacity).all():
            return replace(state, depot_of=depot_of)
        return replace(state, options=(option,))


@stored("auto.assign-customers")
@dataclass(frozen=True, eq=False)
class AssignCustomers:
    """It loads every place, since a full depot may push customers on across the whole network."""

    depots: Ints

    def run(self, context: Context) -> Ints:
        region, depots = Region.whole(context.load_problem()), self.depots
        if region.has_site_rules:
            depots = RuledSearch(Calibration(), Budget(iterations=1), (0,)).mended(region, depots, context)
        return overflow(region, assign(region, depots)).astype(np.int32)


class Assign:
    """Shares the customers out, where their nearest depots cannot hold them."""

    share = 0.0

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        return "assigning customers", len(state.options), map(AssignCustomers, state.options)

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[Ints]) -> State:
        return replace(state, options=(), depot_of=results[0]) if results else state
