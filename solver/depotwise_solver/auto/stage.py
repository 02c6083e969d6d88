"""What the stages of `auto` share: the problem, the state that they hand on, and the form of a stage."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from depotwise_solver.arrays import Ints
from depotwise_solver.auto.budget import Budget
from depotwise_solver.auto.location.covering import for_clustering
from depotwise_solver.auto.trials.changes import Change
from depotwise_solver.model.evaluation import Evaluation
from depotwise_solver.model.outcome import CostedOption
from depotwise_solver.model.problem import Problem
from depotwise_solver.model.route_set import RouteSet
from depotwise_solver.model.shapes import has_depots_anywhere
from depotwise_solver.packing import stored
from depotwise_solver.plans.protocol import Task
from depotwise_solver.regions.region import Region

Value = TypeVar("Value")


class PreparedProblem:
    """The problem, and what is derived from it once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._memory: dict[object, Any] = {}

    def remembered(self, round_: object, make: Callable[[], Value]) -> Value:
        """What a round's tasks and its merge both need is made once, unless another process merges."""
        if round_ not in self._memory:
            self._memory = {round_: make()}
        return cast(Value, self._memory[round_])

    def forget(self) -> None:
        self._memory = {}

    @cached_property
    def chooses_depots(self) -> bool:
        return self.region.chooses_depots

    @cached_property
    def region(self) -> Region:
        return Region.whole(self.problem)

    @cached_property
    def for_clustering(self) -> Region:
        return for_clustering(self.region)

    @cached_property
    def depots_anywhere(self) -> bool:
        return has_depots_anywhere(self.problem)


@stored("auto.routing")
@dataclass(frozen=True, eq=False)
class Routing:
    """Routes for all customers, with depots by node."""

    routes: RouteSet
    cost: float
    excess: float
    """See `Evaluation.excess`."""
    lateness: float
    left_out: float = 0.0

    @staticmethod
    def of(region: Region, routes: RouteSet, evaluation: Evaluation | None = None) -> "Routing":
        found = evaluation or region.evaluate(routes)
        return Routing(
            routes, found.cost, found.excess(region.vehicle_capacity), found.lateness, found.left_out
        )

    @property
    def feasible(self) -> bool:
        return self.excess == 0 and self.lateness == 0

    @property
    def rank(self) -> tuple[float, float, float, float]:
        return self.lateness, self.excess, self.left_out, self.cost

    @property
    def option(self) -> Ints:
        return np.unique(self.routes.homes)


@stored("auto.state")
@dataclass(frozen=True, eq=False)
class State:
    """Everything that one round leaves for the next."""

    step: int = 0
    """The number of stages done."""
    options: tuple[Ints, ...] = ()
    """Location options, as nodes, that wait for their first routes."""
    depot_of: Ints | None = None
    """Each customer's depot, where that is chosen before the first routes; -1 leaves it to the region."""
    standings: tuple[Routing, ...] = ()
    """The best routing of each of the leading options, best first."""
    current: Routing | None = None
    """Where the annealing of regions stands."""
    pool: RouteSet | None = None
    """Routes of good solutions, to be recombined."""
    lower_bound: float | None = None
    notes: tuple[str, ...] = ()
    start_cost: float | None = None
    extra_rounds: tuple[str, ...] = ()
    """Those that `MendingPlan` has put between the stages, which `step` does not count."""
    schedule: int = 1
    """The version of the list of stages that `step` counts in."""
    changes: tuple[Change, ...] = ()
    """Those that wait for their trials."""
    extra_depot_saves: float = 0.0
    """What the location model expects of one depot more than the cap allows."""
    runners_up: tuple[CostedOption, ...] | None = None
    """With depots as nodes; None until they have been sought."""
    noise: float | None = None
    trial_noise: float = 0.0
    """That of the brief searches which cost the runners-up."""
    cost_before_end: float | None = None
    """The best cost before the last round that improves routes."""

    def ranking(self, routings: Iterable[Routing], kept: int) -> "State":
        """Enter new routings in the standings, and keep that many options."""
        leaders: dict[bytes, Routing] = {}
        for routing in sorted([*self.standings, *routings], key=lambda routing: routing.rank):
            leaders.setdefault(routing.option.tobytes(), routing)
        return replace(self, standings=tuple(leaders.values())[:kept])


@dataclass(frozen=True)
class RoundBudget:
    """The iterations, or the time and workers, that one round may use."""

    iterations: float
    """Exact under an effort, and an estimate under a time limit."""
    seed: tuple[int, ...]
    workers: int | None
    """None under an effort, where the tasks must not depend on the workers."""
    job_seconds_left: float

    def for_task(self, share: float, tasks_left: int) -> Budget:
        """`tasks_left` counts this task and those after it, so a late start is spread over them all."""
        if self.workers is None:
            return Budget(iterations=math.ceil(share * self.iterations))
        return Budget(time_share=1 / math.ceil(tasks_left / self.workers))

    def portion(self, share: float) -> Budget:
        """A share of the round, for a task that runs beside the others."""
        return (
            Budget(iterations=math.ceil(share * self.iterations))
            if self.workers is None
            else Budget(time_share=share)
        )

    def counted(self, share: float) -> Budget:
        """A share of the round's iterations, for a task that may well be done before its time is up."""
        return Budget(iterations=math.ceil(share * self.iterations) + 1)

    def even(self, tasks: int) -> int:
        """Round a number of tasks up, so that no worker stands idle at the round's end."""
        multiple = self.workers or 2
        return multiple * math.ceil(tasks / multiple)


class Stage(Protocol):
    """One round of the plan."""

    @property
    def share(self) -> float:
        """Its part of the job's time or effort. With 0, it takes as long as it needs."""

    def tasks(
        self, prepared: PreparedProblem, state: State, budget: RoundBudget
    ) -> tuple[str, int, Iterable[Task]]:
        """Return the phase's name, the number of tasks, and the tasks."""

    def merge(self, prepared: PreparedProblem, state: State, results: Sequence[Any]) -> State: ...
