"""Chooses the stages of `auto` from the problem's shape and the job's length."""

from depotwise_solver.auto.budget import ITERATIONS_PER_SECOND, effort_iterations
from depotwise_solver.auto.first_routes import Build
from depotwise_solver.auto.improvement.race import WHOLE_SEARCH_NODES, Final, Heat
from depotwise_solver.auto.improvement.regions import REGION_SIZE, Improve
from depotwise_solver.auto.location.first_choice import Assign, Locate
from depotwise_solver.auto.location.proposals import Propose
from depotwise_solver.auto.location.sampling import LocateAnywhere
from depotwise_solver.auto.location.survey import expected_depots, is_within_reach
from depotwise_solver.auto.stage import PreparedProblem, Stage
from depotwise_solver.auto.trials.challenge import Challenge
from depotwise_solver.auto.trials.relocation import Relocate
from depotwise_solver.auto.trials.runners_up import Compare
from depotwise_solver.plans.settings import Settings

_SMALL = 350
"""Above this many customers, one long annealing of regions beats many runs on the whole."""
_MOST_RACED_CUSTOMERS = 20_000
_MOST_RACED_SITES = 1000
_MOST_RACED_PAIRS = 10_000_000
_MOST_MODELLED = 1500
"""Depots, where they may stand anywhere. Where there are more, each region places its own."""
_MOST_REVISITED = 500
_LOCATION_ITERATIONS = 4e6
"""The location model has converged by then, and the first routes should wait no longer."""
_RULED_SHARE, _RULED_LOCATION_ITERATIONS = 0.1, 3e7
"""Under the rules for sites, each option costs a flow."""
_COMPARISON_ITERATIONS = 6e6
_ITERATIONS_FOR_REVISIT = 100
"""By customer."""
_ROUND_SECONDS = 0.8
_ROUND_SECONDS_PER_CUSTOMER = 75e-6
_ROUND_SHARE = 0.025
"""Of the whole job, at least. More rounds would add pauses, and gain nothing."""
_ITERATIONS_FOR_TWO_ROUNDS = 18
"""By customer. With fewer, each of two rounds would leave many customers out, and partly the same."""


def choose_stages(prepared: PreparedProblem, settings: Settings) -> list[Stage]:
    """The shares of the stages that route add up to 1. Those of the location model come on top."""
    customers, sites = len(prepared.problem.customers), len(prepared.problem.depots)
    iterations = effort_iterations(settings, customers)
    if settings.time_limit is not None:
        iterations = 2 * settings.time_limit * ITERATIONS_PER_SECOND
    depots = expected_depots(prepared.region) if prepared.chooses_depots else sites
    opening = _opening(prepared, depots, iterations)
    share = 1 - sum(stage.share for stage in opening if not isinstance(stage, Locate))
    if customers <= _SMALL and customers + sites <= WHOLE_SEARCH_NODES:
        finals = (Final(0.32 * share, contenders) for contenders in (4, 2, 1))
        # Under a time limit, the workers that do not recombine would otherwise stand idle.
        last = Final(0.04 * share, contenders=0 if settings.time_limit is None else 1, is_last=True)
        return [*opening, *finals, last, *_closing(prepared, iterations, 0.15)]
    rounds = _rounds(customers, settings, share)
    search: list[Stage] = [Improve(share / rounds, number, rounds) for number in range(rounds)]
    if (
        prepared.chooses_depots
        and depots <= _MOST_REVISITED
        and iterations >= _ITERATIONS_FOR_REVISIT * customers
    ):
        for number in sorted({rounds // 4, rounds // 2}, reverse=True):
            search[number:number] = Challenge(0.015, 0.005 * iterations), Relocate(0.06)
    return [*opening, *search, *_closing(prepared, iterations, 0.05)]


def _opening(prepared: PreparedProblem, depots: int, iterations: float) -> list[Stage]:
    region, sites = prepared.region, len(prepared.problem.depots)
    customers, is_whole = region.size, region.size + sites <= WHOLE_SEARCH_NODES
    # The shorter the routes, the more the model is the problem.
    vehicles = region.demand.sum() / region.vehicle_capacity
    share = min(max(0.03, min(0.5 * vehicles / customers, 0.5)), _LOCATION_ITERATIONS / iterations)
    is_limited = bool((region.usable_capacity[region.sites] < region.demand.sum()).any())
    if region.has_site_rules:
        share = max(share, min(_RULED_SHARE, _RULED_LOCATION_ITERATIONS / iterations))
    is_assigned = is_limited or region.has_site_rules
    modelled: list[Stage] = [Locate(share), Assign(), Build()] if is_assigned else [Locate(share), Build()]
    if not prepared.chooses_depots:
        return [Propose(0), Heat(0.05, 100, moves_depots=True)] if is_whole else [Locate(0), *modelled[1:]]
    if prepared.depots_anywhere:
        if customers <= _SMALL:
            return [Propose(min(share, 0.2)), Heat(0.3, 100, moves_depots=True)]
        if depots <= _MOST_MODELLED and is_within_reach(region, depots):
            return modelled
        is_cut = customers > REGION_SIZE or not region.places.points_are_exact
        return [LocateAnywhere(), Build()] if is_cut else [Build()]
    if is_whole:
        heats = Heat(0.15, 60, False), Heat(0.12, 250, True), Heat(0.12, 800, True)
        return [Propose(0.04), *heats]
    # A race sends the whole problem with every task, which a large matrix forbids.
    fits = (
        customers <= _MOST_RACED_CUSTOMERS
        and sites <= _MOST_RACED_SITES
        and customers * sites <= _MOST_RACED_PAIRS
    )
    if is_limited and fits and region.places.largest_region >= WHOLE_SEARCH_NODES:
        return [Propose(0.06), Heat(0.1, 30, moves_depots=False)]
    return modelled


def _closing(prepared: PreparedProblem, iterations: float, most: float) -> list[Stage]:
    if not prepared.chooses_depots:
        return []
    share = min(most, _COMPARISON_ITERATIONS / iterations)
    compare = Compare(share, iterations / prepared.region.size)
    return [Challenge(share / 4, share / 4 * iterations, is_last=True), compare]


def _rounds(customers: int, settings: Settings, share: float) -> int:
    """As many as keep the pause between two rounds, which grows with the problem, negligible."""
    iterations = effort_iterations(settings, customers)
    if settings.time_limit is None and iterations < _ITERATIONS_FOR_TWO_ROUNDS * customers:
        return 1
    seconds = settings.time_limit or iterations / ITERATIONS_PER_SECOND / 2
    length = max(_ROUND_SECONDS + _ROUND_SECONDS_PER_CUSTOMER * customers, _ROUND_SHARE * seconds)
    return max(round(share * seconds / length), 2)
