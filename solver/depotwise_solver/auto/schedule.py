"""Chooses the stages of `auto` from the problem's shape and the job's length."""

import numpy as np

from depotwise_solver.auto.budget import ITERATIONS_PER_SECOND, effort_iterations, iterations_per_second
from depotwise_solver.auto.first_routes import Build
from depotwise_solver.auto.improvement.race import WHOLE_SEARCH_NODES, Final, Heat
from depotwise_solver.auto.improvement.regions import REGION_SIZE, Improve
from depotwise_solver.auto.location.districts import LocateByDistrict
from depotwise_solver.auto.location.first_choice import Assign, Locate
from depotwise_solver.auto.location.proposals import Propose
from depotwise_solver.auto.location.sampling import LocateAnywhere
from depotwise_solver.auto.location.survey import (
    MOST_LIMITED_DEPOTS,
    expected_depots,
    has_limits,
    is_within_reach,
    most_modelled_depots,
)
from depotwise_solver.auto.stage import PreparedProblem, Stage
from depotwise_solver.auto.trials.challenge import Challenge
from depotwise_solver.auto.trials.relocation import Relocate
from depotwise_solver.auto.trials.runners_up import Compare
from depotwise_solver.plans.settings import Settings
from depotwise_solver.regions.region import Region

_SMALL = 350
"""Above this many customers, one long annealing of regions beats many runs on the whole."""
_MOST_RACED_CUSTOMERS = 20_000
_MOST_RACED_SITES = 1000
_MOST_RACED_PAIRS = 10_000_000
_MOST_ANYWHERE = 1500
"""Depots in one model, where they may stand anywhere."""
_LOCATION_ITERATIONS = 4e6
"""The location model has converged by then, and the first routes should wait no longer."""
_RULED_SHARE, _RULED_LOCATION_ITERATIONS = 0.1, 3e7
"""Under the rules for sites, each option costs a flow."""
_COMPARISON_ITERATIONS, _COMPARISON_PER_CUSTOMER = 6e6, 8000
"""The most that the runners-up take, however long the job."""
_ITERATIONS_FOR_REVISIT = _ITERATIONS_FOR_DISTRICTS = 100
"""By customer."""
_CUSTOMERS_PER_DEPOT = 150
"""A subproblem holds several smaller depots, and then moves them better than the model can."""
_ROUND_SECONDS = 0.8
_ROUND_SECONDS_PER_CUSTOMER = 75e-6
_ROUND_SHARE = 0.025
"""Of the whole job, at least. More rounds would add pauses, and gain nothing."""
_ITERATIONS_FOR_TWO_ROUNDS = 18
"""By customer. With fewer, each of two rounds would leave many customers out, and partly the same."""
_TABLES_SHARE = 0.35
"""Of the job, at most, where the regions' travel must be fetched."""


