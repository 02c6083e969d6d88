"""The task of each round."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from depotwise_solver.arrays import Ints
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context
from depotwise_solver.published.granular.annealing import search as annealing
from depotwise_solver.published.granular.construction.hybrid import Assignment, HybridProcedure
from depotwise_solver.published.granular.construction.repair import repair
from depotwise_solver.published.granular.construction.single_tours import giant_tour
from depotwise_solver.published.granular.construction.splitting import Splitter
from depotwise_solver.published.granular.environment import Environment, GranularJob
from depotwise_solver.published.granular.improvement.search import GranularSearch
from depotwise_solver.published.granular.improvement.vrph import Vrph
from depotwise_solver.published.granular.solution import CostedRoutes, best_of
from depotwise_solver.published.granular.tabu import search as tabu
from depotwise_solver.published.granular.tabu_mdvrp import search as tabu_mdvrp
from depotwise_solver.published.granular.vns import search as vns

_SEARCHES: dict[str, Callable[[Environment, Any, CostedRoutes], GranularSearch]] = {
    "granular-tabu": tabu.improve,
    "granular-vns": vns.improve,
    "granular-annealing": annealing.improve,
    "granular-tabu-mdvrp": tabu_mdvrp.improve,
}
_TOUR, _SPLITTING, _SEARCH = range(3)
_SECONDS_OF_RESTARTS = 10.0


@stored("granular.tour-task")
@dataclass(frozen=True, eq=False)
class TourTask:
    job: GranularJob

    def run(self, context: Context) -> Ints:
        return giant_tour(Environment(self.job, context, _TOUR))


@stored("granular.clusters-task")
@dataclass(frozen=True, eq=False)
class ClustersTask:
    job: GranularJob
    tour: Ints
    starts: Ints
    """Positions in the tour."""

    def run(self, context: Context) -> Assignment | None:
        must_try = self.starts[0] == 0
        if not must_try and context.seconds_left() <= 0:
            return None
        return HybridProcedure(Environment(self.job, context)).best_from(self.tour, self.starts, must_try)


@stored("granular.splitting-task")
@dataclass(frozen=True, eq=False)
class SplittingTask:
    job: GranularJob
    start: CostedRoutes | None
    """None if no model gave an assignment."""

    def run(self, context: Context) -> CostedRoutes:
        env = Environment(self.job, context, _SPLITTING)
        routes = self.start.routes if self.start else Vrph(env).initial_routes()
        repaired = CostedRoutes.of(env.network, repair(env.network, routes))
        return Splitter(env).finish_construction(repaired)


@stored("granular.improvement")
@dataclass(frozen=True, eq=False)
class Improvement:
    best: CostedRoutes
    searches: int
    iterations: int


@stored("granular.search-task")
@dataclass(frozen=True, eq=False)
class ImprovementTask:
    """One search. Under a deadline, one that ends early starts again from its best solution."""

    job: GranularJob
    start: CostedRoutes
    number: int
    """Different from that of the job's other such tasks."""

    def run(self, context: Context) -> Improvement:
        if self.start.feasible and context.seconds_left() <= 0:
            return Improvement(self.start, 0, 0)
        env = Environment(self.job, context, _SEARCH, self.number)
        end, done = time.monotonic() + _SECONDS_OF_RESTARTS, Improvement(self.start, 0, 0)
        while not done.searches or (0 < context.seconds_left() < math.inf and time.monotonic() < end):
            search = _SEARCHES[self.job.method](env, env.parameters, done.best)
            best = best_of(done.best, search.best)
            done = Improvement(best, done.searches + 1, done.iterations + search.iteration)
        return done
