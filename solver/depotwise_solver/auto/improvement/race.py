"""Races location options: all are routed briefly, and ever fewer of them for ever longer."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.budget import Budget, Meter
from depotwise_solver.auto.first_routes import first_routes, fitted_routing
from depotwise_solver.auto.improvement.popmusic import popmusic
from depotwise_solver.auto.improvement.set_partitioning import Recombine, distinct_routes
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.construction.assignment import assign
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.region import Region
from depotwise_solver.search.annealer import Annealer
from depotwise_solver.search.cooling import Cooling

WHOLE_SEARCH_NODES = 1000
"""Up to this many customers and sites, one search takes the whole problem."""

_HEAT_COOLING = Cooling(1.5, 0.08)
_FINAL_COOLING = Cooling(1.0, 0.05)
FIRST_ROUTES_ITERATIONS = 10
"""Assigning and routing a customer for the first time costs as much as these."""
_FINAL_ITERATIONS_PER_CUSTOMER, _FINAL_ITERATIONS_WITH_FLEETS = 2000, 6000
_FEWEST_OPTIONS = 4
_MOST_RUNS = 64
_CLOSE = 1.01
_TASK_ITERATIONS = 350_000
_STANDINGS = 64
_SAMPLES = 1000
"""How many of a run's solutions give their routes to the pool, as far as `_SLICE` allows."""
_SLICE = 500, 50_000


@stored("auto.entrant")
@dataclass(frozen=True, eq=False)
class Entrant:
    option: Ints
    routes: RouteSet | None
    """Where to start; None for routes from scratch."""
    moves_depots: bool


@stored("auto.batch-result")
@dataclass(frozen=True, eq=False)
class RaceResult:
    routings: tuple[Routing, ...]
    pool: tuple[RouteSet, ...] = ()


@stored("auto.route-options")
@dataclass(frozen=True, eq=False)
class RouteOptions:
    """Routes a batch of entrants, one after another."""

    region: Region
    entrants: tuple[Entrant, ...]
    budget: Budget
    cooling: Cooling
    seed: tuple[int, ...]
    pools_routes: bool

    def run(self, context: Context) -> RaceResult:
        routings: list[Routing] = []
        pool: list[RouteSet] = []
        for entrant, meter in zip(
            self.entrants, self.budget.meter(context).parts(len(self.entrants)), strict=True
        ):
            if routings and context.seconds_left() <= 0:
                break
            seed = (*self.seed, len(routings))
            routes = routed(
                self.region, entrant, meter, self.cooling, seed, pool if self.pools_routes else None
            )
            routings.append(Routing.of(self.region, routes))
        if self.region.mixed is None and all(routing.excess > 0 for routing in routings):
            routings.append(fitted_routing(self.region, routings[0].routes.depot_of()))
        return RaceResult(tuple(routings), (distinct_routes(self.region, pool),) if pool else ())


def routed(
    region: Region,
    entrant: Entrant,
    meter: Meter,
    cooling: Cooling,
    seed: tuple[int, ...],
    pool: list[RouteSet] | None = None,
) -> RouteSet:
    """Anneal an entrant's routes. Some of the solutions on the way go into the `pool`."""
    region = region if entrant.moves_depots else region.with_depots(entrant.option)
    routes = entrant.routes or first_routes(region, assign(region, entrant.option))
    if len(region.places) > WHOLE_SEARCH_NODES:
        return popmusic(region, routes, meter, cooling, seed)
    if len(region.sites) == 0:
        return routes
    is_strict = region.mixed is not None and region.mixed.allows_unserved and seed[-1] % 2 == seed[-2] % 2
    search, rng = Annealer(region, routes, is_strict=is_strict), make_rng(*seed)
    for iterations, before, after in meter.slices(int(np.clip(meter.expected / _SAMPLES, *_SLICE))):
        search.run(iterations, cooling.between(before, after), rng)
        if pool is not None:
            pool.append(search.current())
    if pool is not None:
        pool.append(search.best())
    return search.best()


@dataclass(frozen=True)
class Heat:
    """A round in which each entrant gets about `iterations_per_customer`; the budget decides how many run.

    The first heat takes the proposed options, and later ones the leaders.
    """

    share: float
    iterations_per_customer: float
    moves_depots: bool

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        each, fewest = self.iterations_per_customer, 1
        entrants = [Entrant(leader.option, leader.routes, self.moves_depots) for leader in state.standings]
        if state.options:
            entrants = [Entrant(option, None, self.moves_depots) for option in state.options]
            each, fewest = each + FIRST_ROUTES_ITERATIONS, _FEWEST_OPTIONS
        entrants = entrants[
            : budget.even(max(round(budget.iterations / (each * prepared.region.size)), fewest))
        ]
        # Where the options are too few to keep the workers busy, they run with several seeds.
        entrants *= math.ceil(budget.even(1) / len(entrants))
        tasks = _race_tasks(prepared.region, entrants, _HEAT_COOLING, budget, pools_routes=False)
        options = len({entrant.option.tobytes() for entrant in entrants})
        return f"racing location options, {options} left", len(tasks), tasks

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[RaceResult]) -> State:
        routings = [routing for result in results for routing in result.routings]
        return replace(state, options=()).ranking(routings, _STANDINGS)


@dataclass(frozen=True)
class Final:
    """The leading options are annealed again and again, while the routes seen so far are recombined."""

    share: float
    contenders: int
    is_last: bool = False
    """Then the recombination may take the whole round."""

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        region, leader = prepared.region, state.standings[0]
        close = [other for other in state.standings[: self.contenders] if other.cost <= leader.cost * _CLOSE]
        each = _FINAL_ITERATIONS_WITH_FLEETS if region.mixed else _FINAL_ITERATIONS_PER_CUSTOMER
        runs = round(budget.iterations / (each * region.size))
        starts = islice(cycle(close), budget.even(min(max(runs, 1), _MOST_RUNS)))
        entrants = [Entrant(start.option, start.routes, moves_depots=True) for start in starts]
        tasks: list[Task] = [
            *_race_tasks(region, entrants, _FINAL_COOLING, budget, pools_routes=not self.is_last)
        ]
        if state.pool is not None:
            tasks.insert(0, Recombine(region, state.pool, leader, budget.portion(1 if self.is_last else 0.3)))
        return "recombining routes" if self.is_last else "refining the best options", len(tasks), tasks

    def merge(
        self, prepared: PreparedProblem, state: State, results: Sequence[RaceResult | Routing]
    ) -> State:
        batches = [result if isinstance(result, RaceResult) else RaceResult((result,)) for result in results]
        state = state.ranking([routing for batch in batches for routing in batch.routings], _STANDINGS)
        pools = [pool for batch in batches for pool in batch.pool] + ([state.pool] if state.pool else [])
        return replace(state, pool=distinct_routes(prepared.region, pools))


def _race_tasks(
    region: Region, entrants: list[Entrant], cooling: Cooling, budget: RoundBudget, pools_routes: bool
) -> list[RouteOptions]:
    """Deal the entrants out to tasks of half a second or more."""
    count = min(budget.even(1 + int(budget.iterations / _TASK_ITERATIONS)), len(entrants))
    tasks = []
    for index in range(count):
        batch = tuple(entrants[index::count])
        own = budget.for_task(len(batch) / len(entrants), tasks_left=count - index)
        tasks.append(RouteOptions(region, batch, own, cooling, (*budget.seed, index), pools_routes))
    return tasks
