"""Arnold and Sörensen (2018), "Efficiently solving location routing problems using a vehicle routing
heuristic and iterative filtering", University of Antwerp, research paper 2018-010, section 3.

1. Bound the number of open depots.
2. Route every option under the bound by savings, and filter.
3. Take the routes to a local optimum, and filter.
4. Run a short guided local search, and filter.
5. Run a long one. The cheapest option wins.

The large variant (section 3.2) routes options in a grid pattern by savings, and searches only the best.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from depotwise_solver.model.outcome import Outcome
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.plans.protocol import Pace, Round
from depotwise_solver.plans.settings import Settings
from depotwise_solver.published.iterative_filtering import pacing
from depotwise_solver.published.iterative_filtering.bound import BoundedOptions
from depotwise_solver.published.iterative_filtering.construction import SavingsResult
from depotwise_solver.published.iterative_filtering.description import Filter, Parameters
from depotwise_solver.published.iterative_filtering.grid import GridOptions
from depotwise_solver.published.iterative_filtering.placed_problem import PlacedProblem
from depotwise_solver.published.iterative_filtering.regions import LONGEST_SEARCHED_ROUTE, split_by_length
from depotwise_solver.published.iterative_filtering.rounds import Rounds
from depotwise_solver.published.iterative_filtering.state import Stage, State

_ONLY_THE_BEST = Filter(margin=0, most=1)


class FilteringPlan:
    def __init__(self, problem: Problem, settings: Settings, parameters: Parameters) -> None:
        self._placed, self._parameters = PlacedProblem(problem), parameters
        self._rounds = Rounds(self._placed, settings, parameters)
        self._timed = settings.time_limit is not None
        self._many_customers = len(problem.customers) >= parameters.large_from_customers

    def start(self) -> State:
        if self._many_customers:
            return State(Stage.SAVINGS, options=GridOptions(self._parameters.most_grid_points))
        return State(Stage.BOUND)

    def next_round(self, state: State, pace: Pace) -> Round | None:
        match state.stage:
            case Stage.BOUND:
                return self._rounds.bound()
            case Stage.SAVINGS:
                return self._rounds.savings(state, pace, self._savings_filter(state))
            case _ if not state.shortlist.feasible or (self._timed and pacing.is_over(pace)):
                return None
            case Stage.DESCENT:
                return self._rounds.descent(state, pace)
            case Stage.SHORT_SEARCH:
                return self._rounds.short_search(state, pace)
            case Stage.FINAL_SEARCH:
                return self._rounds.final_search(state, pace)
            case Stage.REGION_SEARCH:
                return self._rounds.region_search(state, pace)

    def merge(self, state: State, results: Sequence[Any]) -> State:
        parameters = self._parameters
        match state.stage:
            case Stage.BOUND:
                return State(Stage.SAVINGS, options=self._options_under(results[0], extra_depots=0))
            case Stage.SAVINGS:
                return self._after_savings(state, results)
            case Stage.DESCENT:
                return self._filter(state, _found(results), parameters.descent_filter, Stage.SHORT_SEARCH)
            case Stage.SHORT_SEARCH | Stage.FINAL_SEARCH:
                return self._filter(
                    state, _found(results), parameters.short_search_filter, Stage.FINAL_SEARCH
                )
            case Stage.REGION_SEARCH:
                _, unsearched = split_by_length(state.shortlist.options[0].routes)
                routes = RouteSet.join([*_found(results), unsearched])
                return self._filter(state, [routes], _ONLY_THE_BEST, Stage.REGION_SEARCH)

    def outcome(self, state: State) -> Outcome | None:
        shortlist, notes = state.shortlist, state.notes
        if not shortlist.options:
            return None
        best = shortlist.options[0]
        if state.stage is Stage.REGION_SEARCH and best.routes.sizes.max() > LONGEST_SEARCHED_ROUTE:
            notes += (f"Routes of over {LONGEST_SEARCHED_ROUTE:,} customers were not searched.",)
        return Outcome(
            best.routes, best.cost, shortlist.feasible, runners_up=shortlist.runners_up, notes=notes
        )

    def _options_under(self, bound: int, extra_depots: int) -> BoundedOptions | GridOptions:
        listed = BoundedOptions(bound)
        if listed.outnumber(self._placed, self._parameters.most_options):
            return GridOptions(self._parameters.most_grid_points, extra_depots)
        return listed

    def _savings_filter(self, state: State) -> Filter:
        return _ONLY_THE_BEST if state.large_variant else self._parameters.savings_filter

    def _after_savings(self, state: State, results: Sequence[SavingsResult]) -> State:
        assert state.options is not None
        keep = self._savings_filter(state)
        options = (option for result in results for option in result.shortlist.options)
        leaders = (option for result in results for option in result.shortlist.leaders)
        shortlist = state.shortlist.filtered(keep.margin, keep.most, options, leaders)
        if not shortlist.feasible and state.extra_depots < max(self._placed.most_new_depots, 1):
            return self._with_more_depots(replace(state, shortlist=shortlist))
        examined, count = sum(result.examined for result in results), state.options.count(self._placed)
        note = f"The time limit allowed for {examined:,} of the {count:,} location options."
        search = Stage.REGION_SEARCH if self._many_customers else Stage.FINAL_SEARCH
        stage = search if state.large_variant else Stage.DESCENT
        return replace(state, stage=stage, shortlist=shortlist, notes=(note,) if examined < count else ())

    def _with_more_depots(self, state: State) -> State:
        """Try savings again, because the customers could not be packed into any option's depots."""
        more = max(state.extra_depots, 1)
        extra_depots = state.extra_depots + more
        if isinstance(state.options, BoundedOptions):
            options = self._options_under(state.options.bound + more, extra_depots)
        else:
            options = GridOptions(self._parameters.most_grid_points, extra_depots)
        return replace(state, options=options, extra_depots=extra_depots)

    def _filter(self, state: State, found: Sequence[RouteSet], keep: Filter, stage: Stage) -> State:
        shortlist = state.shortlist.filtered(keep.margin, keep.most, map(self._placed.costed, found))
        rounds = state.rounds + 1 if stage is state.stage else 0
        return replace(state, stage=stage, rounds=rounds, shortlist=shortlist)


def _found(results: Sequence[Sequence[RouteSet]]) -> list[RouteSet]:
    return [routes for batch in results for routes in batch]
