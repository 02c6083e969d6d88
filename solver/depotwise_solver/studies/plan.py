"""The plan of a study: which searches come next, and what each scenario keeps of their results.

Each scenario has a short search of its own, and then a long one from the best routes that it can use,
whoever found them. Like a job's plan, this one keeps nothing between calls, caches aside.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from depotwise_solver.errors import InfeasibleError, InputError
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.solution import Solution
from depotwise_solver.model.start import Start
from depotwise_solver.plans.methods import describe_method
from depotwise_solver.plans.protocol import Pace
from depotwise_solver.plans.settings import Settings
from depotwise_solver.studies.exchange import rank, start_from, taken_over
from depotwise_solver.studies.scenario import Scenario, Standing
from depotwise_solver.studies.sites import with_depots
from depotwise_solver.validation import validate

_SHARES = 0.2, 0.8
"""Of a scenario's time or effort, for each of its searches."""
_LEAST_SHARE_OF_TIME = 0.2
"""Of what a search would have had in an even division. Only a study that has run late needs it."""


@dataclass(frozen=True, eq=False)
class Search:
    """A job for the scenario at this position."""

    position: int
    problem: Problem
    settings: Settings
    start: Start | None


@dataclass(frozen=True, eq=False)
class Wave:
    """Searches that run side by side."""

    phase: str
    searches: list[Search]
    progress: tuple[float, float]


