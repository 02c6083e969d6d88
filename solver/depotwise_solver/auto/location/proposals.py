"""Proposes the location options of a race."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.first_routes import fitted_routing
from depotwise_solver.auto.location.clustering import clustered_depots, nearest_depots
from depotwise_solver.auto.location.coverage_repair import with_full_coverage
from depotwise_solver.auto.location.covering import for_clustering, within_reach
from depotwise_solver.auto.location.facility.best_first import BestFirstSearch
from depotwise_solver.auto.location.facility.model import CALIBRATIONS
from depotwise_solver.auto.location.first_choice import SolveModel
from depotwise_solver.auto.location.ruled_options import RuledSearch
from depotwise_solver.auto.location.survey import survey
from depotwise_solver.auto.lower_bound import bound_tasks, with_bound
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.construction.assignment import assign
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.cells import CellMaker
from depotwise_solver.regions.coarsening import coarsen
from depotwise_solver.regions.region import Region

_WEIGHTS = (0.9, 0.55)
_MOST_OPTIONS = 300
_MOST_MENDED = 6
_FEWEST_CELLS = 200
_CELLS_PER_SITE = 6
_COST_FACTORS = (1.0, 0.7, 1.4, 0.5, 2.0, 0.3, 3.0)


@stored("auto.proposals")
@dataclass(frozen=True, eq=False)
class Proposals:
    options: tuple[Ints, ...]
    first: Routing
    """Of the best option, so that the job has a solution long before its first heat ends."""

    @staticmethod
    def of(region: Region, options: list[Ints]) -> "Proposals":
        return Proposals(tuple(options), fitted_routing(region, assign(region, options[0])))


@stored("auto.propose-by-model")
@dataclass(frozen=True, eq=False)
class ProposeByModel:
    """The best options under one guess at how much the distance to a depot matters."""

    region: Region
    weight: float
    evaluations: int

    def run(self, context: Context) -> Proposals:
        region, sites = self.region, self.region.sites
        made = CellMaker(region.places.points[: region.size], region.demand).cells(
            _cells(region), evenly=True
        )
        cells = coarsen(region, made, sites)
        options = BestFirstSearch(cells, self.weight).best_options(_MOST_OPTIONS, self.evaluations, context)
        options = [sites[option - cells.size] for option in options]
        if (first := with_full_coverage(self.region, options[0])) is not options[0]:
            options[:_MOST_MENDED] = (
                first,
                *(with_full_coverage(self.region, other) for other in options[1:_MOST_MENDED]),
            )
        return Proposals.of(self.region, options)


@stored("auto.propose-by-clustering")
@dataclass(frozen=True, eq=False)
class ProposeByClustering:
    """Options with fewer and with more depots, where every customer is a site."""

    region: Region

    def run(self, context: Context) -> Proposals:
        plain = for_clustering(self.region)
        options = [clustered_depots(plain, factor) for factor in _COST_FACTORS]
        if self.region.limits_reach:
            nearest = (nearest_depots(plain, option) for option in options)
            options = [np.unique(within_reach(self.region, plain.demand, each)) for each in nearest]
        return Proposals.of(self.region, options)


@stored("auto.propose-by-search")
@dataclass(frozen=True, eq=False)
class ProposeBySearch:
    """The one best option of the calibrated model."""

    region: Region
    search: SolveModel

    def run(self, context: Context) -> Proposals:
        return Proposals.of(self.region, [with_full_coverage(self.region, self.search.run(context).depots)])


@stored("auto.propose-by-rules")
@dataclass(frozen=True, eq=False)
class ProposeByRules:
    """The best options that the search under the rules for sites meets."""

    region: Region
    search: RuledSearch

    def run(self, context: Context) -> Proposals:
        best, *others = self.search.options(self.region, context)[0][:_MOST_OPTIONS]
        return Proposals.of(self.region, [with_full_coverage(self.region, best), *others])


@dataclass(frozen=True)
class Propose:
    share: float

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        region, tasks = prepared.region, bound_tasks(prepared, budget)
        if region.has_site_rules:
            own, calibrations = budget.counted(0.5), CALIBRATIONS[: 1 + prepared.chooses_depots]
            tasks += [
                ProposeByRules(region, RuledSearch(each, own, (*budget.seed, index)))
                for index, each in enumerate(calibrations)
            ]
        elif prepared.chooses_depots:
            model, calibrations = (
                survey(region, budget.iterations).model,
                CALIBRATIONS[: 1 + prepared.depots_anywhere],
            )
            own = budget.counted(0.4 if prepared.depots_anywhere else 0.2)
            tasks += [
                ProposeBySearch(region, SolveModel(model, each, own, budget.seed)) for each in calibrations
            ]
        if prepared.depots_anywhere:
            tasks.append(ProposeByClustering(region))
        elif not region.has_site_rules:
            # An evaluation costs about as much as this many iterations of the search.
            price = 60 + _cells(region) * len(region.sites) / 30
            evaluations = int(np.clip(budget.iterations / len(_WEIGHTS) / price, 1, 10 * _MOST_OPTIONS))
            # The race lives on their options, so they do not wait for a worker.
            tasks[:0] = (ProposeByModel(region, weight, evaluations) for weight in _WEIGHTS)
        return "proposing location options", len(tasks), tasks

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[Any]) -> State:
        state, proposals = with_bound(prepared, state, results)
        state = state.ranking([proposal.first for proposal in proposals], kept=1)
        rankings = [proposal.options for proposal in proposals]
        in_turns = (option for option in chain(*zip_longest(*rankings)) if option is not None)
        distinct = {option.astype(np.int32).tobytes(): option.astype(np.int32) for option in in_turns}
        return replace(state, options=tuple(distinct.values()))


def _cells(region: Region) -> int:
    return min(max(_FEWEST_CELLS, _CELLS_PER_SITE * len(region.sites)), region.size)
