"""Extra rounds for what the stages cannot be trusted to get right: broken limits, and dear routes too many.

They come between the stages, and only where they are needed. Their budget does not depend on the effort,
since a low effort should cost money and not the solution.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from depotwise_solver.arrays import Flags
from depotwise_solver.auto.improvement.popmusic import subproblem_around, subproblem_size
from depotwise_solver.auto.improvement.race import WHOLE_SEARCH_NODES
from depotwise_solver.auto.plan import AutoPlan
from depotwise_solver.auto.stage import Routing, State
from depotwise_solver.construction.fewer_routes import fewest_routes, has_routes_to_save
from depotwise_solver.construction.levelling import levelled
from depotwise_solver.kernels.randomness import make_rng
from depotwise_solver.model.route_set import UNSERVED, RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Pace, Round, Task
from depotwise_solver.regions.region import Region
from depotwise_solver.rules.rule import SEARCH_TOLERANCE
from depotwise_solver.search.annealer import Annealer
from depotwise_solver.search.cooling import Cooling

_FIRST_MEND = 0.25
"""The share of the job that is done by then. Until then the stages may well find feasible routes."""
_TIME_SHARE, _GRACE_SECONDS = 0.5, 0.7
"""A mend may take this share of the time that is left, or else these seconds."""
_ITERATIONS_PER_CUSTOMER, _FEWEST_ITERATIONS = 60, 1_000_000
_TINY_PROBLEM_ITERATIONS_PER_CUSTOMER = 10_000
_ITERATIONS_PER_LEVELLING_SLICE = 10_000
"""They take about as long."""
_FIRST_VISIT, _LONGEST_VISIT = 10, 1000
"""Iterations by customer of a subproblem. A visit that mends nothing makes the next one longer."""
_SLICE = 1000
_COOLING = Cooling(1.0, 0.1)


@stored("auto.mended")
@dataclass(frozen=True, eq=False)
class Mended:
    routing: Routing
    by: str


@stored("auto.join-routes")
@dataclass(frozen=True, eq=False)
class JoinRoutes:
    """Packs long, part-filled routes into as few as suffice, whichever depots and regions they came from."""

    routing: Routing

    def run(self, context: Context) -> Mended:
        region = Region.whole(context.load_problem())
        joined = (Routing.of(region, routes) for routes in fewest_routes(region, self.routing.routes))
        return Mended(min([self.routing, *joined], key=lambda routing: routing.rank), "join")


@stored("auto.mend")
@dataclass(frozen=True, eq=False)
class Mend:
    """Searches until the routes keep every limit: first by their loads alone, and then around each fault."""

    routing: Routing
    seed: tuple[int, ...]

    def run(self, context: Context) -> Mended:
        region, best = Region.whole(context.load_problem()), self.routing
        iterations = max(_ITERATIONS_PER_CUSTOMER * region.size, _FEWEST_ITERATIONS)
        iterations = min(iterations, _TINY_PROBLEM_ITERATIONS_PER_CUSTOMER * region.size)
        starts = [best]
        if (
            best.excess > 0
            and not region.mixed
            and (fitted := self._levelled(region, iterations, context)) is not None
        ):
            # With times, routes that were packed without them may be the harder to mend.
            starts = sorted([best, fitted], key=lambda routing: routing.rank)
        for start in starts:
            if not best.feasible:
                found = self._annealed(region, start, iterations // len(starts), context)
                best = min(best, found, key=lambda routing: routing.rank)
        return Mended(best, "mend")

    def _levelled(self, region: Region, iterations: int, context: Context) -> Routing | None:
        search, seconds = levelled(region, self.routing.routes, make_rng(*self.seed)), context.seconds_left()
        for routes in islice(search, math.ceil(iterations / _ITERATIONS_PER_LEVELLING_SLICE)):
            if routes is not None:
                return Routing.of(region, routes)
            if context.seconds_left() < seconds / 2 < math.inf:
                break
        return None

    def _annealed(self, region: Region, best: Routing, iterations: int, context: Context) -> Routing:
        rng, chance, visit = make_rng(*self.seed), np.random.default_rng(self.seed), _FIRST_VISIT
        while not best.feasible and iterations > 0 and context.seconds_left() > 0:
            routes, is_small = best.routes, len(region.places) <= WHOLE_SEARCH_NODES
            suspects = routes.take(np.flatnonzero(_suspect_routes(region, routes))).customers
            size = region.size if is_small and visit > _FIRST_VISIT else subproblem_size(routes)
            chosen, part, free = subproblem_around(int(chance.choice(suspects)), size, region, routes)
            if len(part.region.sites) == 0:
                break
            is_strict = region.mixed is not None and chance.random() < 0.5
            search = Annealer(part.region, part.routes, free, is_strict=is_strict)
            slices = math.ceil(visit * free.sum() / _SLICE)
            for index in range(slices):
                if iterations > 0 and context.seconds_left() > 0:
                    search.run(_SLICE, _COOLING.between(index / slices, (index + 1) / slices), rng)
                    iterations -= _SLICE
            others = routes.take(np.delete(np.arange(len(routes)), chosen))
            found = Routing.of(region, RouteSet.join([others, part.lift(search.best())]))
            has_mended = found.rank[:-1] < best.rank[:-1]
            visit = max(visit // 2, _FIRST_VISIT) if has_mended else min(2 * visit, _LONGEST_VISIT)
            best = min(best, found, key=lambda routing: routing.rank)
        return best


def _suspect_routes(region: Region, routes: RouteSet) -> Flags:
    """Those that are late, wrongly unserved or barred, or whose depots break a limit. Or else all."""
    depots, is_driven = routes.depots, routes.vehicles[0] != UNSERVED
    if (
        (mixed := region.mixed)
        and not mixed.allows_unserved
        and (due := ~is_driven & (routes.totals(mixed.orders.due) > 0)).any()
    ):
        return due
    sent = np.bincount(depots, routes.totals(region.demand) * is_driven)[depots]
    suspect = sent > region.depots.capacity[depots] * (1 + SEARCH_TOLERANCE)
    suspect |= np.bincount(routes.homes, minlength=len(region.places))[depots] > region.fleet.vehicles[depots]
    suspect |= sent < region.least_load(depots) * (1 - SEARCH_TOLERANCE)
    if region.access is not None:
        allowed = region.access.can_serve(region.places, routes.customers, depots.repeat(routes.sizes))
        suspect |= ~np.logical_and.reduceat(allowed, routes.starts[:-1])
    if region.times and not mixed and (late := region.times.lateness(region.places, routes) > 0).any():
        return late
    suspect &= is_driven
    return suspect | ~suspect.any()


class MendingPlan(AutoPlan):
    """The plan of `auto`, with one round that may join routes and two that may mend them."""

    def next_round(self, state: State, pace: Pace) -> Round | None:
        usual = super().next_round(state, pace)
        # Changes that wait for their trials name routes by their numbers.
        if not state.standings or (state.changes and usual):
            return usual
        leader, done = state.standings[0], usual.progress[0] if usual else 1.0
        task: Task
        mends_due = 2 if usual is None or self._is_closing(state) else int(done >= _FIRST_MEND)
        if not leader.feasible and (mends := state.extra_rounds.count("mend")) < mends_due:
            if mends and pace.seconds_left < -_GRACE_SECONDS / 2:
                return usual
            phase, task = "seeking routes that keep every limit", Mend(leader, (self._settings.seed, mends))
        elif usual and "join" not in state.extra_rounds and self._may_join(leader):
            phase, task = "joining part-filled routes", JoinRoutes(leader)
        else:
            return usual
        seconds = max(_TIME_SHARE * pace.seconds_left, _GRACE_SECONDS)
        return Round(phase, 1, [task], (done, done), None if self._settings.time_limit is None else seconds)

    def _may_join(self, leader: Routing) -> bool:
        return has_routes_to_save(self._prepared.region, leader.routes, leader.cost)

    def merge(self, state: State, results: Sequence[Any]) -> State:
        if not (results and isinstance(mended := results[0], Mended)):
            return super().merge(state, results)
        state = replace(state, extra_rounds=(*state.extra_rounds, mended.by))
        if mended.routing.rank >= state.standings[0].rank:
            return state
        others = replace(state, standings=state.standings[1:], current=state.current and mended.routing)
        return others.ranking([mended.routing], len(state.standings))