def choose_stages(prepared: PreparedProblem, settings: Settings) -> list[Stage]:
    """The shares of the stages that route add up to 1. Those of the location model come on top."""
    customers, sites = len(prepared.problem.customers), len(prepared.problem.depots)
    iterations = effort_iterations(settings, customers)
    if settings.time_limit is not None:
        iterations = 2 * settings.time_limit * iterations_per_second(bool(prepared.region.mixed))
    depots = expected_depots(prepared.region) if prepared.chooses_depots else sites
    opening = _opening(prepared, depots, iterations)
    share = 1 - sum(stage.share for stage in opening if not isinstance(stage, Locate | LocateByDistrict))
    if customers <= _SMALL and customers + sites <= WHOLE_SEARCH_NODES:
        finals = (Final(0.32 * share, contenders) for contenders in (4, 2, 1))
        # Under a time limit, the workers that do not recombine would otherwise stand idle.
        last = Final(0.04 * share, contenders=0 if settings.time_limit is None else 1, is_last=True)
        return [
            *opening,
            *finals,
            last,
            *_closing(prepared, iterations, 0.15 if settings.time_limit is None else 0.07),
        ]
    rounds = _rounds(customers, settings, share)
    if table := prepared.region.places.table_iterations:
        # Each round fetches the tables of all regions, and the first routes cost half as much.
        rounds = min(rounds, max(int(_TABLES_SHARE * iterations / (table * customers) - 0.5), 1))
    search: list[Stage] = [Improve(share / rounds, number, rounds) for number in range(rounds)]
    if not table and _is_revisited(prepared, depots, iterations):
        for number in sorted({rounds // 4, rounds // 2}, reverse=True):
            search[number:number] = Challenge(0.015, 0.005 * iterations), Relocate(0.06)
    return [*opening, *search, *_closing(prepared, iterations, 0.035)]


def _opening(prepared: PreparedProblem, depots: int, iterations: float) -> list[Stage]:
    region, sites = prepared.region, len(prepared.problem.depots)
    customers, is_whole = region.size, region.size + sites <= WHOLE_SEARCH_NODES
    if not prepared.chooses_depots:
        return [Propose(0), Heat(0.05, 100, True)] if is_whole else _modelled(region, depots, iterations)
    if prepared.depots_anywhere:
        return _opening_anywhere(region, depots, iterations)
    if is_whole:
        return [Propose(0.04), Heat(0.15, 60, False), Heat(0.12, 250, True), Heat(0.12, 800, True)]
    fits = (
        customers <= _MOST_RACED_CUSTOMERS
        and sites <= _MOST_RACED_SITES
        and customers * sites <= _MOST_RACED_PAIRS
    )
    # A race sends the whole problem with every task, which a large matrix forbids.
    if has_limits(region) and fits and region.places.largest_region >= WHOLE_SEARCH_NODES:
        return [Propose(0.06), Heat(0.1, 30, moves_depots=False)]
    return _modelled(region, depots, iterations)


def _opening_anywhere(region: Region, depots: int, iterations: float) -> list[Stage]:
    if region.size <= _SMALL:
        return [Propose(min(_model_share(region, iterations), 0.2)), Heat(0.3, 100, moves_depots=True)]
    if is_within_reach(region, depots):
        if depots <= _MOST_ANYWHERE:
            return _modelled(region, depots, iterations)
        is_free = region.depots.cap >= region.size and region.places.points_are_exact
        if (
            is_free
            and iterations >= _ITERATIONS_FOR_DISTRICTS * (region.size + _CUSTOMERS_PER_DEPOT * depots) / 2
        ):
            return [LocateByDistrict(0.2, depots, searching=0.05), Build()]
    is_cut = region.size > REGION_SIZE or not region.places.points_are_exact
    return [LocateAnywhere(), Build()] if is_cut else [Build()]


def _modelled(region: Region, depots: int, iterations: float) -> list[Stage]:
    locate = Locate(_model_share(region, iterations) if region.chooses_depots else 0)
    if not (has_limits(region) or region.has_site_rules):
        return [locate, Build()]
    if depots > MOST_LIMITED_DEPOTS and region.places.points_are_exact and not region.has_site_rules:
        return [LocateByDistrict(0.03, depots), Build()]
    return [locate, Assign(), Build()]


def _model_share(region: Region, iterations: float) -> float:
    """The shorter the routes, the more the model is the problem."""
    routes_per_customer = region.demand.mean() / region.vehicle_capacity
    share = float(np.clip(routes_per_customer / 2, 0.08 if has_limits(region) else 0.03, 0.5))
    ruled = min(_RULED_SHARE, _RULED_LOCATION_ITERATIONS / iterations) if region.has_site_rules else 0
    return max(min(share, _LOCATION_ITERATIONS / iterations), ruled)


def _is_revisited(prepared: PreparedProblem, depots: int, iterations: float) -> bool:
    region = prepared.region
    is_affordable = iterations >= _ITERATIONS_FOR_REVISIT * region.size and depots <= most_modelled_depots(
        region
    )
    has_large_depots = region.size >= _CUSTOMERS_PER_DEPOT * depots
    is_bound_together = region.has_site_rules or region.depots.cap <= depots
    return prepared.chooses_depots and is_affordable and (has_large_depots or is_bound_together)


def _closing(prepared: PreparedProblem, iterations: float, most: float) -> list[Stage]:
    if not prepared.chooses_depots:
        return []
    share = min(
        most, min(_COMPARISON_ITERATIONS, _COMPARISON_PER_CUSTOMER * prepared.region.size) / iterations
    )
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