class StudyPlan:
    """`problems` are by position, and lack those of the refused scenarios."""

    def __init__(
        self, scenarios: Sequence[Scenario], problems: Mapping[int, Problem], settings: Settings
    ) -> None:
        self._scenarios, self._problems, self._settings = scenarios, problems, settings
        self._takes_start = describe_method(settings.method).takes_start
        self._shares = _SHARES if self._takes_start and len(problems) > 1 else (1.0,)
        self._bound: dict[tuple[int, tuple[str, ...]], Problem] = {}

    def problem(self, position: int, standing: Standing) -> Problem:
        """The scenario's problem, with the depots that it is given, if any."""
        if standing.given_depots is None:
            return self._problems[position]
        key = position, standing.given_depots
        if key not in self._bound:
            self._bound[key] = with_depots(self._problems[position], standing.given_depots)
        return self._bound[key]

    def merge(self, before: Sequence[Standing], results: Mapping[int, Solution | str]) -> list[Standing]:
        """Take in each search's solution, or why it found none.

        Afterwards no scenario would do better with another's routes.
        """
        standings = list(before)
        for position, result in results.items():
            standing = standings[position]
            standings[position] = _after_search(self.problem(position, standing), standing, result)
        offers = deque((donor, found) for donor, found in results.items() if isinstance(found, Solution))
        everyone = range(len(standings))
        while (rebound := self._follow_depots(standings)) or offers:
            if rebound:
                held = [(donor, each.solution) for donor, each in enumerate(standings) if each.solution]
                trials = [(taker, *offer) for taker in rebound for offer in held]
            else:
                offer = offers.popleft()
                trials = [(taker, *offer) for taker in everyone if taker != offer[0]]
            for taker, donor, solution in trials:
                taken = self._offer(standings, taker, donor, solution)
                # Without the customers that the taker lacks, they are other routes.
                if taken and len(taken.routes.customers) != len(solution.routes.customers):
                    offers.append((taker, taken))
        return standings

    def next_wave(self, standings: Sequence[Standing], pace: Pace) -> Wave | None:
        """Return the next searches, or None at the end. Under an effort, the pace has no say."""
        due = [position for position in range(len(standings)) if self._is_due(standings, position)]
        ready = [position for position in due if self._is_ready(standings, position, due)]
        if not ready:
            return None
        number = min(standings[position].searches for position in ready)
        chosen = [position for position in ready if standings[position].searches == number]
        left = sum(sum(self._shares[standings[position].searches :]) for position in due)
        share, whole = self._shares[number], len(self._problems)
        if (limit := self._settings.time_limit) is None:
            budget = {"effort": share * (self._settings.effort or 1)}
        else:
            # More jobs than workers would only take turns. Sources go first, so that their followers can too.
            sources = {scenario.depots_of for scenario in self._scenarios}
            chosen = sorted(chosen, key=lambda position: position not in sources)[: pace.workers]
            each_second = max(pace.seconds_left / left, _LEAST_SHARE_OF_TIME * limit / whole)
            budget = {"time_limit": each_second * share * len(chosen)}
        settings = self._settings.model_copy(
            update={**budget, "seed": (self._settings.seed + number) % 2**63}
        )
        searches = [self._search(standings, position, settings) for position in chosen]
        phase = "searching" if number == 0 else "improving on the best routes"
        return Wave(phase, searches, (1 - left / whole, 1 - (left - share * len(chosen)) / whole))

    def _search(self, standings: Sequence[Standing], position: int, settings: Settings) -> Search:
        """A first search takes nobody's routes, so that the scenarios have different ones to offer."""
        standing, source = standings[position], self._scenarios[position].depots_of
        problem = self.problem(position, standing)
        routes = standing.solution if standing.searches else None
        if routes is None and source is not None:
            routes = standings[source].solution
        start = start_from(problem, routes) if routes and self._takes_start else None
        return Search(position, problem, settings, start)

    def _is_due(self, standings: Sequence[Standing], position: int) -> bool:
        """Whether it has a search to come, as far as can be told."""
        standing, source = standings[position], self._scenarios[position].depots_of
        if standing.is_refused or standing.searches >= len(self._shares):
            return False
        return source is None or standing.given_depots is not None or self._is_due(standings, source)

    def _is_ready(self, standings: Sequence[Standing], position: int, due: Sequence[int]) -> bool:
        standing, source = standings[position], self._scenarios[position].depots_of
        if source is None:
            return True
        is_ahead = source not in due or standings[source].searches > standing.searches
        return is_ahead and standing.given_depots is not None

    def _follow_depots(self, standings: list[Standing]) -> list[int]:
        """Begin anew with each scenario whose source has changed its depots, and return their positions."""
        changed = []
        for position, scenario in enumerate(self._scenarios):
            if scenario.depots_of is None or position not in self._problems:
                continue
            source, name = standings[scenario.depots_of].solution, self._scenarios[scenario.depots_of].name
            depots = tuple(map(str, source.depots.ids.tolist())) if source else None
            old = standings[position]
            if depots is None:
                reason = f'it takes the depots of "{name}", which has no solution'
                standings[position] = Standing(
                    reason=reason, searches=min(old.searches, len(self._shares) - 1)
                )
            elif depots != old.given_depots:
                standings[position] = self._given(position, depots, old.searches, name)
            if depots != old.given_depots:
                changed.append(position)
        return changed

    def _given(self, position: int, depots: tuple[str, ...], searches: int, source: str) -> Standing:
        standing = Standing(searches=min(searches, len(self._shares) - 1), given_depots=depots)
        try:
            validate(self.problem(position, standing))
        except (InfeasibleError, InputError) as error:
            reason = f'with the depots of "{source}": {error}'
            return replace(standing, reason=reason, is_refused=True)
        return standing

    def _offer(self, standings: list[Standing], taker: int, donor: int, routes: Solution) -> Solution | None:
        """Let a scenario take over the routes if it does better with them, and return its new solution."""
        standing, follows = standings[taker], self._scenarios[taker].depots_of is not None
        if standing.is_refused or (follows and standing.given_depots is None):
            return None
        taken = taken_over(
            self.problem(taker, standing), standing.solution, routes, self._scenarios[donor].name
        )
        if taken is not None:
            standings[taker] = replace(standing, solution=taken, reason="")
        return taken


def _after_search(problem: Problem, standing: Standing, result: Solution | str) -> Standing:
    standing, held = replace(standing, searches=standing.searches + 1), standing.solution
    if isinstance(result, str):
        return standing if held else replace(standing, reason=result)
    is_worse = held and rank(problem, held) < rank(problem, result)
    better, other = (held, result) if held and is_worse else (result, held)
    if better.noise is None and other is not None:
        # A search that shares its workers may have no time left to measure its noise.
        better = replace(better, noise=other.noise)
    return replace(standing, solution=better, reason="")
