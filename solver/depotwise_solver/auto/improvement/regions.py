"""The upper level of POPMUSIC: cuts the routes into regions, which the workers improve side by side."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from depotwise_solver.arrays import Floats, Ints
from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.improvement.popmusic import SMALLEST_SUBPROBLEM, popmusic, subproblem_size
from depotwise_solver.auto.stage import PreparedProblem, RoundBudget, Routing, State
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Context, Task
from depotwise_solver.regions.abridgement import Abridgement
from depotwise_solver.regions.cutting import Cutter, Part
from depotwise_solver.regions.region import Region
from depotwise_solver.regions.splitting import split
from depotwise_solver.search.cooling import Cooling

REGION_SIZE = 4000
_SMALLEST_REGION, _LARGEST_REGION = 150, 12_000
_LARGEST_UNCUT, _MOST_PIECES = 16_000, 64
"""Only routes of thousands of customers make a region that large."""
_ENOUGH_REGIONS = 256
_TAPER = np.linspace(1, 0.25, 160)
"""The sizes of a long round's last regions, as shares of the others'."""
_COOLING, _COOLING_WITH_WINDOWS = Cooling(2.0, 0.08), Cooling(0.7, 0.05)
_HEAT_FOR_SKILLS = 3
"""Skills rule out most of the neighbours that windows leave."""
_ITERATIONS_FOR_FULL_HEAT = 100
"""By customer. With fewer, the search could not mend what the heat breaks."""
_STANDINGS = 8


@stored("auto.region-routes")
@dataclass(frozen=True, eq=False)
class RegionRoutes:
    """A region's routes, numbered for the whole problem, with what the merge would be slow to compute."""

    routes: RouteSet
    evaluation: Evaluation
    """The part that is a sum over routes."""
    loads: Floats

    @staticmethod
    def of(region: Region, routes: RouteSet, nodes: Ints) -> "RegionRoutes":
        evaluation, loads = region.evaluate_routes(routes), routes.totals(region.demand)
        return RegionRoutes(routes.renumbered(nodes, nodes), evaluation, loads)


def region_count(region: Region, enough: int = _ENOUGH_REGIONS) -> int:
    """Regions grow once there are enough to keep many workers busy, since every task has its overhead."""
    customers = region.size
    largest = min(_LARGEST_REGION, region.places.largest_region)
    return max(min(math.ceil(customers / REGION_SIZE), enough), math.ceil(customers / largest))


def _shares(count: int, route_count: int, budget: RoundBudget) -> Floats:
    """Under an effort, the last of many regions are cut smaller and smaller, so the workers end together."""
    tapered = np.append(np.ones(max(count - round(_TAPER.sum()), 0)), _TAPER)
    fits = budget.workers is None and count >= _ENOUGH_REGIONS and len(tapered) <= route_count
    return tapered if fits else np.ones(count)


def _cooling(region: Region, routes: RouteSet, iterations: float) -> Cooling:
    """Long routes start hotter, because their shape changes only by steps that cost several legs."""
    usual = _COOLING_WITH_WINDOWS if region.has_windows else _COOLING
    hot = usual.hot * min(subproblem_size(routes) / SMALLEST_SUBPROBLEM, 2)
    if region.has_windows and region.mixed and region.mixed.orders.lacks_skills.any():
        hot *= _HEAT_FOR_SKILLS
    hot *= math.sqrt(min(iterations / region.size / _ITERATIONS_FOR_FULL_HEAT, 1))
    return Cooling(max(hot, usual.cold), usual.cold)


def merged(prepared: PreparedProblem, state: State, results: Sequence[RegionRoutes]) -> State:
    """Join the regions' routes. A depot that several of them use is paid for once."""
    routes = RouteSet.join([result.routes for result in results])
    by_depots = prepared.region.evaluate_depots(routes, np.concatenate([result.loads for result in results]))
    evaluation = Evaluation.total([by_depots, *(result.evaluation for result in results)])
    current = Routing.of(prepared.region, routes, evaluation)
    if state.standings and state.standings[0].rank <= current.rank:
        return replace(state, current=current)
    # The leader of a moment ago is no runner-up: it differs by a depot or two, and only lacks polish.
    kept = state.standings[1:] if state.current else state.standings
    return replace(state, current=current, standings=kept).ranking([current], _STANDINGS)


@stored("auto.improve-region")
@dataclass(frozen=True, eq=False)
class ImproveRegion:
    part: Part
    budget: Budget
    cooling: Cooling
    seed: tuple[int, ...]

    def run(self, context: Context) -> RegionRoutes:
        region, routes = self.part.region, self.part.routes
        if region.size > _LARGEST_UNCUT and region.mixed is None:
            routes = self._piece_by_piece(context)
        else:
            routes = popmusic(region, routes, self.budget.meter(context), self.cooling, self.seed)
        return RegionRoutes.of(region, routes, self.part.nodes)

    def _piece_by_piece(self, context: Context) -> RouteSet:
        """Cutting a subproblem takes time in proportion to its region, so a huge region is cut again."""
        region, routes, rng = self.part.region, self.part.routes, np.random.default_rng(self.seed)
        count = math.ceil(region.size / max(REGION_SIZE, region.size / _MOST_PIECES))
        pieces, meters = (
            split(region.places.points[: region.size], count, rng),
            self.budget.meter(context).parts(count),
        )
        for index, (customers, meter) in enumerate(zip(pieces, meters, strict=True)):
            if context.seconds_left() <= 0:
                break
            piece, seed = Abridgement(region, routes, customers), (*self.seed, index)
            routes = piece.expand(popmusic(piece.region, piece.routes, meter, self.cooling, seed, piece.free))
        return routes


def region_tasks(
    region: Region, routes: RouteSet, shares: Floats, cooling: Cooling, budget: RoundBudget
) -> Iterator[ImproveRegion]:
    """Cut the routes into regions of these shares."""
    count = len(shares)
    parts = Cutter(region, routes).disjoint(count, np.random.default_rng(budget.seed), shares)
    for index, part in enumerate(parts):
        own = budget.for_task(part.region.size / region.size, count - index)
        yield ImproveRegion(part, own, cooling, (*budget.seed, index))


@dataclass(frozen=True)
class Improve:
    """One of several rounds that share a single fall of temperature. The cuts move from round to round."""

    share: float
    number: int
    rounds: int

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        routes, size = (state.current or state.standings[0]).routes, prepared.region.size
        count = min(
            budget.even(region_count(prepared.region)), max(size // _SMALLEST_REGION, 1), len(routes.firsts)
        )
        shares = _shares(count, len(routes.firsts), budget)
        cooling = self.cooling(prepared.region, routes, budget.iterations)
        tasks = region_tasks(prepared.region, routes, shares, cooling, budget)
        return f"improving regions, round {self.number + 1} of {self.rounds}", len(shares), tasks

    def cooling(self, region: Region, routes: RouteSet, iterations: float) -> Cooling:
        """This round's part of the fall, if it has so many iterations."""
        whole = _cooling(region, routes, iterations * self.rounds)
        return whole.between(self.number / self.rounds, (self.number + 1) / self.rounds)

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[RegionRoutes]) -> State:
        return merged(prepared, state, results)
