"""Chooses the stages of `auto` from the problem's shape and the job's length."""

from depotwise_solver.auto.budget import ITERATIONS_PER_SECOND, effort_iterations
from depotwise_solver.auto.first_routes import Build
from depotwise_solver.auto.improvement.race import WHOLE_SEARCH_NODES, Final, Heat
from depotwise_solver.auto.improvement.regions import REGION_SIZE, Improve
from depotwise_solver.auto.location.large_problems import MOST_SITES, LocateAnywhere, LocateAtSites
from depotwise_solver.auto.location.proposals import Propose
from depotwise_solver.auto.stage import PreparedProblem, Stage
from depotwise_solver.plans.settings import Settings

_SMALL = 350
"""Above this many customers, one long annealing of regions beats many runs on the whole."""
_MOST_RACED_CUSTOMERS = 20_000
_MOST_RACED_PAIRS = 10_000_000
_ROUND_SECONDS = 0.8
_ROUND_SECONDS_PER_CUSTOMER = 75e-6
_ROUND_SHARE = 0.025
"""Of the whole job, at least. More rounds would add pauses, and gain nothing."""
_ITERATIONS_FOR_TWO_ROUNDS = 18
"""By customer. With fewer, each of two rounds would leave many customers out, and partly the same."""


def choose_stages(prepared: PreparedProblem, settings: Settings) -> list[Stage]:
    customers, sites = len(prepared.problem.customers), len(prepared.problem.depots)
    opening = _opening_anywhere(prepared) if prepared.depots_anywhere else _opening_at_sites(prepared)
    share = 1 - sum(stage.share for stage in opening)
    if customers <= _SMALL and customers + sites <= WHOLE_SEARCH_NODES:
        finals = (Final(0.32 * share, contenders) for contenders in (4, 2, 1))
        # Under a time limit, the workers that do not recombine would otherwise stand idle.
        last = Final(0.04 * share, contenders=0 if settings.time_limit is None else 1, is_last=True)
        return [*opening, *finals, last]
    rounds = _rounds(customers, settings, share)
    return [*opening, *(Improve(share / rounds, number, rounds) for number in range(rounds))]


def _opening_anywhere(prepared: PreparedProblem) -> list[Stage]:
    customers = len(prepared.problem.customers)
    if customers <= _SMALL:
        return [Propose(0), Heat(0.3, 100, moves_depots=True)]
    is_cut = customers > REGION_SIZE or not prepared.region.places.points_are_exact
    return [LocateAnywhere(), Build()] if is_cut else [Build()]


def _opening_at_sites(prepared: PreparedProblem) -> list[Stage]:
    customers, sites = len(prepared.problem.customers), len(prepared.problem.depots)
    no_choice = prepared.problem.depots.already_open.all()
    if no_choice and customers + sites <= WHOLE_SEARCH_NODES:
        return [Propose(0), Heat(0.05, 100, moves_depots=True)]
    # A race sends the whole problem with every task, which a large matrix forbids.
    if (
        no_choice or prepared.region.places.largest_region < WHOLE_SEARCH_NODES
    ) and customers + sites > WHOLE_SEARCH_NODES:
        return [LocateAtSites(), Build()]
    if customers > _MOST_RACED_CUSTOMERS or sites > MOST_SITES or customers * sites > _MOST_RACED_PAIRS:
        return [LocateAtSites(), Build()]
    if customers + sites > WHOLE_SEARCH_NODES:
        return [Propose(0.06), Heat(0.1, 30, moves_depots=False)]
    return [
        Propose(0.04),
        Heat(0.15, 60, moves_depots=False),
        Heat(0.12, 250, moves_depots=True),
        Heat(0.12, 800, moves_depots=True),
    ]


def _rounds(customers: int, settings: Settings, share: float) -> int:
    """As many as keep the pause between two rounds, which grows with the problem, negligible."""
    iterations = effort_iterations(settings, customers)
    if settings.time_limit is None and iterations < _ITERATIONS_FOR_TWO_ROUNDS * customers:
        return 1
    seconds = settings.time_limit or iterations / ITERATIONS_PER_SECOND / 2
    length = max(_ROUND_SECONDS + _ROUND_SECONDS_PER_CUSTOMER * customers, _ROUND_SHARE * seconds)
    return max(round(share * seconds / length), 2)
