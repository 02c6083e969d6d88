"""Arnold and Sörensen (2018), "Efficiently solving location routing problems using a vehicle routing
heuristic and iterative filtering", University of Antwerp, research paper 2018-010, section 3.

1. `depot_bound`: bound the number of open depots.
2. `construction`: route every option under the bound by savings. `shortlist`: filter the options.
3. `routing`: take the routes to a local optimum, and filter.
4. `routing`: run a short guided local search, and filter.
5. `routing`: run a long one. The cheapest option wins.

The large variant (section 3.2) routes the options of `grid` by savings, and searches the best by `regions`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.protocol import Pace, Round
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.iterative_filtering import pacing
from depotwise_solver.published.iterative_filtering.construction import SavingsResult
from depotwise_solver.published.iterative_filtering.depot_bound import BoundedOptions
from depotwise_solver.published.iterative_filtering.description import Filter, FilteringParameters
from depotwise_solver.published.iterative_filtering.grid import GridOptions
from depotwise_solver.published.iterative_filtering.placed_problem import PlacedProblem
from depotwise_solver.published.iterative_filtering.regions import LONGEST_SEARCHED_ROUTE, split_by_length
from depotwise_solver.published.iterative_filtering.report import statistics
from depotwise_solver.published.iterative_filtering.rounds import FilteringRounds
from depotwise_solver.published.iterative_filtering.state import FilterRecord, FilterStage, FilterState

_ONLY_THE_BEST = Filter(margin=0, most=1)


class FilteringPlan:
    def __init__(self, problem: Problem, settings: Settings, parameters: FilteringParameters) -> None:
        self._placed, self._parameters = PlacedProblem(problem), parameters
        self._rounds = FilteringRounds(self._placed, settings, parameters)
        self._timed = settings.time_limit is not None
        self._many_customers = len(problem.customers) >= parameters.large_from_customers

    def start(self) -> FilterState:
        if self._many_customers:
            return FilterState(FilterStage.SAVINGS, options=GridOptions(self._parameters.most_grid_points))
        return FilterState(FilterStage.BOUND)

    def next_round(self, state: FilterState, pace: Pace) -> Round | None:
        match state.stage:
            case FilterStage.BOUND:
                return self._rounds.bound()
            case FilterStage.SAVINGS:
                return self._rounds.savings(state, pace, self._savings_filter(state))
            case _ if not state.shortlist.feasible or (self._timed and pacing.is_over(pace)):
                return None
            case FilterStage.DESCENT:
                return self._rounds.descent(state, pace)
            case FilterStage.SHORT_SEARCH:
                return self._rounds.short_search(state, pace)
            case FilterStage.FINAL_SEARCH:
                return self._rounds.final_search(state, pace)
            case FilterStage.REGION_SEARCH:
                return self._rounds.region_search(state, pace)

    def merge(self, state: FilterState, results: Sequence[Any]) -> FilterState:
        if state.stage is FilterStage.BOUND:
            return FilterState(FilterStage.SAVINGS, options=self._options_under(results[0]), bound=results[0])
        return _recorded(self._filtered(state, results), state.stage, results)

    def _filtered(self, state: FilterState, results: Sequence[Any]) -> FilterState:
        parameters, found = self._parameters, (routes for result in results for routes in result.routes)
        match state.stage:
            case FilterStage.SAVINGS:
                return self._after_savings(state, results)
            case FilterStage.DESCENT:
                return self._filter(state, found, parameters.descent_filter, FilterStage.SHORT_SEARCH)
            case FilterStage.SHORT_SEARCH | FilterStage.FINAL_SEARCH:
                return self._filter(state, found, parameters.short_search_filter, FilterStage.FINAL_SEARCH)
            case _:
                _, unsearched = split_by_length(state.shortlist.options[0].routes)
                routes = RouteSet.join([*found, unsearched])
                return self._filter(state, [routes], _ONLY_THE_BEST, FilterStage.REGION_SEARCH)

    def outcome(self, state: FilterState) -> Outcome | None:
        shortlist, notes = state.shortlist, state.notes
        if not shortlist.options:
            return None
        best = shortlist.options[0]
        if state.stage is FilterStage.REGION_SEARCH and best.routes.sizes.max() > LONGEST_SEARCHED_ROUTE:
            notes += (f"Routes of over {LONGEST_SEARCHED_ROUTE:,} customers were not searched.",)
        return Outcome(
            best.routes,
            best.cost,
            shortlist.feasible,
            runners_up=shortlist.runners_up,
            notes=notes,
            statistics=statistics(state),
        )

    def _options_under(self, bound: int, extra_depots: int = 0) -> BoundedOptions | GridOptions:
        listed = BoundedOptions(bound)
        if listed.outnumber(self._placed, self._parameters.most_options):
            return GridOptions(self._parameters.most_grid_points, extra_depots)
        return listed

    def _savings_filter(self, state: FilterState) -> Filter:
        return _ONLY_THE_BEST if state.large_variant else self._parameters.savings_filter

    def _after_savings(self, state: FilterState, results: Sequence[SavingsResult]) -> FilterState:
        assert state.options is not None
        keep = self._savings_filter(state)
        options = (option for result in results for option in result.shortlist.options)
        leaders = (option for result in results for option in result.shortlist.leaders)
        shortlist = state.shortlist.filtered(keep.margin, keep.most, options, leaders)
        if not shortlist.feasible and state.extra_depots < max(self._placed.most_new_depots, 1):
            return self._with_more_depots(replace(state, shortlist=shortlist))
        examined, count = sum(result.examined for result in results), state.options.count(self._placed)
        note = f"The time limit allowed for {examined:,} of the {count:,} location options."
        search = FilterStage.REGION_SEARCH if self._many_customers else FilterStage.FINAL_SEARCH
        stage = search if state.large_variant else FilterStage.DESCENT
        notes = (note,) if examined < count else ()
        return replace(state, stage=stage, shortlist=shortlist, notes=notes, examined=examined)

    def _with_more_depots(self, state: FilterState) -> FilterState:
        """Try savings again, because the customers could not be packed into any option's depots."""
        more = max(state.extra_depots, 1)
        extra_depots = state.extra_depots + more
        if isinstance(state.options, BoundedOptions):
            options = self._options_under(state.options.bound + more, extra_depots)
        else:
            options = GridOptions(self._parameters.most_grid_points, extra_depots)
        return replace(state, options=options, extra_depots=extra_depots)

    def _filter(
        self, state: FilterState, found: Iterable[RouteSet], keep: Filter, stage: FilterStage
    ) -> FilterState:
        shortlist = state.shortlist.filtered(keep.margin, keep.most, map(self._placed.costed, found))
        rounds = state.rounds + 1 if stage is state.stage else 0
        return replace(state, stage=stage, rounds=rounds, shortlist=shortlist)


def _recorded(state: FilterState, stage: FilterStage, results: Sequence[Any]) -> FilterState:
    """Note what a round of `stage` has left."""
    if not (options := state.shortlist.options):
        return state
    earlier = [record for record in state.records if record.stage is stage]
    seconds = sum(each.cpu_seconds for each in (*earlier, *results))
    others = (record for record in state.records if record.stage is not stage)
    return replace(state, records=(*others, FilterRecord(stage, len(options), options[0].cost, seconds)))
